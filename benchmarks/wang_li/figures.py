"""Counterparts of Figures 5 to 12, on a stand-in frame: compare their trends, not their values."""

from functools import cache
from typing import Any

import numpy as np

import framestab
from benchmarks.lines import Figures, chart, panels
from benchmarks.wang_li.tables import COLUMN, stand_in
from framestab._types import Floats
from framestab.plots.style import GREY, INK, line_style

GAMMAS = (0.001, 0.01, 0.1, 1, 10)
LEVELS = np.linspace(0, 3, 13)
CASES = {"$M_u = M_p$": 260, "$M_u = 0.5 M_p$": 130}  # kNm
METHODS = ("beam-line", "barakat-chen")

_LEVEL = r"Load level $\beta$"
_FRAME = (
    "two bays of 6 m, three stories of 4 m, fixed bases, G = 0.47, q0 = 15 kN/m; "
    "c1 is the middle column of the middle story"
)


@cache
def results(braced: bool, Mu: float, gamma: float) -> dict[str, Floats]:
    """At each level: the column's K by each method and exactly, and M/Mu on the beam line."""
    frame = stand_in(braced, Mu=Mu, gamma=gamma)
    chosen = [framestab.method(m, f"{m} {b}", level=b) for m in METHODS for b in LEVELS.tolist()]
    runs = list(framestab.compare(frame, chosen).methods.values())
    found: dict[str, Any] = {"exact": [m.reference and m.reference.K[COLUMN] for m in runs]}
    found["exact"] = found["exact"][: len(LEVELS)]
    found |= dict(zip(METHODS, np.reshape([m.K[COLUMN] for m in runs], (2, -1)), strict=True))
    lines = (framestab.connections.beam_lines(frame, level) for level in LEVELS)
    found["M/Mu"] = [line.points["b2_1 end"]["moment_ratio"] for line in lines]
    return {key: np.array(values, float) for key, values in found.items()}


def _gamma(index: int) -> dict[str, Any]:
    return line_style(index) | {"label": rf"$\gamma$ = {GAMMAS[index]:g}"}


def _figure_5(found: Figures) -> None:
    rotations, parameters = 0.05 * np.linspace(0, 1, 400) ** 3, stand_in(True).parameters
    title, x = "The connections, with $M_u = M_p$ and $n$ = 1.5", "Rotation (mrad)"
    with chart(found, 5, title, x, "Moment (kN\u00b7m)", 3, "the beam's EI/L") as axes:
        for index, gamma in enumerate(GAMMAS):
            R = parameters["E"] * parameters["Ib"] / (6 * gamma)
            moments = framestab.connections.PowerLaw(R, 260, 1.5).moment(rotations)
            axes.plot(1e3 * rotations, moments, **_gamma(index))
        axes.set_ylim(bottom=0)


def _figure_6(found: Figures) -> None:
    with panels(found, 6, (2, 2), 5, _FRAME) as grid:
        for row, (braced, kind) in zip(grid, [(True, "Braced"), (False, "Unbraced")], strict=True):
            for axes, (case, Mu) in zip(row, CASES.items(), strict=True):
                for index, gamma in enumerate(GAMMAS):
                    axes.plot(LEVELS, results(braced, Mu, gamma)["beam-line"], **_gamma(index))
                axes.set(title=f"{kind}, {case}", xlabel="" if braced else _LEVEL)
            row[0].set_ylabel("$K$ of c1 by the beam line")


def _figures_7_and_8(found: Figures) -> None:
    for number, (case, Mu) in enumerate(CASES.items(), 7):
        title = f"Moment in the connections, {case}"
        with chart(found, number, title, _LEVEL, "$M/M_u$", 3, _FRAME) as axes:
            for index, gamma in enumerate(GAMMAS):
                axes.plot(LEVELS, results(True, Mu, gamma)["M/Mu"], **_gamma(index))
            axes.axhline(2 / 3, color=GREY, ls="-", lw=0.8, label="2/3")
            axes.set_ylim(0, 1)


def _against_exact(found: Figures, number: int, braced: bool, method: str) -> None:
    exact = "; dots are exact, with the tangents frozen at that level"
    with panels(found, number, (2, 2), 5, _FRAME + exact) as grid:
        for (top, bottom), (case, Mu) in zip(grid.T, CASES.items(), strict=True):
            errors = []
            for index, gamma in enumerate(GAMMAS):
                K, style = results(braced, Mu, gamma), _gamma(index)
                errors.append(100 * (K[method] / K["exact"] - 1))
                top.plot(LEVELS, K[method], **style)
                top.plot(LEVELS, K["exact"], "o", ms=3, color=style["color"], clip_on=False)
                bottom.plot(LEVELS, errors[-1], **style)
            bottom.axhline(0, color=INK, ls="-", lw=0.6)
            top.set_title(f"{method}, {'braced' if braced else 'unbraced'}, {case}")
            span = f"Errors from {np.min(errors):+.1f} to {np.max(errors):+.1f} %"
            bottom.set(title=span, xlabel=_LEVEL)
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
