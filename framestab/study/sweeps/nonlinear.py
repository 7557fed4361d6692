"""The exact answers of a sweep's cases, where nonlinear connections make each a loading path."""

import numpy as np

from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.status import Status
from framestab.analysis.load_path.loading import PastLimit
from framestab.errors import ModelError
from framestab.model.arrays import FrameArrays
from framestab.model.cases import take
from framestab.model.frame import Frame, with_arrays
from framestab.study.sweeps.exact import Exact

CHUNK = 4  # cases that are handed to a worker at a time


def nonlinear_exact(
    frame: Frame, arrays: FrameArrays, frozen_at: float | None, with_governs: bool
) -> Exact:
    """The limits of the cases in `arrays`, or their roots with the tangents frozen at a level."""
    shape = len(arrays.L), arrays.cases
    status, factor = np.full(arrays.cases, Status.OK.value), np.full(arrays.cases, np.nan)
    compression, governs = np.full(shape, np.nan), np.zeros(shape, bool)
    for case in range(arrays.cases):
        try:
            result = buckle(with_arrays(frame, take(arrays, np.array([case]))), frozen_at=frozen_at)
        except PastLimit:
            status[case], factor[case] = Status.BUCKLED, 0
        except ModelError:  # the path was lost, or left a polynomial's range
            status[case] = Status.ILL_CONDITIONED
        else:
            if result.load_factor is None:
                status[case], factor[case] = Status.NO_COMPRESSION, np.inf
                continue
            factor[case] = result.load_factor
            compression[:, case] = np.array(list(result.compression.values()), float)
            if with_governs:
                governs[:, case] = list(result.governs.values())
    return Exact(status, factor, compression, governs if with_governs else None)
