"""The lowest mode in which each compressed member takes part."""

from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np

from framestab._types import Floats, Ints
from framestab.analysis.buckling.higher_roots import higher_roots
from framestab.analysis.buckling.modes import Eigenspace
from framestab.analysis.buckling.participation import members_in
from framestab.analysis.buckling.prestress import Prestressed
from framestab.analysis.buckling.root_count import Root, shapes_at

MOST_MODES = 60


@dataclass(frozen=True)
class OwnModes:
    number: Ints  # (members,): of each one's mode, from 1; 0 if it has none
    factor: Floats  # NaN there
    missing: Ints  # the compressed members for which the search gave up
    searched: int  # modes
    reached: float  # the factor of the last of them


def own_modes(prestressed: Prestressed, first: Root, space: Eigenspace) -> OwnModes:
    waiting = prestressed.compression(first.value)[:, 0] > 0
    number, factor = np.zeros(len(waiting), np.intp), np.full(len(waiting), np.nan)
    passed = 0
    for root, _ in groupby(chain([first], higher_roots(prestressed, first))):
        space = shapes_at(prestressed, root, passed)
        found = members_in(space) & waiting
        number[found], factor[found] = passed + 1, root.value
        waiting &= ~found
        passed += space.x.shape[1]
        if not waiting.any() or passed >= MOST_MODES:
            break
    return OwnModes(number, factor, np.flatnonzero(waiting), passed, root.value)
