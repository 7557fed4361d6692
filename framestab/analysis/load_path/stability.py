"""Whether an equilibrium is stable: the tangent stiffness, with the change of the axial forces.

That change makes the tangent unsymmetric, so its pivots do not count its negative eigenvalues.
The sign of the determinant shows an odd number of them, and the eigenvalues nearest to zero,
which are those that have just crossed it, show a multiple root.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from framestab._types import Floats, Ints

_SHAPES = 6  # iterated together
_ITERATIONS = 3
_ROUNDING = 1e-6  # the share of the largest flexibility below which another has no sure sign


class Softest(NamedTuple):
    stiffness: float  # the size of the eigenvalue that is negative, or else nearest to zero
    negative: int  # how many were found to be
    shapes: Floats  # (motions, shapes): of the negative ones, or else of the softest


@dataclass(frozen=True)
class Tangent:
    factors: Any  # SuperLU's, or None if there are no unknowns

    @classmethod
    def of(cls, jacobian: csc_array) -> "Tangent | None":
        """None if the matrix is singular."""
        if not np.isfinite(jacobian.data).all():
            return None
        try:
            return cls(splu(jacobian) if jacobian.shape[0] else None)
        except RuntimeError:
            return None

    def solve(self, loads: Floats) -> Floats:
        return self.factors.solve(loads) if self.factors else loads

    def sign(self) -> int:
        """Of the determinant."""
        if not self.factors:
            return 1
        swaps = _swaps(self.factors.perm_r[self.factors.perm_c])
        return -1 if (swaps + np.count_nonzero(self.factors.U.diagonal() < 0)) % 2 else 1

    def softest(self, elastic: csr_array) -> Softest:
        """By subspace iteration on the motions, with eigenvalues relative to `elastic`."""
        motions = elastic.shape[0]
        if not motions:
            return Softest(1.0, 0, np.zeros((0, 1)))
        loads = np.zeros((self.factors.shape[0], min(_SHAPES, motions)))
        loads[:motions] = np.random.default_rng(0).standard_normal(loads[:motions].shape)
        moved = self.solve(loads)[:motions]
        for _ in range(_ITERATIONS):
            basis = np.linalg.qr(moved)[0]
            loads[:motions] = pushed = elastic @ basis
            moved = self.solve(loads)[:motions]
        values, vectors = np.linalg.eig(np.linalg.solve(pushed.T @ basis, pushed.T @ moved))
        sizes = abs(values)
        found = np.flatnonzero(values.real < -_ROUNDING * sizes.max())
        found = found[abs(values.imag[found]) < 1e-3 * sizes[found]]
        if len(found):  # one that has not converged proves nothing about an unsymmetric matrix
            shapes = basis @ vectors[:, found]
            misses = moved @ vectors[:, found] / values[found] - shapes
            miss, size = (abs((x.conj() * (elastic @ x)).sum(axis=0)) for x in (misses, shapes))
            found = found[miss < 0.25 * size]
        chosen = found[np.argsort(sizes[found])] if len(found) else np.array([sizes.argmax()])
        # Rounding may turn a double root into a complex pair, whose parts span the same shapes.
        mixed = vectors[:, chosen].real + vectors[:, chosen].imag
        return Softest(float(1 / sizes[chosen[0]]), len(found), basis @ mixed)


def _swaps(permutation: Ints) -> int:
    """How many exchanges make it up: its length less the number of its cycles."""
    places = np.arange(len(permutation))
    lowest = places
    for _ in range(len(permutation).bit_length()):
        lowest, permutation = np.minimum(lowest, lowest[permutation]), permutation[permutation]
    return int(np.count_nonzero(lowest != places))
