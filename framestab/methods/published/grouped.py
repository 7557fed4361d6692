"""Sums, minima and roots over groups of columns, for all cases at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats, Ints


def _reduced(operation: np.ufunc, group: Ints, values: ArrayLike) -> Floats:
    order = np.argsort(group, kind="stable")
    _, first, place = np.unique(group[order], return_index=True, return_inverse=True)
    rows = np.asarray(values, float) + np.zeros((len(group), 1))
    return operation.reduceat(rows[order], first)[place[np.argsort(order)]]


def group_sum(group: Ints, values: ArrayLike) -> Floats:
    """For each row, the sum of `values` over the rows of its group."""
    return _reduced(np.add, group, values)


def group_least(group: Ints, values: ArrayLike) -> Floats:
    """For each row, the least of `values` over the rows of its group."""
    return _reduced(np.minimum, group, values)


def first_root(margin: Callable[[Floats], Floats], upper: Floats) -> Floats:
    """The factor up to `upper` at which a falling `margin` is used up, for every entry at once.

    It is 0 where there is no margin to start with, and `upper` where some is left there. `margin`
    takes and gives whole arrays, since the rows of a group share it.
    """
    from scipy.optimize import elementwise  # it takes longer to load than most frames to solve

    at_start = margin(np.zeros_like(upper))
    upper = np.broadcast_to(upper, np.broadcast_shapes(upper.shape, at_start.shape))
    factors = np.where(at_start > 0, upper, 0.0)
    sought = np.flatnonzero((at_start > 0) & (margin(factors) < 0))
    trial = factors.copy()

    def some(factor: Floats, entries: Ints) -> Floats:
        trial.flat[entries] = factor
        return margin(trial).flat[entries]

    if len(sought):
        bracket = np.zeros(len(sought)), factors.flat[sought]
        found = elementwise.find_root(some, bracket, args=(sought,))
        factors.flat[sought] = found.x
    return factors
