"""Lui and Chen, "End Restraint and Column Design Using LRFD", Engineering Journal (AISC)."""

from benchmarks.lui_chen.drawn import figures
from benchmarks.lui_chen.printed import tables

__all__ = ["figures", "tables"]
