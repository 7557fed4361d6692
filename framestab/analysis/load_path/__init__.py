"""Equilibrium as the loads grow: its equations, the steps along it, and its limit."""
