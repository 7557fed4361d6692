"""The axes of supports, which may be turned from the global ones."""

import numpy as np

from framestab._types import Mask
from framestab.analysis.linalg.case_matrix import CANCELLED, CaseMatrix
from framestab.model.arrays import FrameArrays
from framestab.model.cases import stack


def skew_nodes(arrays: FrameArrays) -> Mask:
    if arrays.support_angle is None:
        return np.zeros(len(arrays.held), bool)
    return np.asarray(arrays.support_angle.any(axis=1))


def to_global(arrays: FrameArrays, local: CaseMatrix) -> CaseMatrix:
    """A matrix that gives displacements in the supports' axes, turned to give global ones."""
    return local if arrays.support_angle is None else _turning(arrays, 1).times(local)


def from_global(arrays: FrameArrays, local: CaseMatrix) -> CaseMatrix:
    """A matrix that takes displacements in the supports' axes, turned to take global ones."""
    return local if arrays.support_angle is None else local.times(_turning(arrays, -1))


def _turning(arrays: FrameArrays, sense: int) -> CaseMatrix:
    assert arrays.support_angle is not None
    cos, sin = (f(sense * arrays.support_angle) for f in (np.cos, np.sin))
    cos, sin = cos * (abs(cos) > CANCELLED), sin * (abs(sin) > CANCELLED)
    first = 3 * np.arange(len(cos))[:, None]
    values = stack(cos, -sin, sin, cos, np.ones((len(cos), 1))).swapaxes(0, 1)
    return CaseMatrix(
        (arrays.held.size, arrays.held.size),
        (first + np.array([0, 0, 1, 1, 2])).ravel(),
        (first + np.array([0, 1, 0, 1, 2])).ravel(),
        values.reshape(5 * len(cos), -1),
    )
