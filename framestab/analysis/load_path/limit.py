"""Buckling with nonlinear connections: along the loading path, or with their tangents frozen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.cutting import cut, piece_counts
from framestab.analysis.buckling.modes import Eigenspace, eigenspace
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.buckling.refusals import critical_or_refusal
from framestab.analysis.buckling.result import Buckling, linear_buckling
from framestab.analysis.load_path.arc_length import End, Path
from framestab.analysis.load_path.newton import Point
from framestab.analysis.load_path.response import Joint, joints, joints_as_data
from framestab.analysis.load_path.stages import Loading
from framestab.model.arrays import DIRECTIONS, FrameArrays
from framestab.model.frame import Frame, with_arrays

_WHAT_HAPPENS = {
    End.BIFURCATION: (
        "This is a bifurcation: the tangent stiffness stops being positive definite "
        "while the load still rises."
    ),
    End.LIMIT_POINT: "This is a limit point: the loading path rises no further.",
    End.ASYMPTOTE: "This is a limit point, approached as the displacements grow without bound.",
    End.ENDLESS: "The frame stays stable along its loading path, so it has no critical load.",
}


class Trace(NamedTuple):
    """One displacement along the loading path: the one that shows the failure best."""

    node: str
    direction: str  # "x", "y" or "rz"
    load_factors: tuple[float, ...]
    displacements: tuple[float, ...]
    stable: int  # how many of the points lie before the limit, or on it


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PathLimit(Buckling):
    """Where the loading path of a frame with nonlinear connections stops being stable."""

    kind: str | None  # "bifurcation" or "limit point"
    connections: Mapping[str, Mapping[str, Joint]]  # at the limit
    path: Trace
    _shapes_found: Floats = field(repr=False)  # of the structure's unknowns

    def to_dict(self) -> dict[str, Any]:
        path = {k: list(v) if isinstance(v, tuple) else v for k, v in self.path._asdict().items()}
        extra = {"kind": self.kind, "connections": joints_as_data(self.connections), "path": path}
        return super().to_dict() | extra

    @cached_property
    def _spaces(self) -> list[Eigenspace]:
        if self.load_factor is None:
            return []
        pieces = cut(self._loaded, piece_counts(self._loaded, self.load_factor))
        if (
            pieces.counts.max() > 1
        ):  # a member may buckle between its joints, and needs its own unknowns
            return [eigenspace(pieces, self.load_factor, self._shapes_found.shape[1])]
        return [Eigenspace(pieces, self.load_factor, self._shapes_found)]

    @cached_property
    def _shares(self) -> Floats:
        """Where bending alone exhausts the connections, no axial force drives the failure."""
        driven = self._spaces and self._loaded.rho(self.load_factor or 0).max() > 0
        return self._spaces[0].shares() if driven else np.full(len(self.K), np.nan)


def path_limit(frame: Frame, modes: int) -> PathLimit:
    loading = Loading.of(frame, critical_or_refusal(frame))
    path, equations = loading.to_limit(), loading.equations
    last, found = path.points[-1], path.end is not End.ENDLESS
    notes = [_WHAT_HAPPENS[path.end], *(loading.notes(path) if found else ())]
    if modes > 1:
        notes.append("A loading path has one limit. For higher modes, freeze the stiffnesses.")

    structure = replace(equations.structure, arrays=_frozen(loading, last))
    noise = 1e-12 * max(abs(last.state.rho).max(), abs(last.state.forces / equations.EI_L).max())
    rho = (last.state.rho * (abs(last.state.rho) > noise))[..., None]
    shapes = (path.past or last).softest.shapes[: structure.size] * equations.scale[:, None]
    lower, upper = path.bounds
    # Rounding moves this root about as far as it does that of the initial stiffnesses.
    linear = loading.linear
    slack = (
        path.factor * (linear.upper[0] / linear.lower[0] - 1) if np.isfinite(linear.upper[0]) else 0
    )
    return PathLimit(
        frame,
        (path.factor,) if found else (),
        ((float(lower - slack), float(upper + slack)),) if found else (),
        tuple(notes),
        Loaded(structure, 0 * rho, rho / (path.factor or 1)),
        "nonlinear path",
        kind={End.ENDLESS: None, End.BIFURCATION: "bifurcation"}.get(path.end, "limit point"),
        connections=joints(equations, last.state) if found else {},
        path=_trace(path, (structure.basis @ shapes[:, :1]).reshape(-1, 3)),
        _shapes_found=shapes,
    )


def _trace(path: Path, mode: Floats) -> Trace:
    equations = path.stage.equations
    # A sway is preferred to a deflection, and either to a rotation, unless it is far smaller.
    sizes = abs(mode) * [20 / equations.length, 5 / equations.length, 1]
    node, direction = divmod(int(np.argmax(sizes >= 0.999 * sizes.max())), 3)
    points = [*path.points, *path.descent()]
    moved = (float((equations.nodes @ p.state.z)[3 * node + direction]) + 0.0 for p in points)
    name, factors = equations.arrays.node_names[node], tuple(p.factor for p in points)
    return Trace(name, DIRECTIONS[direction], factors, tuple(moved), len(path.points))


def frozen_buckling(frame: Frame, modes: int, level: float) -> Buckling:
    arrays, notes = frozen_arrays(frame, level)
    result = linear_buckling(with_arrays(frame, arrays), modes)
    taken = f"The connections have their tangent stiffnesses at load factor {level:g}."
    return replace(
        result,
        frame=frame,
        notes=(taken, *notes, *result.notes),
        analysis="frozen tangent buckling",
    )


def frozen_arrays(frame: Frame, level: float) -> tuple[FrameArrays, Iterator[str]]:
    """The linear frame with the connections' tangents at a load factor, and notes on that state."""
    loading = Loading.of(frame, critical_or_refusal(frame))
    path = loading.to_factor(level, "load level")
    return _frozen(loading, path.points[-1]), loading.notes(path)


def _frozen(loading: Loading, point: Point) -> FrameArrays:
    return loading.equations.arrays.with_springs(loading.tangents(point))
