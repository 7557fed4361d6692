"""The alignment chart with one stiffness taken from each connection's curve (Wang and Li 2007).

The chart's restraints are their Eq. 3, 6, 10 and 11, and its equations are their Eq. 5 and 9.
"""

from dataclasses import replace

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, unknown
from framestab.methods.base import Estimate, Working, require_range
from framestab.methods.frame_view.beam_lines import Crossings, cautions, columns_of, crossings
from framestab.methods.frame_view.columns import Columns
from framestab.methods.published.charts import Isolated, alignment_chart
from framestab.model import limits

_CHART = Isolated(alignment_chart)
_SECANTS = ("by-bracing", "theta0", "beam-line")
_HEADINGS = {
    "fixed_end_moment": "M_F (Wang and Li Eq. 16)",
    "rotation": "theta (Wang and Li Eq. 12 and 16)",
    "moment": "M (Wang and Li Eq. 12 and 16)",
    "moment_ratio": "M/Mu",
}


def beam_line(columns: Columns, level: float = 1.0) -> Estimate:
    """Each connection has its tangent stiffness where it meets the beam line at that load level."""
    if not (found := _crossings(columns, level)):
        return _linear(columns)
    tangents = [c.placed.law.tangent(c.rotation) for c in found]
    note = f"Takes each connection's tangent stiffness on the beam line at load level {level:g}."
    return _explained(
        _chart(columns, tangents), found, [note], {"Rkt (Wang and Li Eq. 14)": tangents}
    )


def barakat_chen(columns: Columns, level: float = 1.0, secant: str = "by-bracing") -> Estimate:
    """Each connection has a secant stiffness: at "theta0" = Mu/R, or on the "beam-line".

    By default a braced column takes the first, and an unbraced one the second.
    """
    if secant not in _SECANTS:
        raise ModelError(unknown("secant", str(secant), _SECANTS).at("option secant"))
    if not (found := _crossings(columns, level)):
        return _linear(columns)
    at_theta0 = (columns.braced & (secant == "by-bracing")) | (secant == "theta0")
    secants = {}
    if at_theta0.any():
        secants["Rks0 (secant at theta0)"] = [_secant_at_theta0(c) for c in found]
    if not at_theta0.all():
        secants["Rks (secant on the beam line)"] = [c.placed.law.secant(c.rotation) for c in found]
    charts = [_chart(columns, stiffnesses) for stiffnesses in secants.values()]
    chart = charts[0]
    places = ["at theta0 = Mu/R"] * at_theta0.any().item()
    places += [f"on the beam line at load level {level:g}"] * (not at_theta0.all())
    if len(charts) > 1:
        K = np.where(at_theta0, chart.K, charts[1].K)
        chart = replace(chart, K=K, working=[columns._working({"K": K})])
    notes = [f"Takes each connection's secant stiffness {' if braced, and else '.join(places)}."]
    if at_theta0.any() and any(np.isinf(c.placed.law._ultimate).any() for c in found):
        notes.append("A connection without an ultimate moment has its secant on the beam line.")
    return _explained(chart, found, notes, secants)


def _secant_at_theta0(c: Crossings) -> Floats:
    law = c.placed.law
    theta0 = law._ultimate / law.tangent(0)
    return law.secant(np.where(np.isinf(theta0), c.rotation, theta0))


def _crossings(columns: Columns, level: float) -> list[Crossings]:
    require_range("level", level, 0, limits.LARGEST)
    return crossings(columns._arrays, columns._layout.beams, level) if columns._arrays.laws else []


def _linear(columns: Columns) -> Estimate:
    chart = _CHART(columns)
    return replace(
        chart, notes=["With linear connections, this is the alignment chart.", *chart.notes]
    )


def _chart(columns: Columns, stiffnesses: list[Floats]) -> Estimate:
    known = [np.nan_to_num(R, nan=1.0) for R in stiffnesses]  # the others are marked as outside
    return _CHART(columns._with_fixity(columns._arrays.with_springs(known).fixity))


def _explained(
    chart: Estimate, found: list[Crossings], notes: list[str], taken: dict[str, list[Floats]]
) -> Estimate:
    values = columns_of(found)
    steps = {heading: values[key] for key, heading in _HEADINGS.items()}
    steps |= {heading: np.vstack(stiffnesses) for heading, stiffnesses in taken.items()}
    ended = np.isnan(values["rotation"]).any(axis=0)
    return Estimate(
        chart.K,
        [*notes, *cautions(found), *chart.notes],
        [Working("connection", [name for c in found for name in c.names], steps), *chart.working],
        {**chart.outside, "a beam line passes the end of its connection's polynomial": ended},
    )
