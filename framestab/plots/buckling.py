"""Figures of a buckling analysis: the modes, and the determinant that they are the roots of."""

from functools import partial
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from framestab._types import Floats
from framestab.analysis.buckling.result import Buckling, Mode
from framestab.analysis.buckling.root_count import count
from framestab.errors import ModelError, Problem, unknown
from framestab.plots.drawing import colours, members
from framestab.plots.drawing.loads import draw_loads
from framestab.plots.drawing.panel import Panel
from framestab.plots.drawing.sheet import Painter, frame_figure
from framestab.plots.style import BLUE, DARK_GREY, GREY, INK, RED, literal, new_figure
from framestab.text import number

_MOST_PANELS = 12
_MOST_K = 24  # values on a large frame
_COLOURS = ("share", "K")


def plot_modes(
    result: Buckling,
    *,
    colour: Literal["share", "K"] = "share",
    loads: bool = False,
    member: str | None = None,
) -> Figure:
    """The buckled shapes, with the K of the members that govern the first.

    Args:
        result: What `buckle` returned. Each of its modes, up to twelve, gets a panel.
        colour: What the members' colours show in the first mode: their "share" of it, or "K".
        loads: Whether to draw the loads, in a panel of their own.
        member: Draw only this member's own mode, the lowest in which it takes part.

    Returns:
        A Matplotlib figure.

    Example:
        >>> import framestab
        >>> figure = plot_modes(framestab.buckle(framestab.load("portal"), modes=2), colour="K")
    """
    if colour not in _COLOURS:
        raise ModelError(unknown("colour", str(colour), _COLOURS).at("colour"))
    painters: list[Painter] = [partial(_first_mode, result, colour)]
    painters += [
        partial(_higher_mode, result, index)
        for index in range(1, min(len(result.modes), _MOST_PANELS))
    ]
    return frame_figure(result.frame, [_loads, *painters] if loads else painters)


def _loads(panel: Panel) -> None:
    panel.title = "Loads at factor 1"
    members.draw_frame(panel)
    draw_loads(panel)


def _first_mode(result: Buckling, colour: str, panel: Panel) -> None:
    if not result.modes:
        panel.title = "No critical load"
        members.draw_frame(panel)
        members.label_members(panel, panel.chords, {})
        return
    shares = result.share
    if colour == "K":
        shades = colours.by_K(panel, result.K)
    else:
        shades = colours.by_share(panel, shares)
    curves = _shape(panel, result.modes[0], 0, shades)
    K = {name: K for name, K in result.K.items() if K is not None}
    ranked = sorted(K, key=lambda name: -round(shares[name] or 0, 9))
    top = max(share or 0 for share in shares.values())
    leading = [name for name in ranked if (shares[name] or 0) >= 0.1 * top]
    carried = [name for name in ranked if name not in leading and K[name] < 10]
    shown = leading + carried if len(curves) <= members.FEW else leading[:_MOST_K]
    labels = {name: f"K={K[name]:.2f}" for name in shown}
    members.label_members(panel, curves, labels, "K values", carried)
    members.name_nodes(panel, members.node_places(panel, curves))


def _higher_mode(result: Buckling, index: int, panel: Panel) -> None:
    _shape(panel, result.modes[index], index, DARK_GREY)
    if len(result.modes) > _MOST_PANELS:
        panel.notes.append(f"The first {_MOST_PANELS} of {len(result.modes)} modes are drawn.")


def _shape(panel: Panel, mode: Mode, index: int, shades: object) -> list[Floats]:
    panel.title = f"Mode {index + 1}: load factor {number(mode.load_factor, '#.5g')}"
    curves = members.moved(panel, mode.curves.values())
    members.draw_outline(panel)
    members.draw_members(panel, curves, shades)
    return curves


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
