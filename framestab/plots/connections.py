"""Moment-rotation curves, with test data or with beam lines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from framestab.methods.frame_view.beam_lines import BeamLines
from framestab.model.connections.fitting import tidied
from framestab.model.connections.laws import Law, PowerLaw
from framestab.plots.style import BLUE, GREY, INK, RED, literal, new_figure

_MOST_PANELS = 12


def plot_law(law: Law, rotations: ArrayLike, moments: ArrayLike, unit: str = "") -> Figure:
    """A law through the test data that it came from. `unit` is that of the moments."""
    t, M = tidied(rotations, moments)
    with new_figure(5.5, 3.8) as figure:
        axes = figure.subplots()
        label = "curve"
        if isinstance(law, PowerLaw):
            label = f"R = {law.R:.4g}, Mu = {law.Mu:.4g}, n = {law.n:.3g}"
        axes.plot(1e3 * t, M, "o", color=INK, mfc="white", ms=4, label="test data")
        _curve(axes, law, 1.05 * t.max(), unit, label)
        axes.legend(loc="lower right")
    return figure


def plot_beam_lines(result: BeamLines) -> Figure:
    """A panel for each law, with the beam lines of the ends that have it."""
    found, unit = result._found[:_MOST_PANELS], "\u00b7".join(result.frame.units or ())
    across = min(len(found), 2)
    down = -(-len(found) // across)
    with new_figure(5.5 if across == 1 else 7.5, 0.8 + 3 * down) as figure:
        for index, c in enumerate(found):
            axes, law = figure.add_subplot(down, across, index + 1), c.placed.law
            M, free = c.fixed_end_moment[:, 0], (c.fixed_end_moment / c.beam_stiffness)[:, 0]
            knee = min(np.max(law._reach), 3 * np.max(law._ultimate / law.tangent(0)))
            axes.plot(np.outer([0, 1e3], free), np.outer([1, 0], M), color=GREY, ls="--", lw=0.9)
            axes.lines[0].set_label("beam line")
            axes.plot(1e3 * c.rotation, c.moment, "o", color=RED, ms=5, zorder=3, clip_on=False)
            axes.lines[-1].set_label("crossing")
            _curve(axes, law, float(1.15 * free.max() or min(knee, 0.05)), unit, "connection")
            more = f" and {len(c.names) - 1} more" if len(c.names) > 1 else ""
            axes.set_title(literal(c.names[0][:40]) + more, size=9)
        title = f"{literal(result.frame.title)}\nBeam lines at load level {result.level:g}"
        figure.suptitle(title.strip(), size=10, wrap=True)
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=3)
    return figure


def _curve(axes: Axes, law: Law, last: float, unit: str, label: str) -> None:
    """Dotted where it has left its data."""
    t = last * np.linspace(0, 1, 300) ** 2
    known = t <= law._reach
    axes.plot(1e3 * t[known], law.moment(t[known]), color=BLUE, ls="-", label=label)
    axes.plot(1e3 * t[~known], law.moment(t[~known]), color=BLUE, ls=":")
    axes.set_xlabel("Rotation (mrad)")
    axes.set_ylabel(f"Moment ({literal(unit)})" if unit else "Moment")
    axes.set(xlim=(0, 1e3 * last), ylim=(0, None))
    axes.grid(True)
