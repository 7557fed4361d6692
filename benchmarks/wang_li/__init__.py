"""Wang and Li (2007), Steel and Composite Structures 7(2), 119-133."""

from benchmarks.wang_li.figures import figures
from benchmarks.wang_li.tables import tables

__all__ = ["figures", "tables"]
