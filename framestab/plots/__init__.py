"""Figures. Each function returns a Matplotlib figure and needs no display."""

from framestab.plots.buckling import plot_determinant, plot_modes
from framestab.plots.comparison import plot_errors
from framestab.plots.drawing import plot_frame
from framestab.plots.style import save_figure
from framestab.plots.sweeps import plot_sweep

__all__ = [
    "plot_determinant",
    "plot_errors",
    "plot_frame",
    "plot_modes",
    "plot_sweep",
    "save_figure",
]
