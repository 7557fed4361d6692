"""A frame in equilibrium at one load factor: displacements, reactions and moments, by name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.analysis.load_path.equations import Equations, State
from framestab.model.arrays import ENDS

_SEGMENTS = 24


class Joint(NamedTuple):
    """A connection at work. Its rotation is the joint's less that of the member's end."""

    rotation: float
    moment: float  # on the member's end, anticlockwise
    tangent: float


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """Bending moments are positive where they stretch the member's right side, seen from its start.

    That is sagging for a beam from left to right.
    """

    displacements: Mapping[str, tuple[float, float, float]]  # x, y, rz
    reactions: Mapping[str, tuple[float, float, float]]  # fx, fy, mz
    connections: Mapping[str, Mapping[str, Joint]]  # by member, then "start" or "end"
    compression: Mapping[str, float]  # the largest in each member; negative in tension
    max_moment: Mapping[str, float]  # the largest size anywhere along each member
    max_moment_at: Mapping[str, float]  # its distance from the start
    # At even steps along each member: the bending moment, and (points, 2) of x and y.
    moments: Mapping[str, Floats] = field(repr=False)
    curves: Mapping[str, Floats] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "displacements": {name: list(row) for name, row in self.displacements.items()},
            "reactions": {name: list(row) for name, row in self.reactions.items()},
            "members": {
                name: {
                    "max_moment": self.max_moment[name],
                    "max_moment_at": self.max_moment_at[name],
                    "compression": self.compression[name],
                    "moments": moments.tolist(),
                }
                for name, moments in self.moments.items()
            },
            "connections": joints_as_data(self.connections),
        }

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: largest moment {max(self.max_moment.values()):.6g}>"


def response(equations: Equations, state: State) -> Response:
    arrays, spans = equations.arrays, state.spans
    nodes = (equations.nodes @ state.z).reshape(-1, 3)
    at = np.linspace(0, 1, _SEGMENTS + 1)
    moments, offsets = spans.along(at)
    moments *= equations.EI_L
    ends = _end_moments(equations, state)
    moments[0], moments[-1] = -ends[0], ends[1]
    peaks, places = spans.peaks()
    # Of equal moments the first is named, so that rounding does not choose.
    sizes = abs(np.array([ends[0], peaks * equations.EI_L, ends[1]]))
    noise = 1e-12 * (sizes.max(axis=0) + abs(state.rho * equations.EI_L).max())
    first = np.argmax(sizes >= sizes.max(axis=0) - noise, axis=0)
    where = np.choose(first, [0 * places, places, 1 + 0 * places]) * arrays.L[:, 0]
    curves = arrays.displaced(nodes, at, offsets).swapaxes(0, 1)

    supported = np.flatnonzero(arrays.held.any(axis=1) | arrays.springs.any(axis=(1, 2)))
    reactions = equations.reactions(state)[supported]

    def by_member(values: Iterable[Any]) -> Mapping[str, Any]:
        return dict(zip(arrays.member_names, values, strict=True))

    return Response(
        displacements=_triples(arrays.node_names, nodes),
        reactions=_triples([arrays.node_names[node] for node in supported], reactions),
        connections=joints(equations, state),
        compression=by_member((state.rho.max(axis=0) / equations.rho_per_force + 0.0).tolist()),
        max_moment=by_member(sizes.max(axis=0).tolist()),
        max_moment_at=by_member(where.tolist()),
        moments=by_member(moments.T + 0.0),
        curves=by_member(curves),
    )


def joints(equations: Equations, state: State) -> dict[str, dict[str, Joint]]:
    """Every pin and spring, in the order of the members."""
    arrays = equations.arrays
    ends, members = np.divmod(equations.hinges, len(arrays.L))
    # The structure leaves a joint's own rotation out of a member that is pinned to it.
    of_joints = (equations.nodes @ state.z)[3 * arrays.ends[ends, members] + 2]
    rotations = state.z[equations.turning] + of_joints * (arrays.fixity[ends, members, 0] == 0)
    moments = _end_moments(equations, state)[ends, members]
    rows = (np.column_stack([rotations, moments, state.tangents]) + 0.0).tolist()
    found: dict[str, dict[str, Joint]] = {}
    for i in np.lexsort((ends, members)):
        found.setdefault(arrays.member_names[members[i]], {})[ENDS[ends[i]]] = Joint(*rows[i])
    return found


def joints_as_data(connections: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {
        member: {end: joint._asdict() for end, joint in ends.items()}
        for member, ends in connections.items()
    }


def _end_moments(equations: Equations, state: State) -> Floats:
    """(2, members), and exactly zero at a pin."""
    return state.forces[:2] * (equations.arrays.fixity[..., 0] > 0)


def _triples(names: Iterable[str], rows: Floats) -> dict[str, tuple[float, float, float]]:
    return dict(zip(names, map(tuple, (rows + 0.0).tolist()), strict=True))
