"""Xu and Liu (2002), Engineering Journal 39(1), 13-29."""

from benchmarks.xu_liu.figures import figures
from benchmarks.xu_liu.tables import tables

__all__ = ["figures", "tables"]
