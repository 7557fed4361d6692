"""Figures. Each function returns a Matplotlib figure and needs no display."""

from framestab.plots.buckling import plot_determinant, plot_modes
from framestab.plots.drawing import plot_frame
from framestab.plots.style import save_figure

__all__ = ["plot_determinant", "plot_frame", "plot_modes", "save_figure"]
