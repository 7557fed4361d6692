"""The exact answers of many cases, as the scoring of methods needs them."""

from typing import NamedTuple

import numpy as np

from framestab._types import Floats, Ints, Mask
from framestab.analysis.buckling.participation import governing_members
from framestab.analysis.buckling.status import Critical, Status


class Exact(NamedTuple):
    status: Ints  # (cases,)
    factor: Floats  # 0 if the frame cannot stand, infinite if it never buckles, NaN if unknown
    compression: Floats  # (members, cases) at that factor; NaN without a root
    governs: Mask | None  # (members, cases): those that take part in the first mode, if asked for

    @property
    def has_root(self) -> Mask:
        return (self.factor > 0) & np.isfinite(self.factor)


def linear_exact(critical: Critical, with_compression: bool, with_governs: bool) -> Exact:
    compression = np.full((1, 1), np.nan)
    if with_compression:
        root = np.where(critical.status == Status.OK, critical.factor, np.nan)
        compression = critical.prestressed.compression(root)
    governs = governing_members(critical) if with_governs else None
    return Exact(critical.status, critical.factor, compression, governs)
