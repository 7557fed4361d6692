"""Assembles K = B' D B, with the map from the entries of D to those of K built only once."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array

from framestab._types import Floats, Ints, Shared
from framestab.analysis.linalg.case_matrix import CaseMatrix
from framestab.analysis.linalg.factorisation import Band, Layout, Scattered

_NARROW = 6  # a band that no ordering would improve enough to pay for itself


@dataclass(frozen=True)
class Assembler:
    strains: CaseMatrix  # B, with its columns in the order of K
    order: Shared[Ints]  # the column of the given B that each of those was
    layout: Layout
    spread: CaseMatrix  # a row for each coefficient, a column for each entry of K that is filled
    filled: Shared[Ints]  # the places of those among the stored entries

    def __call__(self, coefficients: Floats) -> Floats:
        """The stored entries of K, which lie in memory as their factorisation will want them."""
        values = self.spread.transposed_times(coefficients)
        cases = values.shape[1]
        if self.layout.suits_together(cases):
            stored = np.zeros((self.layout.entries, cases))
        else:
            stored = np.zeros((cases, self.layout.entries)).T
        stored[self.filled] = values
        return stored


def assembler(strains: CaseMatrix, left: Ints, right: Ints) -> Assembler:
    """For a symmetric D whose coefficient k stands at (left[k], right[k]) and its mirror image."""
    coefficient, first, second = strains.products(left, right)
    on_diagonal = (left == right)[coefficient]
    kept = np.flatnonzero(~on_diagonal | (first <= second))
    coefficient, first, second = coefficient[kept], first[kept], second[kept]
    i, j = strains.columns[first], strains.columns[second]
    weights = strains.values[first] * strains.values[second]
    weights[(i == j) & ~on_diagonal[kept]] *= 2

    size = strains.shape[1]
    order = _narrowest_order(size, i, j)
    rank = np.argsort(order)
    i, j = rank[i], rank[j]
    rows, columns = np.maximum(i, j), np.minimum(i, j)
    width = int((rows - columns).max(initial=0)) + 1
    layout: Layout
    if width <= 32 or width**2 <= 16 * size:  # a square grid of nodes has width^2 = 3 size
        layout, places = Band(size, width), columns * width + (rows - columns)
    else:
        layout, places = Scattered.of(size, rows, columns)
    used = np.zeros(layout.entries, bool)
    used[places] = True
    filled, number = np.flatnonzero(used), np.empty(layout.entries, np.intp)
    number[filled] = np.arange(len(filled))
    spread = CaseMatrix((len(left), len(filled)), coefficient, number[places], weights)
    return Assembler(replace(strains, columns=rank[strains.columns]), order, layout, spread, filled)


def _narrowest_order(size: int, i: Ints, j: Ints) -> Ints:
    """The given order of the unknowns, or reverse Cuthill-McKee's if its band is narrower."""
    given = np.arange(size)
    width = abs(i - j).max(initial=0)
    if width <= _NARROW:
        return given
    from scipy.sparse.csgraph import reverse_cuthill_mckee  # a small frame is spared its import

    graph = coo_array((np.ones(len(i), bool), (i, j)), (size, size)).tocsr()
    order = reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True).astype(np.intp)
    rank = np.argsort(order)
    return order if abs(rank[i] - rank[j]).max() < width else given
