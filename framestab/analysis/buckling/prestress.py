"""A structure whose axial forces are known, so that its stiffness depends on the factor alone."""

from dataclasses import dataclass

import numpy as np

from framestab._types import Floats, Ints, PerCase
from framestab.analysis.structure.first_order import FirstOrder
from framestab.analysis.structure.numbering import Structure
from framestab.element.own_root import own_root
from framestab.element.stability import CLAMPED
from framestab.element.stiffness import Bending, bending


@dataclass(frozen=True)
class Loaded:
    """The forces are rho = P L^2 / EI, as (2, members, cases), or (1, ...) if all are uniform."""

    structure: Structure
    constant: PerCase[Floats]
    scaled: PerCase[Floats]

    @classmethod
    def of(cls, first_order: FirstOrder) -> "Loaded":
        arrays = first_order.structure.arrays
        constant, scaled = (
            first_order.solve(loads).compression * (arrays.L / arrays.EI_L)
            if loads
            else np.zeros((1, len(arrays.L), 1))
            for loads in (arrays.constant, arrays.scaled)
        )
        return cls(first_order.structure, constant, scaled)

    def rho(self, factor: Floats | float) -> Floats:
        return self.constant + factor * self.scaled

    def compression(self, factor: Floats | float) -> Floats:
        """(members, cases): the largest compression in each member."""
        arrays = self.structure.arrays
        return self.rho(factor).max(axis=0) * (arrays.EI_L / arrays.L)

    def bending(self, factor: Floats | float) -> Bending:
        return bending(self.rho(factor), self.structure.arrays.fixity)

    def ceiling(self) -> Floats:
        """A factor by which some member has buckled between its joints; infinite if none does.

        For uniform forces it is the least such factor. For a varying one it is a bound: the load
        that buckles the most compressed part of the member, clamped at both ends.
        """
        most = self.scaled.max(axis=0)
        reach, constant = 1.0, self.constant.min(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            varies = (self.scaled[0] != self.scaled[-1]) | (self.constant[0] != self.constant[-1])
            if varies.any():
                fall = most - self.scaled.min(axis=0)
                reach = np.fmin(1, 0.5 * most / fall)
                most = np.where(most > 0, most - reach * fall, 0)
            per_rho = np.where(most > 0, 1 / most, np.inf)
            clamped = np.where(most > 0, (CLAMPED / reach**2 - constant) * per_rho, np.inf)
            ceiling = clamped.min(axis=0)
            # Springs can lower a member's own root, but never below that of pins.
            fixity = self.structure.arrays.fixity
            rivals = ((np.pi**2 - constant) * per_rho < ceiling) & (fixity.min(axis=0) < 1)
            if len(members := _rows_with(rivals & ~varies)):
                own = (own_root(fixity[:, members]) - constant[members]) * per_rho[members]
                ceiling = np.fmin(ceiling, np.where(varies[members], np.inf, own).min(axis=0))
        return ceiling


def _rows_with(mask: np.ndarray) -> Ints:
    return np.flatnonzero(mask.any(axis=1))
