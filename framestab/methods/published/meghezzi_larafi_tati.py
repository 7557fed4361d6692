"""A braced column restrained by all the rest of the frame (Meghezzi-Larafi and Tati 2016)."""

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.analysis.linalg.case_matrix import CaseMatrix
from framestab.analysis.structure.flexibility import TooWide, pair_flexibilities
from framestab.element.stiffness import bending
from framestab.methods.base import Estimate, NotApplicable
from framestab.methods.frame_view.columns import Columns
from framestab.methods.frame_view.restraint import in_series
from framestab.methods.published.charts import braced_K
from framestab.model.cases import stack

_TRACE = 1e-10  # of EI/L, left on a joint so that one that nothing else holds stays solvable


def remainder_K(
    R_a: ArrayLike, R_b: ArrayLike, gamma_a: ArrayLike = 1.0, gamma_b: ArrayLike = 1.0
) -> Floats:
    """K of a braced column (Eq. 11).

    R is EI/L over the rotational stiffness of the rest of the frame (Eq. 14), and gamma is the
    fixity factor of the column's own connection.
    """
    a, b = (
        in_series(1 / (1 + 3 * np.asarray(R, float)), np.asarray(gamma, float))
        for R, gamma in [(R_a, gamma_a), (R_b, gamma_b)]
    )
    return braced_K(a, b)


def remainder_frame(columns: Columns) -> Estimate:
    """`remainder-frame`."""
    if not columns.braced.any():
        raise NotApplicable("every story sways, and this method is for braced columns")
    R, gamma = _flexibilities(columns), columns._prismatic.fixity
    K = np.where(columns.braced, remainder_K(R[0], R[1], gamma[0], gamma[1]), np.nan)
    steps = {"R foot (Eq. 14)": R[0], "R head (Eq. 14)": R[1]}
    steps |= {"gamma foot (Eq. 5)": gamma[0], "gamma head (Eq. 5)": gamma[1], "K (Eq. 11)": K}
    notes = columns._note(~columns.braced, "Columns that sway are left out, and may govern: {}.")
    return Estimate(K, notes, [columns._working(steps)])


def _flexibilities(columns: Columns) -> Floats:
    """The pair of R: the joints' rotations under opposite unit moments, with a link for the column.

    Taking out a column's bending stiffness k turns the whole frame's 2 x 2 flexibility F at its
    ends into (1 - F k)^-1 F, so that one factorisation serves all columns.
    """
    try:
        F = pair_flexibilities(columns._loaded.structure, _end_rotations(columns))
    except TooWide as error:
        raise NotApplicable(str(error)) from None
    F = F * (columns.EI / columns.L)[..., None, None]
    own, pinned = columns._prismatic.fixity, columns._pinned
    k = bending(np.zeros((1, 1, 1)), own * np.ones_like(columns.L)).matrix()[..., :2, :2]
    # A joint that only this column holds takes no moment, so any spring will do to keep it still.
    kept = np.moveaxis(np.where(pinned & (own[..., :1] > 0), 1, _TRACE), 0, -1)
    moments = np.moveaxis(~pinned * np.array([1.0, -1.0])[:, None, None], 0, -1)[..., None]
    rotations = np.linalg.solve(np.eye(2) - F @ (k - kept[..., None] * np.eye(2)), F @ moments)
    R = np.moveaxis((rotations * moments)[..., 0], -1, 0)
    return np.where(pinned | (abs(R) > 0.1 / _TRACE), np.inf, np.maximum(R, 0))


def _end_rotations(columns: Columns) -> CaseMatrix:
    """Two rows for each column: the rotations of its joints from its chord."""
    foot, head = 3 * columns._layout.columns.ends
    count, tilt = len(foot), 1 / columns.L
    places = np.array([foot + 2, foot, head, head + 2, foot, head]).T.ravel()
    values = stack(*(np.ones((count, 1)), -tilt, tilt) * 2).swapaxes(0, 1).reshape(6 * count, -1)
    shape = 2 * count, columns._arrays.held.size
    return CaseMatrix(shape, np.arange(6 * count) // 3, places, values)
