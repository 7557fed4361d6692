"""Where each nonlinear connection's curve meets its beam line (Wang and Li 2007, section 3.3)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from framestab._types import Floats, Mask
from framestab.analysis.buckling.refusals import require_factor
from framestab.analysis.structure.first_order import FirstOrder
from framestab.analysis.structure.numbering import structure_of
from framestab.errors import ModelError, Problem
from framestab.methods.frame_view.chains import Chains
from framestab.methods.frame_view.layout import read_layout
from framestab.methods.frame_view.restraint import prismatic
from framestab.model.arrays import ENDS, FrameArrays, PlacedLaw
from framestab.model.frame import Frame, internals, require_frame
from framestab.text import Block, Shown, Table, listed, number

_VALIDATED = 2 / 3  # of Mu, up to which Wang and Li tested their method


class Crossings(NamedTuple):
    """The ends that share a law. Each array is (ends, cases), and holds sizes without signs."""

    placed: PlacedLaw
    names: list[str]
    fixed_end_moment: Floats
    beam_stiffness: Floats  # 2EI / L
    rotation: Floats  # NaN past the end of a polynomial
    uneven: Mask  # whether the beam's other end would carry another moment

    @property
    def moment(self) -> Floats:
        return self.placed.law.moment(self.rotation)


def crossings(arrays: FrameArrays, beams: Chains, level: float) -> list[Crossings]:
    """M_F is that of the beam with both ends clamped; it is zero at the end of any other member."""
    moments, stiffness = _clamped(arrays, beams, level)
    rotations, carried = [], moments * _clamped_share(arrays.fixity)
    for placed in arrays.laws:
        rotations.append(placed.law.crossing(moments[placed.at], stiffness[placed.members]))
        carried[placed.at] = placed.law.moment(rotations[-1])
    near, far = beams.outer(beams.oriented(carried))
    uneven = np.zeros(carried.shape[1:], bool)
    uneven[beams.members] = (abs(near - far) > 0.01 * (near + far))[beams.owner]
    return [
        Crossings(
            placed,
            [f"{arrays.member_names[m]} {ENDS[end]}" for end, m in zip(*placed.at, strict=True)],
            moments[placed.at],
            stiffness[placed.members],
            rotation,
            uneven[placed.members],
        )
        for placed, rotation in zip(arrays.laws, rotations, strict=True)
    ]


def _clamped_share(r: Floats) -> Floats:
    """The share of M_F at the crossing of a linear spring."""
    return 3 * r / (2 + r)


def _clamped(arrays: FrameArrays, beams: Chains, level: float) -> tuple[Floats, Floats]:
    """M_F at each member's ends, and its beam's 2EI / L. A beam may be several members in line."""
    joint = np.ones(len(arrays.held), bool)
    joint[arrays.ends[:, beams.members]] = False
    joint[beams.ends] = True
    outer = joint[arrays.ends, None]
    clamped = replace(
        arrays, held=arrays.held | joint[:, None], fixity=np.where(outer, 1.0, arrays.fixity)
    )
    solver = FirstOrder(structure_of(clamped))
    moments = solver.solve(arrays.constant).moments + level * solver.solve(arrays.scaled).moments
    stiffness, whole = 2 * arrays.EI_L, prismatic(beams, arrays)
    stiffness[beams.members] = (2 * whole.EI / whole.L)[beams.owner]
    of_beams = np.isin(np.arange(len(arrays.L)), beams.members)[:, None]
    return abs(moments) * (outer & of_beams) + np.zeros(arrays.cases), stiffness


def cautions(found: list[Crossings]) -> Iterator[str]:
    """What the first case has that the beam line does not provide for."""
    checks = {
        "M/Mu is above 2/3 at {}, which is outside the range that Wang and Li validated.": (
            lambda c: c.moment > _VALIDATED * c.placed.law._ultimate
        ),
        "The rotation is past the data of the curve at {}.": (
            lambda c: ~(c.rotation <= c.placed.law._reach)
        ),
        "The beam line takes a beam's two ends to be alike, and they are not at {}.": (
            lambda c: c.uneven
        ),
        "No load along a beam turns {}, so the initial stiffness stands.": (
            lambda c: c.fixed_end_moment == 0
        ),
    }
    for text, check in checks.items():
        if names := [c.names[i] for c in found for i in np.flatnonzero(check(c)[:, 0])]:  # type: ignore[no-untyped-call]
            yield text.format(listed(names))


def columns_of(found: list[Crossings]) -> dict[str, Floats]:
    """The values at the crossings, each with a row for every end."""
    rows = [
        (
            c.fixed_end_moment,
            c.rotation,
            c.moment,
            c.moment / np.where(np.isinf(law._ultimate), np.nan, law._ultimate),
            law.tangent(c.rotation),
            law.secant(c.rotation),
        )
        for c in found
        for law in [c.placed.law]
    ]
    keys = ("fixed_end_moment", "rotation", "moment", "moment_ratio", "tangent", "secant")
    return dict(zip(keys, map(np.vstack, zip(*rows, strict=True)), strict=True))


@dataclass(frozen=True, repr=False, eq=False)
class BeamLines(Shown):
    """The point at which each nonlinear connection meets its beam line."""

    frame: Frame
    level: float
    # By member and end, as "beam start". The values have no signs; an unknown one is None.
    points: Mapping[str, Mapping[str, float | None]]
    notes: tuple[str, ...]
    _found: list[Crossings]

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab connections --json` prints it."""
        return {
            "level": self.level,
            "units": self.frame.units and self.frame.units._asdict(),
            "points": {name: dict(point) for name, point in self.points.items()},
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"<BeamLines: {len(self.points)} connections at load level {self.level:g}>"

    def _parts(self) -> list[Block]:
        units = ", in {}, {} and rad".format(*self.frame.units) if self.frame.units else ""
        header = ["connection", "M_F", "rotation", "M", "M/Mu", "tangent", "secant"]
        rows = [
            [n, *(number(v, ".5g") for v in point.values())] for n, point in self.points.items()
        ]
        title = f"Each curve's crossing with its beam line at load level {self.level:g}{units}."
        return [title, Table(header, rows), *self.notes]


def beam_lines(frame: Frame, level: float = 1.0) -> BeamLines:
    """Where each nonlinear connection meets its beam line, at a load factor."""
    require_frame(frame)
    require_factor(level, "load level")
    if not internals(frame).arrays.laws:
        remedy = 'Give one a model, as { model = "power", R = 2e4, Mu = 100, n = 1.5 }.'
        problem = Problem("connections", "no member has a nonlinear connection", remedy)
        raise ModelError(problem, source=internals(frame).source)
    found = crossings(internals(frame).arrays, read_layout(internals(frame).arrays).beams, level)
    columns, names = columns_of(found), [name for c in found for name in c.names]
    order = np.argsort(np.concatenate([2 * c.placed.members + c.placed.ends for c in found]))
    points = {
        names[i]: {
            key: float(v[i, 0]) if np.isfinite(v[i, 0]) else None for key, v in columns.items()
        }
        for i in order
    }
    return BeamLines(frame, float(level), points, tuple(cautions(found)), found)
