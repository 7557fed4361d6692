"""How the lowest root of a single case moves when the frame changes.

At the root, x'Kx = 0 and is stationary in the mode x. So a change of the frame moves the root by
the change of x'Kx with x held, over its slope. K also depends on the axial forces, which change
too. By reciprocity, that part is the work of the first-order state's lost equilibrium on one
further state, the adjoint: the frame in which each member is too long by d(x'Kx) / dP.

The sum of both is formed for any changed arrays with all three states held, so no formula of a
member is differentiated by hand. Axial forces are held as states of their own, which serves the
members that do not stretch, and keeps a stiff one from drowning the rest in rounding.
"""

from typing import NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.cutting import cut_members
from framestab.analysis.buckling.modes import Eigenspace
from framestab.analysis.buckling.prestress import Prestressed
from framestab.analysis.linalg.case_matrix import identity
from framestab.analysis.structure.applied import nodal_forces
from framestab.analysis.structure.first_order import FirstOrder
from framestab.analysis.structure.numbering import Basic, deformations
from framestab.analysis.structure.supports import from_global, to_global
from framestab.element.members import Actions, Members
from framestab.model.arrays import FrameArrays, Loads


class Terms(NamedTuple):
    """Their change, times `Adjoint.per_term`, is that of the root."""

    members: Floats  # (members,)
    springs: Floats  # (displacements,)
    loads: Floats  # (displacements,)

    def minus(self, other: "Terms") -> "Terms":
        return Terms(*map(np.subtract, self, other))

    def total(self) -> float:
        return float(np.concatenate(self).sum())


class _Strained(NamedTuple):
    """The states' deformations in some geometry, with the elongation of every member."""

    mode: Basic  # of the pieces
    loaded: Basic
    adjoint: Basic
    shared: Basic


class Adjoint:
    """The states are displacements in the axes of the supports, and tensions."""

    def __init__(self, prestressed: Prestressed, space: Eigenspace) -> None:
        self.factor, self.arrays = space.factor, prestressed.structure.arrays
        self._pieces = space.pieces
        pieces, arrays = space.pieces.prestressed, self.arrays
        cut, actions = pieces.structure, pieces.actions(self.factor)

        def rate(change: Actions) -> Floats:
            k = cut.members.rate(actions, change)
            return space.pieces.by_member(k.work(*space.deformation[:3]))

        self.per_term = -1 / float(rate(pieces.growing).sum())
        mode = cut.basis @ space.x
        forces = cut.forces(pieces.bending(self.factor), space.deformation)
        self._mode, self._mode_tension = _local(cut.arrays, mode), cut.tension(0 * mode, forces)

        solver, moved = FirstOrder(prestressed.structure), np.zeros((arrays.held.size, 1))
        for share, loads in self._sets(arrays):
            if loads:
                moved += share * solver.solve(loads).displacements.reshape(-1, 1)
        self._loaded = _local(arrays, moved)
        self._tension = self._total(arrays, "stated") - prestressed.actions(self.factor).compression

        too_long = rate(Actions(np.ones_like(actions.compression)))
        unloaded = 0 * arrays.scaled.nodal, 0 * arrays.scaled.along, 0 * too_long
        adjoint = solver.solve(Loads(*unloaded, elongation=too_long))
        self._adjoint = _local(arrays, adjoint.displacements.reshape(-1, 1))
        self._adjoint_tension = -adjoint.actions.compression

        # Redundant members without area share their load as a truss of one common area would.
        # That truss has a state and an adjoint of its own.
        self._shared: Floats = 0 * moved
        self._misfit_tension = 0 * too_long
        if adjoint.misfits is not None and adjoint.misfits.any():
            rigid = prestressed.structure.rigid_members
            shared = rigid.displacements(self._tension[rigid.members] / rigid.stiffness)
            reached = rigid.elongations @ adjoint.displacements.reshape(-1, 1)
            self._shared = _local(arrays, shared)
            self._misfit_tension[rigid.members] = rigid.stiffness * (
                reached - too_long[rigid.members]
            )
        self._as_given = self._strained(arrays, cut.arrays)

    @property
    def springs(self) -> Floats:
        """(displacements,): the supports' terms for springs of unit stiffness."""
        return (self._mode[: len(self._loaded)] ** 2 + self._loaded * self._adjoint)[:, 0]

    def terms(self, arrays: FrameArrays) -> Terms:
        """For other values of the same frame."""
        members, t = Members.of(arrays), self._tension
        cut_arrays, pieces, _ = cut_members(arrays, members, self._pieces.counts)
        still = all(map(_same, self._geometry(arrays), self._geometry(self.arrays)))
        strained = self._as_given if still else self._strained(arrays, cut_arrays)
        mode, loaded, adjoint, shared = strained
        compression = self._total(arrays, "stated") - t

        k = pieces.stiffness(Actions(compression[self._pieces.member], 1.0, self.factor))
        T = self._mode_tension
        buckled = k.work(*mode[:3]) + T * (2 * mode.axial - T * _flexibility(pieces))

        forces = np.array(members.unloaded.forces(*loaded[:3]))
        if members.loads_on_ends is not None:
            shares = Actions(0 * t, 1.0, self.factor)
            forces += members.under(shares, geometric=False).fixed_end_forces
        gap = loaded.axial - self._total(arrays, "elongation") - t * _flexibility(members)
        lost = (forces * adjoint[:3]).sum(axis=0) + t * adjoint.axial + self._adjoint_tension * gap
        lost += self._misfit_tension * (shared.axial - t * arrays.L / arrays.E)

        return Terms(
            (self._pieces.by_member(buckled) + lost)[:, 0],
            arrays.springs.ravel() * self.springs,
            -(self._nodal(arrays, members) * _global(arrays, self._adjoint))[:, 0],
        )

    def _geometry(self, arrays: FrameArrays) -> tuple[Floats | None, ...]:
        """All that the states' deformations depend on."""
        settled = self._total(arrays, "settlement")
        return arrays.x, arrays.y, arrays.support_angle, arrays.rigid_ends, settled

    def _strained(self, arrays: FrameArrays, cut_arrays: FrameArrays) -> _Strained:
        settled = np.reshape(self._total(arrays, "settlement"), (-1, 1))
        loaded = np.where(arrays.held.reshape(-1, 1), settled, self._loaded)
        states = (_global(arrays, state) for state in (loaded, self._adjoint, self._shared))
        (mode,) = deformations(cut_arrays, _global(cut_arrays, self._mode))
        return _Strained(mode, *deformations(arrays, *states))

    def _sets(self, arrays: FrameArrays) -> tuple[tuple[float, Loads], ...]:
        return (1.0, arrays.constant), (self.factor, arrays.scaled)

    def _total(self, arrays: FrameArrays, kind: str) -> Floats:
        """One field of `Loads`, at the critical factor."""
        parts = ((share, getattr(loads, kind)) for share, loads in self._sets(arrays))
        return sum((share * part for share, part in parts if part is not None), np.zeros((1, 1)))

    def _nodal(self, arrays: FrameArrays, members: Members) -> Floats:
        on_ends = members.loads_on_ends
        constant, scaled = (
            share * nodal_forces(arrays, loads, None if on_ends is None else on_ends[index])
            for index, (share, loads) in enumerate(self._sets(arrays))
        )
        return constant + scaled


def _same(one: Floats | None, other: Floats | None) -> bool:
    return one is other or (one is not None and other is not None and np.array_equal(one, other))


def _flexibility(members: Members) -> Floats:
    stiffness = members.axial_stiffness
    return 1 / np.where(stiffness > 0, stiffness, np.inf)


def _local(arrays: FrameArrays, displacements: Floats) -> Floats:
    return from_global(arrays, identity(arrays.held.size)) @ displacements


def _global(arrays: FrameArrays, displacements: Floats) -> Floats:
    return to_global(arrays, identity(arrays.held.size)) @ displacements
