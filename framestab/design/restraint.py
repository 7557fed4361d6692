"""Lui and Chen's effective length factors, for a braced column with equal end restraints."""

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.design.curves import not_negative
from framestab.errors import Mistake, ModelError
from framestab.model.sections.shapes import read_axis

STOCKY = 0.5  # up to this slenderness yielding governs, and restraint gains next to nothing


def restrained_K(alpha: ArrayLike) -> Floats:
    """K of an imperfect column (Lui and Chen, Eq. 3).

    `alpha` is the end restraint, a moment per radian, over the column's plastic moment (Eq. 2, 6).
    """
    alpha = not_negative("alpha", alpha)
    return np.where(alpha <= 23, 1 - 0.017 * alpha, 0.6)[()]


def elastic_K(restraint: ArrayLike) -> Floats:
    """K of a perfect elastic column between springs of so many EI/L (Lui and Chen, Eq. 4)."""
    restraint = not_negative("restraint", restraint)
    # With u = pi/K the equation is u = pi + 2 atan(restraint/u), which contracts by 1/pi or more.
    u = np.full_like(restraint, np.pi)
    for _ in range(33):
        u = np.pi + 2 * np.arctan(restraint / u)
    return np.pi / u


def relative_stiffness(R: ArrayLike, EI_L: ArrayLike) -> Floats:
    """A connection R in series with a beam in single curvature (Lui and Chen, Eq. 5)."""
    with np.errstate(divide="ignore"):
        return 1 / (1 / not_negative("R", R) + 0.5 / not_negative("EI_L", EI_L))


def design_K(slenderness: ArrayLike, axis: str) -> Floats:
    """K for simple connections, from the slenderness at K = 1 (Lui and Chen, Eq. 6 and 7)."""
    try:
        K = {"strong": 0.95, "weak": 0.90}[read_axis(axis)]
    except Mistake as mistake:
        raise ModelError(mistake.at("axis")) from None
    return np.where(not_negative("slenderness", slenderness) > STOCKY, K, 1.0)[()]
