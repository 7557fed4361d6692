"""Tells a mechanism from a frame whose stiffnesses merely differ too much for rounding."""

from dataclasses import replace

import numpy as np

from framestab._types import Floats, Mask
from framestab.analysis.structure.numbering import Structure, dot

_SHIFT = 1e-13  # keeps the factorisation of a singular matrix from failing
_ITERATIONS = 5
# A mechanism's share is near the square of the machine epsilon, and a real frame's far above this.
_FREE = 1e-21


def scattered(size: int) -> Floats:
    """A fixed vector without pattern, so that no symmetry of a frame hides a mode from it."""
    return np.sin(np.arange(1.0, size + 1) ** 2)[:, None] + 0.25


def stiffness_share(energy: Floats, diagonal: Floats, x: Floats) -> Floats:
    """The stiffness of a shape as a share of the terms that rounding acts on."""
    return energy / dot(diagonal, x * x)


def free_motion(structure: Structure) -> tuple[Mask, Floats]:
    """Which cases are mechanisms, and the softest motion of each.

    Whether a frame can move depends on its shape and its pins alone. So every stiffness is set
    to about one, and no large one can swamp a small one.
    """
    arrays = structure.arrays
    stretching = np.count_nonzero(arrays.stretches)
    per_length = np.ones_like(structure.axial * arrays.L[:1]) / arrays.L.mean(axis=0) ** 2
    per_length[stretching:][structure.sprung % 3 == 2] = 1
    plain = replace(structure, axial=per_length * (structure.axial > 0))
    k = structure.members.skeleton()
    layout, stored = plain.assemble.layout, plain.stored(k)
    diagonal = stored[layout.diagonal()]
    diagonal = np.where(diagonal > 0, diagonal, 1.0)
    stored[layout.diagonal()] += _SHIFT * diagonal
    factors = layout.factorise(stored, structure.arrays.cases)
    x: Floats = scattered(plain.size) / np.sqrt(diagonal)
    for _ in range(_ITERATIONS):
        x = factors.solve(diagonal * x)
        x /= abs(x).max(axis=0)
    return stiffness_share(plain.energy(k, plain.deform(x)), diagonal, x) < _FREE, x
