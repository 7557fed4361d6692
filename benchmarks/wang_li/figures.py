"""Counterparts of Figures 5 to 12, on a stand-in frame: compare their trends, not their values."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import framestab
from benchmarks.lines import Figures, chart, panels
from benchmarks.wang_li.tables import COLUMN, GAMMAS, LEVELS, MOMENT, MP, column_K, stand_in
from framestab._types import Floats
from framestab.plots.style import GREY, INK, line_style

CASES = {"$M_u = M_p$": MP, "$M_u = 0.5 M_p$": MP / 2}
METHODS = ("beam-line", "barakat-chen")

_DOTS = [index for index, level in enumerate(LEVELS) if round(40 * level) % 8 == 0]
_LEVEL = r"Load level $\beta$"
_FRAME = (
    "two bays of 6 m, three stories of 4 m, fixed bases, G = 0.47, q0 = 13.02 kN/m; "
    "c1 is the middle column of the middle story"
)


@cache
def exact_K(braced: bool, Mu: float, gamma: float) -> Floats:
    """With the tangents frozen at each level."""
    frame = stand_in(braced, Mu=Mu, gamma=gamma)
    return np.array([framestab.buckle(frame, frozen_at=b).K[COLUMN] for b in LEVELS], float)


def K_errors(method: str, braced: bool, Mu: float, gamma: float) -> Floats:
    """In percent, at each level."""
    K = column_K(method, braced, Mu, gamma, LEVELS)
    return 100 * (K / exact_K(braced, Mu, gamma) - 1)


@cache
def moment_ratios(braced: bool, Mu: float, gamma: float) -> Floats:
    """M/Mu at the column's head, on the beam line, at each level."""
    frame = stand_in(braced, Mu=Mu, gamma=gamma)
    lines = (framestab.connections.beam_lines(frame, b, MOMENT) for b in LEVELS)
    return np.array([line.points["b2_1 end"]["moment_ratio"] for line in lines], float)


def _K_scale(axes: Axes, braced: bool) -> None:
    """Logarithmic if unbraced, where the softest connection would else flatten the others."""
    if not braced:
        axes.set_yscale("log")
        axes.set_yticks([1, 1.5, 2, 3, 5, 8], ["1", "1.5", "2", "3", "5", "8"])
        axes.minorticks_off()


def _gamma(index: int) -> dict[str, Any]:
    return line_style(index) | {"label": rf"$\gamma$ = {GAMMAS[index]:g}"}


def _figure_5(found: Figures) -> None:
    rotations, parameters = 0.05 * np.linspace(0, 1, 400) ** 3, stand_in(True).parameters
    title, x = "The connections, with $M_u = M_p$ and $n$ = 1.5", "Rotation (mrad)"
    with chart(found, 5, title, x, "Moment (kN\u00b7m)", 3, "the beam's EI/L") as axes:
        for index, gamma in enumerate(GAMMAS):
            R = parameters["E"] * parameters["Ib"] / (6 * gamma)
            moments = framestab.connections.PowerLaw(R, MP, 1.5).moment(rotations)
            axes.plot(1e3 * rotations, moments, **_gamma(index))
        axes.set_ylim(bottom=0)


def _figure_6(found: Figures) -> None:
    with panels(found, 6, (2, 2), 5, _FRAME) as grid:
        for row, (braced, kind) in zip(grid, [(True, "Braced"), (False, "Unbraced")], strict=True):
            for axes, (case, Mu) in zip(row, CASES.items(), strict=True):
                for index, gamma in enumerate(GAMMAS):
                    axes.plot(
                        LEVELS, column_K("beam-line", braced, Mu, gamma, LEVELS), **_gamma(index)
                    )
                axes.set(title=f"{kind}, {case}", xlabel="" if braced else _LEVEL)
            _K_scale(row[0], braced)
            row[0].set_ylabel("$K$ of c1 by the beam line")


def _figures_7_and_8(found: Figures) -> None:
    for number, (case, Mu) in enumerate(CASES.items(), 7):
        title = f"Moment in the connections, {case}"
        with chart(found, number, title, _LEVEL, "$M/M_u$", 3, _FRAME) as axes:
            for index, gamma in enumerate(GAMMAS):
                axes.plot(LEVELS, moment_ratios(True, Mu, gamma), **_gamma(index))
            axes.axhline(2 / 3, color=GREY, ls="-", lw=0.8, label="2/3")
            axes.set_ylim(0, 1)


def _against_exact(found: Figures, number: int, braced: bool, method: str) -> None:
    with panels(found, number, (2, 2), 3, _FRAME) as grid:
        for (top, bottom), (case, Mu) in zip(grid.T, CASES.items(), strict=True):
            errors = [K_errors(method, braced, Mu, gamma) for gamma in GAMMAS]
            for index, gamma in enumerate(GAMMAS):
                style, exact = _gamma(index), exact_K(braced, Mu, gamma)[_DOTS]
                top.plot(LEVELS, column_K(method, braced, Mu, gamma, LEVELS), **style)
                top.plot(
                    np.take(LEVELS, _DOTS), exact, "o", ms=3, color=style["color"], clip_on=False
                )
                bottom.plot(LEVELS, errors[index], **style)
            top.plot([], [], "o", ms=3, color=GREY, label="exact, with frozen tangents")
            bottom.axhline(0, color=INK, ls="-", lw=0.6)
            top.set_title(f"{method}, {'braced' if braced else 'unbraced'}, {case}")
            span = f"Errors from {np.min(errors):+.0f} to {np.max(errors):+.0f} %"
            bottom.set(title=span.replace("-", "\N{MINUS SIGN}"), xlabel=_LEVEL)
        _K_scale(grid[0, 0], braced)
        if not braced:
            grid[1, 0].set_yscale("asinh", linear_width=10)
            low, high = grid[1, 0].get_ylim()
            ticks = [tick for tick in (-50, -20, 0, 10, 20, 50, 100, 200) if low <= tick <= high]
            grid[1, 0].set_yticks(ticks, map(str, ticks))
            grid[1, 0].minorticks_off()
        grid[0, 0].set_ylabel("$K$ of c1")
        grid[1, 0].set_ylabel("Error in $K$ (%); unsafe is down")


def figures() -> Figures:
    found: Figures = {}
    _figure_5(found)
    _figure_6(found)
    _figures_7_and_8(found)
    pairs = [(braced, method) for braced in (True, False) for method in METHODS]
    for number, (braced, method) in enumerate(pairs, 9):
        _against_exact(found, number, braced, method)
    return found
