"""Moment-rotation laws of connections, fits to test data, and the beam line."""

from framestab.files.curves import read_points
from framestab.methods.crossings import beam_lines
from framestab.model.fitting import curve_through, fit_power_law
from framestab.model.laws import BilinearLaw, CurveLaw, Law, PolynomialLaw, PowerLaw

__all__ = [
    "BilinearLaw",
    "CurveLaw",
    "Law",
    "PolynomialLaw",
    "PowerLaw",
    "beam_lines",
    "curve_through",
    "fit_power_law",
    "read_points",
]
