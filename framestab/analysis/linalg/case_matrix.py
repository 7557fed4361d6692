"""Sparse matrices whose pattern is shared by all cases, while their values may differ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from framestab._types import Floats, Ints, PerCase, Shared

# A sum of direction cosines this much smaller than its terms is a zero spoilt by rounding.
CANCELLED = 1e-11

_DENSE = 1_000  # entries up to which BLAS multiplies sooner than a sparse matrix


@dataclass(frozen=True)
class CaseMatrix:
    """Entries in order of their rows. One place may be given more than once."""

    shape: tuple[int, int]
    rows: Shared[Ints]
    columns: Shared[Ints]
    values: PerCase[Floats]  # (entries, cases)

    @cached_property
    def starts(self) -> Ints:
        """Where each row's entries start, and where the last ones end."""
        return np.concatenate([[0], np.bincount(self.rows, minlength=self.shape[0]).cumsum()])

    def __matmul__(self, x: Floats) -> Floats:
        return self._forward(x)

    def transposed_times(self, y: Floats) -> Floats:
        return self._backward(y)

    @cached_property
    def _forward(self) -> "_Product":
        return _Product(self.shape, self.rows, self.columns, self.values)

    @cached_property
    def _backward(self) -> "_Product":
        return _Product(self.shape[::-1], self.columns, self.rows, self.values)

    def entries_of(self, rows: Ints) -> tuple[Ints, Ints]:
        """For each entry in the given rows: which of them it is in, and its own index."""
        first = self.starts[rows]
        counts = self.starts[rows + 1] - first
        owner = np.repeat(np.arange(len(rows)), counts)
        return owner, np.arange(len(owner)) + (first - counts.cumsum() + counts)[owner]

    def products(self, left: Ints, right: Ints) -> tuple[Ints, Ints, Ints]:
        """Every pair of an entry in row left[k] and one in row right[k]: k, and the two."""
        k, first = self.entries_of(left)
        pair, second = self.entries_of(right[k])
        return k[pair], first[pair], second

    def times(self, other: "CaseMatrix") -> "CaseMatrix":
        """The product, with each place given once and with no zeros."""
        mine, theirs = other.entries_of(self.columns)
        shape = self.shape[0], other.shape[1]
        places = self.rows[mine] * shape[1] + other.columns[theirs]
        order = np.argsort(places, kind="stable")
        places, terms = places[order], self.values[mine[order]] * other.values[theirs[order]]
        if len(places):
            first = np.flatnonzero(np.concatenate([[True], places[1:] != places[:-1]]))
            sums = np.add.reduceat(terms, first)
            sums[abs(sums) <= CANCELLED * np.maximum.reduceat(abs(terms), first)] = 0
            kept = sums.any(axis=1)
            places, terms = places[first[kept]], sums[kept]
        return CaseMatrix(shape, *np.divmod(places, max(shape[1], 1)), terms)


@dataclass(frozen=True)
class _Product:
    """Adds `values` times the `sources` of a vector to the `targets` of the result."""

    shape: tuple[int, int]
    targets: Ints
    sources: Ints
    values: Floats

    def __call__(self, x: Floats) -> Floats:
        if self.values.shape[1] > 1:
            return self._sums @ (self.values * x[self.sources])
        if x.shape[1] > 1 and self.shape[0] * self.shape[1] <= _DENSE:
            with np.errstate(invalid="ignore"):  # a case that has overflowed is of no account
                return self._dense @ x
        if x.shape[1] > 1 or not len(self.values):
            return self._matrix @ x
        # For one vector, building a SciPy matrix costs more than it saves.
        terms = self.values[:, 0] * x[:, 0][self.sources]
        return np.bincount(self.targets, terms, self.shape[0])[:, None]  # type: ignore[return-value]

    @cached_property
    def _matrix(self) -> Any:
        return csr_array((self.values[:, 0], (self.targets, self.sources)), self.shape)

    @cached_property
    def _dense(self) -> Floats:
        matrix = np.zeros(self.shape)
        np.add.at(matrix, (self.targets, self.sources), self.values[:, 0])
        return matrix

    @cached_property
    def _sums(self) -> Any:
        count = len(self.targets)
        return csr_array((np.ones(count), (self.targets, np.arange(count))), (self.shape[0], count))


def selection(sources: Ints, width: int) -> CaseMatrix:
    """The matrix that copies entry `sources[i]` of a vector to place i, or zero for -1."""
    rows = np.flatnonzero(sources >= 0)
    return CaseMatrix((len(sources), width), rows, sources[rows], np.ones((len(rows), 1)))


def identity(size: int) -> CaseMatrix:
    return selection(np.arange(size), size)
