"""Meghezzi-Larafi and Tati (2016), Journal of Applied Engineering Science & Technology."""

from benchmarks.meghezzi_larafi_tati.figures import figures
from benchmarks.meghezzi_larafi_tati.tables import tables

__all__ = ["figures", "tables"]
