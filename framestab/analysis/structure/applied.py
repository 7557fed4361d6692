"""A set of loads as the nodes feel it: forces on them, and displacements imposed on them."""

from dataclasses import dataclass, replace

import numpy as np

from framestab._types import Floats, Mask, PerCase
from framestab.analysis.linalg.case_matrix import selection
from framestab.analysis.structure.numbering import Basic, Structure
from framestab.analysis.structure.supports import to_global
from framestab.model.arrays import FrameArrays, Loads
from framestab.model.cases import stack, with_rows

_MISFIT = 1e-9  # of the imposed movements: more than rounding leaves, and less than anyone means


@dataclass(frozen=True)
class Applied:
    nodal: PerCase[Floats]  # (displacements, cases), with what the members pass on
    displacements: PerCase[Floats | None] = (
        None  # from settlements, and rigid members that change length
    )
    deformation: Basic | None = None  # what those cause, less the members' free elongations
    misfits: PerCase[Mask | None] = (
        None  # (members, cases): the rigid members that cannot take theirs
    )

    def moved(self, structure: Structure, x: Floats) -> Floats:
        """The nodes' displacements for some values of the unknowns."""
        moved = structure.basis @ x
        return moved if self.displacements is None else moved + self.displacements

    def deformed(self, structure: Structure, x: Floats) -> Basic:
        """The elastic deformation for them."""
        deformation = structure.deform(x)
        return deformation if self.deformation is None else deformation.plus(self.deformation)

    def plus(self, factor: Floats | float, other: "Applied") -> "Applied":
        nodal = self.nodal + factor * other.nodal
        if other.displacements is None or other.deformation is None:
            return replace(self, nodal=nodal)
        moved, deformed = factor * other.displacements, other.deformation.times(factor)
        if self.displacements is None or self.deformation is None:
            return Applied(nodal, moved, deformed)
        return Applied(nodal, self.displacements + moved, self.deformation.plus(deformed))


def both_sets(structure: Structure) -> tuple[Applied, Applied]:
    """The frame's own constant and scaled loads."""
    arrays, on_ends = structure.arrays, structure.members.loads_on_ends
    constant, scaled = (None, None) if on_ends is None else on_ends
    return applied(structure, arrays.constant, constant), applied(structure, arrays.scaled, scaled)


def applied(structure: Structure, loads: Loads, on_ends: Floats | None) -> Applied:
    """`on_ends` is this set's part of `Members.loads_on_ends`."""
    arrays = structure.arrays
    nodal = nodal_forces(arrays, loads, on_ends)
    if loads.settlement is None and loads.elongation is None:
        return Applied(nodal)

    free = np.zeros((len(arrays.L), 1)) if loads.elongation is None else loads.elongation
    moved: Floats = np.zeros((arrays.held.size, 1))
    if loads.settlement is not None:
        held = selection(np.where(arrays.held.ravel(), np.arange(len(moved)), -1), len(moved))
        moved = to_global(arrays, held) @ loads.settlement.reshape(len(moved), -1)
    misfits = None
    if not arrays.stretches.all():
        rigid = structure.rigid_members
        size = abs(moved).max(axis=0) + abs(free[rigid.members]).max(axis=0)
        moved = moved + rigid.displacements(free[rigid.members] - rigid.elongations @ moved)
        miss = abs(free[rigid.members] - rigid.elongations @ moved) > _MISFIT * size
        misfits = with_rows(np.zeros((len(free), 1)), rigid.members, miss) > 0
    a, b, c, axial = structure.deform_nodes(moved)
    stretching = np.arange(np.count_nonzero(arrays.stretches))
    axial = with_rows(axial, stretching, axial[stretching] - free[arrays.stretches])
    return Applied(nodal, moved, Basic(a, b, c, axial), misfits)


def nodal_forces(arrays: FrameArrays, loads: Loads, on_ends: Floats | None) -> Floats:
    """The loads on the nodes, with what the members pass on to them."""
    nodal = loads.nodal.reshape(arrays.held.size, -1)
    if on_ends is None or not on_ends.any():
        return nodal
    along, across = on_ends[:, 0], on_ends[:, 1]
    x, y = arrays.cos * along - arrays.sin * across, arrays.sin * along + arrays.cos * across
    places = 3 * arrays.ends + np.arange(2)[:, None, None]
    spread = selection(places.ravel(), arrays.held.size)
    return nodal + spread.transposed_times(stack(x, y).reshape(places.size, -1))
