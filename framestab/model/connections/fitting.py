"""Connection laws from test data."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.errors import Mistake, ModelError, ModelWarning, Problem
from framestab.model.connections.laws import CurveLaw, PowerLaw

_LARGEST_ROTATION = 1.0  # radians; no test goes near it
_SHAPES = (0.1, 50.0)  # the range of n in which a fit means something


def curve_through(rotations: ArrayLike, moments: ArrayLike) -> CurveLaw:
    """A smooth curve through test data, with rotations in radians. Its slope is never negative.

    Points past the largest moment are left out, and neighbours whose moments fall are replaced
    by their mean. A `ModelWarning` says so.
    """
    try:
        law, change = rising_curve(rotations, moments)
    except Mistake as mistake:
        raise ModelError(mistake.at("points")) from None
    if change:
        warnings.warn(str(change.at("points")), ModelWarning, stacklevel=2)
    return law


def rising_curve(rotations: ArrayLike, moments: ArrayLike) -> tuple[CurveLaw, Mistake | None]:
    """The curve, and what had to be changed in the data."""
    t, M = tidied(rotations, moments)
    kept = np.flatnonzero(M.max() == M)[-1] + 1
    changes = [f"{len(t) - kept} past the largest moment left out"] if kept < len(t) else []
    t, repeat, counts = np.unique(t[:kept], return_inverse=True, return_counts=True)
    M = np.bincount(repeat, M[:kept]) / counts
    if (np.diff(M) < 0).any():
        from scipy.optimize import isotonic_regression

        pooled = isotonic_regression(M, weights=counts)
        first = pooled.blocks[:-1]
        t, M = np.add.reduceat(t * counts, first) / pooled.weights, pooled.x[first]
    if len(t) < kept:
        changes.append(f"{kept - len(t)} merged with a neighbour")
    law = CurveLaw(tuple(t.tolist()), tuple(M.tolist()))
    cause = f"the curve can neither fall nor jump, so it misses some points: {', '.join(changes)}"
    return law, Mistake(cause, "Check the data, or fit a power model.") if changes else None


def fit_power_law(rotations: ArrayLike, moments: ArrayLike) -> PowerLaw:
    """The power model with the least squares of the errors in moment. Rotations are in radians."""
    from scipy.optimize import least_squares

    try:
        t, M = tidied(rotations, moments)
    except Mistake as mistake:
        raise ModelError(mistake.at("points")) from None
    if len(np.unique(t)) < 3:
        cause = "R, Mu and n need at least three points beside the origin"
        raise ModelError(Problem("points", cause, "Add points, or use them as a curve."))
    scale = np.array([(M / t).max(), M.max(), 1.0])
    lowest, highest = np.log([1e-3, 1e-3, _SHAPES[0]]), np.log([1e3, 1e3, _SHAPES[1]])

    def law(logarithms: Floats) -> PowerLaw:
        return PowerLaw(*(scale * np.exp(logarithms)).tolist())

    def errors(logarithms: Floats) -> Floats:
        return (law(logarithms).moment(t) - M) / scale[1]

    fits = (
        least_squares(
            errors,
            np.log([1, 1.1, n]),
            bounds=(lowest, highest),
            xtol=1e-14,
            ftol=1e-14,
            gtol=1e-14,
        )
        for n in (0.7, 1.5, 4.0)
    )
    best = min(fits, key=lambda fit: fit.cost)
    sizes = np.linalg.svd(np.asarray(best.jac), compute_uv=False)
    if sizes[-1] < 1e-6 * sizes[0] or (np.minimum(best.x - lowest, highest - best.x) < 1e-3).any():
        raise ModelError(
            Problem(
                "points",
                "the data do not settle R, Mu and n: they must bend over smoothly",
                'Add points around the knee, or use model = "curve" or "bilinear".',
            )
        )
    return law(best.x)


def tidied(rotations: ArrayLike, moments: ArrayLike) -> tuple[Floats, Floats]:
    """The points as positive numbers in order of rotation, without the origin."""
    try:
        t, M = points = np.array([rotations, moments], float)
    except (TypeError, ValueError):
        t = points = np.array(np.nan)
    if t.ndim != 1 or not np.isfinite(points).all():
        cause = "the rotations and moments are not two equally long lists of finite numbers"
        raise Mistake(cause, "Give one moment for each rotation.")
    moved = points.any(axis=0)
    t, M = (values[moved] * np.sign(values.sum()) for values in (t, M))
    if len(t) < 1:
        raise Mistake("there is no point beside the origin", "Give rotations with their moments.")
    if len(wrong := np.flatnonzero((t <= 0) | (M <= 0))):
        rotation, moment = points[:, moved][:, wrong[0]]
        raise Mistake(
            f"the point ({rotation:g}, {moment:g}) lies on an axis, or across one from the others",
            "Give one direction of bending, from the origin; the other is its mirror image.",
        )
    if t.max() > _LARGEST_ROTATION:
        raise Mistake(
            f"a rotation of {t.max():g} radians cannot be meant",
            "Give each point as [rotation, moment], and name the unit if it is mrad or deg.",
        )
    order = np.lexsort((M, t))
    return t[order], M[order]
