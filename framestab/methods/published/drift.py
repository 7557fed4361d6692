"""Story methods that take the stiffness from a first-order analysis under lateral loads."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.analysis.linalg.case_matrix import selection
from framestab.methods.base import Estimate
from framestab.methods.frame_view.columns import Columns
from framestab.methods.published.story import (
    linear_factor,
    positive_root,
    require_swaying_stories,
    story_estimate,
)
from framestab.model.arrays import Loads


def lui_stiffness_index(m: ArrayLike) -> Floats:
    """Lui's (1992) eta in EI / L^3; m is the smaller end moment over the larger.

    m is positive in double curvature.
    """
    return np.polyval([4.2, 4.8, 3.0], np.asarray(m, float))


def lui_load_factor(load: ArrayLike, stiffness: ArrayLike, eta: ArrayLike) -> Floats:
    """Lui's (1992) factor from a story's sum of P / L, its shear over drift, and its sum of eta."""
    with np.errstate(divide="ignore"):
        return 1 / np.multiply(load, np.divide(0.2, eta) + np.divide(1.0, stiffness))


def horne_load_factor(load: ArrayLike, stiffness: ArrayLike) -> Floats:
    """Horne's factor (EN 1993-1-1, Eq. 5.2) from a story's sum of P / L and shear over drift."""
    return lui_load_factor(load, stiffness, np.inf)


def aisc_stiffness_reduction(share: ArrayLike) -> Floats:
    """R_M of AISC 360, from the share of a story's load that is on moment-frame columns."""
    return 1 - 0.15 * np.asarray(share, float)


class _Sway(NamedTuple):
    """For each column."""

    drift: Floats  # the mean of its story
    shear: Floats  # of its story
    moments: Floats  # at the foot and the head

    @property
    def stiffness(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.shear / self.drift

    @property
    def steps(self) -> dict[str, ArrayLike]:
        return {"shear": self.shear, "drift": self.drift}


def _sway(columns: Columns) -> _Sway:
    """Push each joint sideways with the gravity load that it hands to the columns."""
    require_swaying_stories(columns)
    arrays, layout = columns._arrays, columns._layout
    foot, head = layout.columns.ends
    P = np.where(columns.braced, 0, columns.P + columns.P_constant)
    pushes = selection(np.append(foot, head), len(arrays.held)).transposed_times(np.vstack([-P, P]))
    nothing = np.zeros((len(arrays.L), 2, 1))
    response = columns._first_order.solve(
        Loads(pushes[:, None] * np.array([[1.0], [0], [0]]), nothing, nothing[:, 0])
    )
    x = response.displacements[:, 0]

    # What springs take from the floors further up does not pass through a story.
    own = columns._on_floors(arrays.springs[:, 0] * x)
    taken = np.zeros_like(own)
    for story, below in sorted(dict(zip(layout.story, layout.floor[foot], strict=True)).items())[
        ::-1
    ]:
        if below >= 0:
            taken[below] += taken[story] + own[story]
    return _Sway(
        drift=columns.story_sum(x[head] - x[foot]) / columns.story_sum(1.0),
        shear=columns.story_sum(P) - taken[layout.story],
        moments=layout.columns.outer(layout.columns.oriented(response.moments)),
    )


def _checked(columns: Columns, sway: _Sway, estimate: Estimate) -> Estimate:
    loaded = ~columns.braced & (columns.story_sum(columns.P / columns.L) > 0)
    odd = loaded & ~((sway.stiffness > 0) & np.isfinite(sway.stiffness))
    reason = "a story does not drift in the direction of its shear"
    return replace(estimate, outside={reason: odd.any(axis=0), **estimate.outside})


def horne(columns: Columns) -> Estimate:
    """`horne`: factor = shear / (drift sum(P / L)), as in EN 1993-1-1, 5.2.1."""
    sway = columns._shared(_sway)
    factor = linear_factor(columns, sway.stiffness, 1 / columns.L)
    return _checked(
        columns, sway, story_estimate(columns, factor, {"P / L": columns.P / columns.L}, sway.steps)
    )


def lui(columns: Columns) -> Estimate:
    """`lui`. A leaning column has no end moments, and so adds load and no eta."""
    columns.restraint()  # refuses a gable
    sway = columns._shared(_sway)
    foot, head = sway.moments
    with np.errstate(divide="ignore", invalid="ignore"):
        m = np.nan_to_num(foot * head / np.maximum(foot**2, head**2))
    eta = np.where(
        columns._pinned.all(axis=0), 0, lui_stiffness_index(m) * columns.EI / columns.L**3
    )
    total = columns.story_sum(eta)
    # Where no column bends, there is no P-delta effect for eta to stand for.
    reduced = lui_load_factor(1.0, sway.stiffness, np.where(total > 0, total, np.inf))
    factor = linear_factor(columns, reduced, 1 / columns.L)
    steps = {"m (smaller end moment / larger)": m.round(12), "eta": eta}  # a pin shows as 0
    return _checked(
        columns, sway, story_estimate(columns, factor, steps, sway.steps | {"sum of eta": total})
    )


def aisc_story_stiffness(columns: Columns, limit: bool = True) -> Estimate:
    """`aisc-story-stiffness`: Horne's factor times R_M = 1 - 0.15 (moment frames' share of P).

    K^2 is not less than Pe drift / (1.7 L H), where H is the column's own shear.
    """
    columns.restraint()  # refuses a gable
    sway = columns._shared(_sway)
    # With constant loads R_M changes with the factor, which makes the criterion a quadratic.
    (sum0, load0, kept0), (sum1, load1, kept1) = (
        (
            columns.story_sum(P / columns.L),
            columns.story_sum(P),
            columns.story_sum(P * aisc_stiffness_reduction(~columns.leaning)),
        )
        for P in (columns.P_constant, columns.P)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b = sum1 * load1, sum0 * load1 + sum1 * load0 - sway.stiffness * kept1
        factor = np.where(
            sum1 > 0, positive_root(a, b, sway.stiffness * kept0 - sum0 * load0), np.inf
        )
        R_M = (kept0 + factor * kept1) / (load0 + factor * load1)
        H = sway.moments.sum(axis=0) / columns.L
        bound = columns.euler_load * sway.drift / (1.7 * columns.L * H)
    least = np.sqrt(np.where(limit & ~columns.leaning & np.isfinite(bound) & (bound > 0), bound, 0))
    steps = {"H (own shear)": H, "least K": least}
    return _checked(
        columns, sway, story_estimate(columns, factor, steps, sway.steps | {"R_M": R_M}, least)
    )
