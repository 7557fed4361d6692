"""Figures of a buckling analysis: its modes, and the determinant that they are the roots of."""

import numpy as np
from matplotlib.figure import Figure

from framestab.analysis.buckling.result import Buckling
from framestab.analysis.buckling.root_count import count
from framestab.errors import ModelError, Problem
from framestab.plots.drawing import frame_panels
from framestab.plots.style import BLUE, GREY, INK, LIGHT, RED, literal, new_figure
from framestab.text import number

_MOST_PANELS = 12


def plot_modes(result: Buckling) -> Figure:
    """The frame with its loads and K values under the first mode, and a panel for each other."""
    modes = result.modes[:_MOST_PANELS]
    with frame_panels(result.frame, max(len(modes), 1)) as (figure, drawings):
        for drawing in drawings:
            drawing.members(LIGHT if modes else INK)
        first, moved = drawings[0], None
        first.axes.set_title("No critical load", pad=2)
        for index, (drawing, mode) in enumerate(zip(drawings, modes, strict=False)):
            drawing.displaced(list(mode.curves.values()), "mode")
            title = f"Mode {index + 1}: load factor {number(mode.load_factor, '#.5g')}"
            drawing.axes.set_title(title, pad=2)
        if modes:
            moved = first.reach * np.array([c[len(c) // 2] for c in modes[0].curves.values()])
        labels = [name if K is None else f"{name}  K={K:.2f}" for name, K in result.K.items()]
        first.label_members(labels, moved)
        first.loads()
        first.legend()
    return figure


def plot_determinant(result: Buckling) -> Figure:
    """det K and the root count against the load factor, to a little past the result's last root."""
    if not result.load_factors:
        cause = "the frame has no critical load, so its determinant has no root to show"
        raise ModelError(Problem("", cause, "Check the signs of the loads: y points up."))
    if result.analysis == "nonlinear path":
        cause = "a loading path has no one determinant"
        raise ModelError(Problem("", cause, "Freeze the connections' stiffnesses."))
    roots = np.array(result.load_factors)
    samples = 400 if len(result.K) < 500 else 60
    beside = np.outer(roots, [1 - 1e-7, 1 + 1e-7]).ravel()
    factors = np.sort(np.append(np.linspace(0, 1.17 * roots[-1], samples), beside))
    counts = [count(result._loaded, factor) for factor in factors]
    pivots, own, logarithm = np.array(counts).T
    # The determinant of many unknowns spans more than floats do. Its root has the same zeros.
    degree = (
        1 if np.ptp(np.percentile(logarithm, [10, 100])) < 12 else result._loaded.structure.size
    )
    curve = (-1) ** pivots * np.exp((logarithm - logarithm[0]) / degree)
    curve[1:][(np.diff(own) > 0) & (np.diff(pivots) != 0)] = np.nan  # no line across a pole

    with new_figure(6.5, 4.6) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        top.axhline(0, color=GREY, lw=0.6)
        top.plot(factors, curve, color=BLUE, label="determinant")
        top.plot(roots, 0 * roots, "o", color=RED, ms=5, label="critical factors")
        ratio = "det K / det K(0)"
        top.set_ylabel(ratio if degree == 1 else f"{ratio}, signed root of degree {degree}")
        top.set_ylim(max(np.nanmin(curve), -2) - 0.1, min(np.nanmax(curve), 2) + 0.1)
        top.set_title(literal(result.frame.title))
        figure.legend(loc="outside lower center", ncols=2)
        bottom.step(factors, pivots + own, where="post", color=INK)
        bottom.set(xlabel="Load factor", ylabel="Roots below", xlim=(0, factors[-1]))
        bottom.yaxis.get_major_locator().set_params(integer=True, nbins=4)
        for axes in (top, bottom):
            axes.grid(True)
    return figure
