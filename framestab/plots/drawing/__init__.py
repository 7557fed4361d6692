"""Draws frames: a `sheet` holds panels, and on each `panel` go members, supports and loads.

A panel is drawn in points, so that symbols and text look the same whatever the frame's size.
"""
