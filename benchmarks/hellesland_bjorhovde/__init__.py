"""Hellesland and Bjorhovde (1996), Journal of Structural Engineering 122(11), 1275-1283."""

from benchmarks.hellesland_bjorhovde.figures import figures
from benchmarks.hellesland_bjorhovde.tables import tables

__all__ = ["figures", "tables"]
