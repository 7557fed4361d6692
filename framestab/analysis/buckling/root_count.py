"""The count of critical factors below a trial one (Wittrick and Williams 1971)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsytrf
from scipy.sparse import csc_array

from framestab._types import Floats
from framestab.analysis.buckling.cutting import cut, piece_counts
from framestab.analysis.buckling.modes import Eigenspace, eigenspace
from framestab.analysis.buckling.prestress import Prestressed
from framestab.analysis.linalg.factorisation import symmetric_lu

_DENSE = 600  # unknowns up to which the pivoted dense factorisation is affordable
MOST_SHAPES = 200  # of one multiple root


class Root(NamedTuple):
    value: float
    lower: float
    upper: float


class Count(NamedTuple):
    negative_pivots: int
    member_roots: int  # passed by members whose joints are held still
    log_determinant: float  # of |det K|

    @property
    def roots(self) -> int:
        return self.negative_pivots + self.member_roots


def count(prestressed: Prestressed, factor: float) -> Count:
    k = prestressed.bending(factor)
    pivots = _pivots(prestressed.structure.matrix(k))
    if pivots is None:  # an exact zero, which the next float will not meet again
        return count(prestressed, factor * (1 - 1e-14) - 1e-300)
    with np.errstate(divide="ignore"):
        log_determinant = float(np.log(abs(pivots)).sum())
    own = 0 if k.roots is None else int(k.roots.sum())
    return Count(int(np.count_nonzero(pivots < 0)), own, log_determinant)


def determinant_curve(prestressed: Prestressed, factors: Floats) -> Floats:
    """(3, factors): the three numbers of `Count` at each."""
    return np.array([count(prestressed, factor) for factor in factors]).T


def shapes_at(prestressed: Prestressed, root: Root, passed: int = 0) -> Eigenspace:
    """All the modes of a root that has `passed` others below it."""
    pieces = cut(prestressed, piece_counts(prestressed, root.upper))
    multiplicity = count(pieces.prestressed, root.upper).roots - passed
    return eigenspace(pieces, root.value, min(max(multiplicity, 1), MOST_SHAPES))


def _pivots(matrix: csc_array) -> Floats | None:
    """Numbers with the signs of the matrix's eigenvalues, whose product is its determinant."""
    size = matrix.shape[0]
    if size > _DENSE:
        factors = symmetric_lu(matrix)
        return factors.U.diagonal() if factors else None
    if size == 0:
        return np.empty(0)
    factor, interchanges, _ = dsytrf(matrix.toarray(), lower=1)
    pivots = factor.diagonal().copy()
    # Bunch and Kaufman's 2 x 2 pivots each have one eigenvalue of either sign.
    first = np.flatnonzero(interchanges < 0)[::2]
    pivots[first] = pivots[first] * pivots[first + 1] - factor[first + 1, first] ** 2
    pivots[first + 1] = 1
    return pivots
