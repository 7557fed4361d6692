"""A single case whose members carry given axial forces, as a linear frame."""

import numpy as np

from framestab.analysis.linalg.factorisation import Solver
from framestab.analysis.structure.numbering import Basic, Structure
from framestab.element.members import Bending, UnderLoad


def held_forces(under: UnderLoad, structure: Structure) -> Basic:
    """The members' fixed-end forces."""
    a, b, c = under.fixed_end_forces
    return Basic(a, b, c, np.zeros((len(structure.axial), 1)))


def stable_solver(structure: Structure, stiffness: Bending) -> Solver | None:
    """None if the frame has buckled."""
    if has_buckled(stiffness):
        return None
    factors = structure.factorise(stiffness)
    return factors.solve if factors.positive[0] else None


def has_buckled(stiffness: Bending) -> bool:
    """Whether a member has, between its joints."""
    return stiffness.roots is not None and bool(stiffness.roots.any())
