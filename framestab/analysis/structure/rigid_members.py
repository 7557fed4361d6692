"""The members that do not stretch, as a truss of one common area whose size cancels."""

import numpy as np

from framestab._types import Floats, Ints
from framestab.analysis.linalg.assembly import assembler
from framestab.analysis.linalg.case_matrix import selection
from framestab.analysis.structure.constraints import elongations
from framestab.analysis.structure.supports import to_global
from framestab.model.arrays import FrameArrays


class RigidMembers:
    """`dependent` are the displacements that they tie to others or to the ground."""

    def __init__(self, arrays: FrameArrays, dependent: Ints) -> None:
        self.members = members = np.flatnonzero(~arrays.stretches)
        number = np.full(arrays.held.size, -1)
        number[dependent] = np.arange(len(dependent))
        self.tied = to_global(arrays, selection(number, len(dependent)))  # their displacements
        self.elongations = elongations(arrays, members)
        self.stiffness = (arrays.E / arrays.L)[members]
        each = np.arange(len(members))
        self.strains = self.elongations.times(self.tied)
        self._truss = truss = assembler(self.strains, each, each)
        self._factors = truss.layout.factorise(truss(self.stiffness), arrays.cases)

    def tensions(self, unbalanced: Floats) -> Floats:
        """The forces that carry what the other members leave on the nodes."""
        loads = self.tied.transposed_times(unbalanced)[self._truss.order]
        return self.stiffness * (self._truss.strains @ self._solved(loads))

    def displacements(self, wanted: Floats) -> Floats:
        """Of the nodes, that come nearest to giving these members the `wanted` elongations."""
        moved = self._solved(self._truss.strains.transposed_times(self.stiffness * wanted))
        return self.tied @ moved[np.argsort(self._truss.order)]

    def _solved(self, loads: Floats) -> Floats:
        strains, first = self._truss.strains, self._factors.solve(loads)
        left = loads - strains.transposed_times(self.stiffness * (strains @ first))
        return first + self._factors.solve(left)
