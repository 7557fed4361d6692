"""A frame with its unknowns numbered: from displacements to deformations, forces and matrices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from framestab._types import Floats, Ints, PerCase, Shared
from framestab.analysis.linalg.assembly import Assembler, assembler
from framestab.analysis.linalg.case_matrix import CaseMatrix, selection
from framestab.analysis.linalg.factorisation import Factors
from framestab.analysis.structure.constraints import Unknowns, eliminate, elongations, translations
from framestab.element.stiffness import Bending, bending
from framestab.model.arrays import FrameArrays
from framestab.model.cases import take


class Parts(NamedTuple):
    """A deformation of the frame, or the forces that go with one."""

    a: Floats  # rotation of each member's start from its chord, or the moment there
    b: Floats  # the same at its end
    c: Floats  # rotation of the chord, or the moment of the axial force as it turns
    straight: Floats  # elongation or tension of each member that stretches, then of each spring

    def work(self, other: "Parts") -> Floats:
        return sum(map(dot, self[1:], other[1:]), dot(self.a, other.a))


def dot(x: Floats, y: Floats) -> Floats:
    """The scalar product in each case."""
    return np.einsum("i...,i...->...", x, y)


def joined(*blocks: Floats) -> Floats:
    """Blocks of rows one below the other, with their case axes broadcast."""
    whole = np.empty((sum(map(len, blocks)), max(block.shape[1] for block in blocks)))
    start = 0
    for block in blocks:
        whole[start : start + len(block)] = block
        start += len(block)
    return whole


@dataclass(frozen=True)
class Structure:
    arrays: FrameArrays
    basis: CaseMatrix  # the nodes' displacements from the unknowns
    names: Shared[Ints]  # the displacement that each unknown is
    dependent: Shared[Ints]  # the displacements that rigid members tie to others or to the ground
    strains: (
        CaseMatrix  # from the nodes' displacements: rotations of joints and chords, then the rest
    )
    assemble: Assembler
    straight: PerCase[Floats]  # EA / L of each member that stretches, then each spring's stiffness
    idle: PerCase[
        Floats
    ]  # (displacements, cases): 1 where nothing at all is attached, as at a truss joint

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def unloaded(self) -> Bending:
        """The members' stiffness without axial force."""
        return bending(np.zeros((1, 1, 1)), self.arrays.fixity)

    def deform(self, x: Floats) -> Parts:
        rows, m = self.assemble.strains @ x, len(self.arrays.L)
        chord = rows[2 * m : 3 * m]
        return Parts(rows[:m] - chord, rows[m : 2 * m] - chord, chord, rows[3 * m :])

    def forces(self, k: Bending, deformation: Parts) -> Parts:
        a, b, c = k.forces(*deformation[:3])
        EI_L = self.arrays.EI_L
        return Parts(EI_L * a, EI_L * b, EI_L * c, self.straight * deformation.straight)

    def energy(self, k: Bending, deformation: Parts) -> Floats:
        """x' K x, summed over the members, which keeps digits that the matrix has lost."""
        return self.forces(k, deformation).work(deformation)

    def on_unknowns(self, forces: Parts) -> Floats:
        return self.assemble.strains.transposed_times(_conjugate(forces))

    def on_nodes(self, forces: Parts) -> Floats:
        return self.strains.transposed_times(_conjugate(forces))

    def stored(self, k: Bending) -> Floats:
        """The entries of K, in the assembler's layout."""
        a, b, c = k.aa + k.ab, k.ab + k.bb, k.cc
        if k.ac is not None and k.bc is not None:
            a, b, c = a - k.ac, b - k.bc, c - k.ac - k.bc
        EI_L = self.arrays.EI_L
        blocks = (EI_L * block for block in (k.aa, k.bb, a + b + c, k.ab, -a, -b))
        return self.assemble(joined(*blocks, self.straight))

    def factorise(self, k: Bending, like: Factors | None = None) -> Factors:
        return self.assemble.layout.factorise(self.stored(k), self.arrays.cases, like)

    def matrix(self, k: Bending) -> csc_array:
        """K of a single case."""
        return self.assemble.layout.matrix(self.stored(k)[:, 0])


def _conjugate(forces: Parts) -> Floats:
    return joined(forces.a, forces.b, forces.c - forces.a - forces.b, forces.straight)


def structures(arrays: FrameArrays) -> Iterator[tuple[Ints, Structure]]:
    """The cases in groups that can share their unknowns. Only a change of shape makes several."""
    cases = np.arange(arrays.cases)
    while True:
        unknowns = eliminate(arrays)
        if unknowns.served.all():
            yield cases, _structure(arrays, unknowns)
            return
        served, rest = np.flatnonzero(unknowns.served), np.flatnonzero(~unknowns.served)
        yield cases[served], _structure(take(arrays, served), take(unknowns, served))
        cases, arrays = cases[rest], take(arrays, rest)


def structure_of(arrays: FrameArrays) -> Structure:
    """The structure of a single case."""
    return _structure(arrays, eliminate(arrays))


def _structure(arrays: FrameArrays, unknowns: Unknowns) -> Structure:
    count, m = arrays.held.size, len(arrays.L)
    idle = _idle(arrays)
    springs = arrays.springs.reshape(count, -1) + idle
    sprung, stretching = np.flatnonzero(springs.any(axis=1)), np.flatnonzero(arrays.stretches)
    # A joint's rotation is left out of a member pinned to it, to keep the matrix sparse.
    turns = np.where(arrays.fixity.any(axis=2), 3 * arrays.ends + 2, -1)
    strains = _one_below_another(
        selection(turns.ravel(), count),
        translations(arrays, np.arange(m), -arrays.sin / arrays.L, arrays.cos / arrays.L),
        elongations(arrays, stretching),
        selection(sprung, count),
    )
    a, b, c = np.arange(3 * m).reshape(3, m)
    rest = np.arange(3 * m, strains.shape[0])
    left, right = np.concatenate([a, b, c, a, a, b, rest]), np.concatenate([a, b, c, b, c, c, rest])
    assemble = assembler(strains.times(unknowns.basis), left, right)
    return Structure(
        arrays=arrays,
        basis=replace(unknowns.basis, columns=np.argsort(assemble.order)[unknowns.basis.columns]),
        names=unknowns.names[assemble.order],
        dependent=unknowns.dependent,
        strains=strains,
        assemble=assemble,
        straight=joined((arrays.EA / arrays.L)[stretching], springs[sprung]),
        idle=idle,
    )


def _idle(arrays: FrameArrays) -> Floats:
    """A displacement that nothing resists gets a unit spring of its own, which changes nothing.

    Removing it would do as well, but in a sweep it may be idle in only some of the cases.
    """
    nodes, ends = len(arrays.held), arrays.ends.ravel()
    attached = np.zeros((nodes, 3, arrays.fixity.shape[2]), bool)
    attached[ends, :2] = True
    fixed = arrays.fixity.reshape(len(ends), -1) > 0
    always = fixed.all(axis=1)
    attached[ends[always], 2] = True
    for end in np.flatnonzero(fixed.any(axis=1) & ~always):
        attached[ends[end], 2] |= fixed[end]
    idle = (~attached & ~arrays.held[..., None] & (arrays.springs == 0)).reshape(3 * nodes, -1)
    return (idle[:, :1] if (idle == idle[:, :1]).all() else idle).astype(float)


def _one_below_another(*blocks: CaseMatrix) -> CaseMatrix:
    rows, height = [], 0
    for block in blocks:
        rows.append(block.rows + height)
        height += block.shape[0]
    return CaseMatrix(
        (height, blocks[0].shape[1]),
        np.concatenate(rows),
        np.concatenate([block.columns for block in blocks]),
        joined(*(block.values for block in blocks)),
    )
