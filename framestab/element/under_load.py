"""Members under given axial forces and loads: their end forces, for any rotations."""

from functools import cached_property

import numpy as np

from framestab._types import Floats, Ints
from framestab.element.core import Core, Situation
from framestab.element.curves import Curves, curves_of
from framestab.element.properties import Properties
from framestab.element.stiffness import Bending, through_rigid_ends
from framestab.model.cases import stack


def condensed(members: Properties, core: Core) -> Bending:
    """The whole members' stiffness, in the frame's units."""
    k = members.springs.condensed(core.stiffness, core.determinant)
    if members.zones is not None and core.thrust is not None:
        k = through_rigid_ends(k, members.zones, core.thrust)
    return k.times(members.unit)


class UnderLoad:
    """Arrays end in (members, cases), and forces are in the frame's units.

    `rotations` are a, b and c. `turns` are those of the two connections: the joint's side less
    the member's. A linear connection's turn follows from the rotations; any other is an unknown.
    """

    def __init__(self, situation: Situation) -> None:
        self._situation, self._members = situation, situation.members
        self._core = situation.loaded()

    @cached_property
    def stiffness(self) -> Bending:
        """On a, b and c, with the linear connections condensed."""
        return condensed(self._members, self._core)

    @cached_property
    def fixed_end_forces(self) -> Floats:
        """(3, ...): the forces that go with `stiffness` when the three rotations are zero."""
        still = np.zeros((3, 1, 1))
        if self._members.springs.rigid:
            return self.forces(still, still[:2])[:3]
        forces = self.forces(still, self.turns(still))[:3]
        forces[:2] *= holds_joints(self._members)  # exactly zero at a pin
        return forces

    @property
    def clamped_roots(self) -> Ints | None:
        """How many roots each member has passed with its turns held too; None if none has any."""
        return self._core.stiffness.roots

    def forces(self, rotations: Floats, turns: Floats) -> Floats:
        """(5, ...): on a, b, c and the two turns. A connection's moment balances the last two."""
        core, zones = self._core, self._members.zones
        assert core.fixed is not None
        on_a, on_b, on_c = (
            stack(*core.stiffness.forces(*self._inside(rotations, turns))) + core.fixed
        )
        if zones is None or core.thrust is None or core.face_moments is None:
            return stack(on_a, on_b, on_c, -on_a, -on_b) * self._members.unit
        shear = (on_a + on_b - on_c) / (1 - zones[0] - zones[1])
        start, end = core.thrust * (rotations[:2] + rotations[2]) + core.lean
        forces = stack(
            on_a + zones[0] * shear - start,
            on_b + zones[1] * shear - end,
            on_c - start - end,
            core.face_moments[0] - on_a,
            -core.face_moments[1] - on_b,
        )
        return forces * self._members.unit

    @cached_property
    def open_stiffness(self) -> Floats:
        """(5, 5, ...): the derivative of `forces` with the rotations and the turns."""
        core, zones = self._core, self._members.zones
        k = np.moveaxis(core.stiffness.matrix(), (-2, -1), (0, 1))
        units = np.eye(5)[..., None, None]
        inside = stack(*self._inside(units[:3], units[3:]))  # (3, 5, ...)
        whole = np.einsum("ip...,iq...->pq...", inside, np.einsum("ij...,jq...->iq...", k, inside))
        if zones is not None and core.thrust is not None:
            for end, thrust in enumerate(core.thrust):
                whole = whole - (units[end] + units[2])[:, None] * (units[end] + units[2]) * thrust
        return whole * self._members.unit

    def turns(self, rotations: Floats) -> Floats:
        """(2, ...): of linear connections. The members must be below their own first roots."""
        members, k = self._members, self._core.stiffness
        first, second = -self.forces(rotations, np.zeros((2, 1, 1)))[3:] / members.unit
        (ra, rb), (fa, fb) = members.springs.R, members.springs.F
        scale = 1 / members.springs.pivot(k, self._core.determinant)
        return stack(
            fa * ((fb * k.bb + rb) * first - fb * k.ab * second) * scale,
            fb * ((fa * k.aa + ra) * second - fa * k.ab * first) * scale,
        )

    def curves(self, rotations: Floats, turns: Floats | None = None) -> Curves:
        """Moments, forces and offsets along the members of a single case."""
        turns = self.turns(rotations) if turns is None else turns
        assert self._core.fixed is not None
        inside = stack(*self._inside(rotations, turns))
        forces = stack(*self._core.stiffness.forces(*inside)) + self._core.fixed
        whole = self.forces(rotations, turns) / self._members.unit
        return curves_of(self._situation, *(x[..., 0] for x in (rotations, whole, inside, forces)))

    def _inside(self, rotations: Floats, turns: Floats) -> tuple[Floats, Floats, Floats]:
        """The rotations of the flexible part."""
        (a, b, c), zones = rotations, self._members.zones
        if zones is None:
            return a - turns[0], b - turns[1], c
        skew = (zones[0] * a + zones[1] * b) / (1 - zones[0] - zones[1])
        return a + skew - turns[0], b + skew - turns[1], c - skew


def holds_joints(members: Properties) -> np.ndarray:
    """(2, members, cases): whether a member's end resists its joint's rotation."""
    held = members.fixity > 0
    return held if members.zones is None else held | (members.zones > 0)
