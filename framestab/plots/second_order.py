"""Figures of a frame under load: its shape and moments, and its loading path."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from framestab._types import Floats
from framestab.analysis.buckling.result import Buckling
from framestab.analysis.load_path.limit import PathLimit
from framestab.analysis.load_path.response import Response
from framestab.analysis.second_order import SecondOrder
from framestab.errors import ModelError, Problem
from framestab.model.frame import internals
from framestab.plots.drawing import Drawing, frame_panels
from framestab.plots.style import BLUE, GREY, INK, LIGHT, RED, literal, new_figure
from framestab.text import number

_DRAWN_ANGLE = 0.3  # radians; a path that runs away is cut off here, or its start would not show


def plot_second_order(result: SecondOrder) -> Figure:
    """The deflected shape and the bending moments, each over its first-order counterpart."""
    orders = [(result.first_order, GREY, 0.9, "first order")] if result.first_order else []
    orders.append((result, BLUE, 1.6, "second order"))
    force, length = result.frame.units or ("", "")
    with frame_panels(result.frame, 2) as (figure, (shape, moments)):
        shape.members(LIGHT)
        moments.members(INK)
        furthest = max(np.hypot(*c.T).max() for r, *_ in orders for c in r.curves.values())
        largest = max(max(r.max_moment.values()) for r, *_ in orders)
        # What is only rounding is not magnified.
        size = float(shape.arrays.L.max())
        furthest *= furthest > 1e-12 * size
        largest *= largest > 1e-12 * size * max(map(abs, result.compression.values()))
        for each, colour, width, name in orders:
            curves = [curve / (furthest or np.inf) for curve in each.curves.values()]
            shape.lines(shape.moved(curves), colour, width, name)
            moments.lines(_diagrams(moments, each, largest), colour, 0.6 * width)
        fill = PolyCollection(_diagrams(moments, result, largest), fc=BLUE, alpha=0.12, lw=0)
        moments.axes.add_collection(fill, autolim=False)
        values = [f"{M * bool(largest):.4g}" for M in result.max_moment.values()]
        middles = [m[len(m) // 2] for m in _ordinates(moments, result, largest)]
        moments.label_members(values, moments.reach * np.array(middles), loaded=False)
        title = f"Load factor {result.load_factor:.5g}: moves up to {furthest:.3g} {length}"
        shape.axes.set_title(title.strip(), pad=2, size=9)
        unit = f" ({force}\u00b7{length})" if force else ""
        moments.axes.set_title(f"Moments, and each member's largest{unit}", pad=2, size=9)
        shape.legend()
    return figure


def _ordinates(drawing: Drawing, response: Response, largest: float) -> list[Floats]:
    """The moments as offsets to the side that they stretch."""
    right = drawing.along[:, ::-1] * (1, -1) / (largest or np.inf)
    return list(map(np.outer, response.moments.values(), right))


def _diagrams(drawing: Drawing, response: Response, largest: float) -> list[Floats]:
    outlines = _ordinates(drawing, response, largest)
    pairs = zip(drawing.points[drawing.arrays.ends.T], drawing.moved(outlines), strict=True)
    return [np.vstack([start, line, end]) for (start, end), line in pairs]


def plot_path(result: Buckling) -> Figure:
    """The load factor against the sway, for a frame with nonlinear connections."""
    if not isinstance(result, PathLimit):
        cause = "this result comes from no loading path"
        raise ModelError(Problem("", cause, "Solve a model with nonlinear connections."))
    node, direction, factors, moved, stable = result.path
    length = result.frame.units.length if result.frame.units else ""
    scale = 1.0 if direction == "rz" else float(internals(result.frame).arrays.L.max())
    x = np.where(np.abs(moved) > 1e-12 * scale, moved, 0)
    with new_figure(5.5, 3.8) as figure:
        axes = figure.subplots()
        shown = max(int(np.argmax(np.append(abs(x[:stable]), np.inf) > _DRAWN_ANGLE * scale)), 3)
        axes.plot(x[:stable][:shown], factors[:stable][:shown], color=BLUE, label="stable")
        label = f"{result.kind} at {number(result.load_factor, '#.5g')}"
        if result.kind and shown < stable:
            axes.axhline(result.load_factors[0], color=RED, ls="--", lw=1, label=label)
        elif result.kind:
            if len(x) > stable:
                axes.plot(
                    x[stable - 1 :], factors[stable - 1 :], color=GREY, ls="--", label="unstable"
                )
            axes.plot(x[stable - 1], result.load_factors[0], "o", color=RED, ms=5, label=label)
        what = {"x": "Sway", "y": "Deflection", "rz": "Rotation"}[direction]
        unit = "rad" if direction == "rz" else length
        axes.set_xlabel(f"{what} of node {literal(node)}" + (f" ({unit})" if unit else ""))
        axes.set(ylabel="Load factor", ylim=(0, None))
        axes.locator_params(axis="x", nbins=6)
        axes.set_title(literal(result.frame.title), wrap=True)
        axes.grid(True)
        figure.legend(loc="outside lower center", ncols=3)
    return figure
