"""The lowest critical load factor of each case, or the reason why it has none."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from framestab._types import Floats, Ints
from framestab.analysis.buckling.lowest_root import lowest_roots, passed_own_root
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.structure.first_order import FirstOrder
from framestab.analysis.structure.numbering import Structure
from framestab.model.cases import take

_NO_ANSWER = 0.05  # bounds further apart than this share say nothing that could be used


class Status(IntEnum):
    OK = 0
    NO_COMPRESSION = 1
    MECHANISM = 2
    BUCKLED = 3  # by the constant loads alone
    ILL_CONDITIONED = 4
    INVALID = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True)
class Critical:
    first_order: FirstOrder
    loaded: Loaded
    status: Ints
    factor: Floats  # 0 if the frame cannot stand, infinite if it never buckles, NaN if unknown
    lower: Floats
    upper: Floats


def critical(structure: Structure) -> Critical:
    cases = structure.arrays.cases
    first_order = FirstOrder(structure)
    loaded = Loaded.of(first_order)
    factors = first_order.factors
    status = np.full(cases, Status.OK.value)
    ceiling = np.broadcast_to(loaded.ceiling(), cases)
    status[np.isinf(ceiling)] = Status.NO_COMPRESSION
    if loaded.constant.any():
        k = loaded.bending(np.zeros(cases))
        factors = structure.factorise(k, like=factors)
        status[~factors.positive | passed_own_root(k) | (ceiling <= 0)] = Status.BUCKLED
    status[first_order.swamped] = Status.ILL_CONDITIONED
    status[first_order.mechanism] = Status.MECHANISM

    results = np.where(status == Status.NO_COMPRESSION, np.inf, np.zeros((3, cases)))
    if len(sound := np.flatnonzero(status == Status.OK)):
        given = loaded, ceiling, factors, first_order.diagonal, first_order.softest
        if len(sound) < cases:
            given = (
                take(loaded, sound),
                ceiling[sound],
                factors.take(sound),
                take(first_order.diagonal, sound),
                take(first_order.softest, sound),
            )
        roots = lowest_roots(*given)
        results[:, sound] = roots.value, roots.lower, roots.upper
        status[sound[roots.upper - roots.lower > _NO_ANSWER * roots.value]] = Status.ILL_CONDITIONED
    results[:, status == Status.ILL_CONDITIONED] = np.nan
    return Critical(first_order, loaded, status, *results)


def effective_length_factor(euler_load: Floats, compression: Floats) -> Floats:
    """K = sqrt(Pe / P), or NaN where there is no compression."""
    return np.sqrt(euler_load / np.where(compression > 0, compression, np.nan))
