"""Moment-rotation laws of connections, fits to test data, and the beam line."""

from framestab.files.curves import read_points
from framestab.methods.frame_view.beam_lines import beam_lines
from framestab.model.connections.fitting import curve_through, fit_power_law
from framestab.model.connections.laws import BilinearLaw, CurveLaw, Law, PolynomialLaw, PowerLaw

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
