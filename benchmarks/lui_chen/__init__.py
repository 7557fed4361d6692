"""Lui and Chen, "End Restraint and Column Design Using LRFD", Engineering Journal (AISC)."""

from benchmarks.lui_chen.figures import figures
from benchmarks.lui_chen.tables import tables

__all__ = ["figures", "tables"]
