"""The rotational restraint that beams and supports give the ends of columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.analysis.linalg.case_matrix import selection
from framestab.methods.frame_view.chains import Chains
from framestab.methods.frame_view.layout import Layout
from framestab.model.arrays import FrameArrays, fixity_factor, spring_stiffness
from framestab.model.cases import stack


def beam_restraint(near: ArrayLike, far: ArrayLike, v: ArrayLike = 1.0) -> Floats:
    """A beam's rotational stiffness at its near end, in EI/L (Xu and Liu 2002, Eq. 11).

    `near` and `far` are its end-fixity factors, and `v` is the far joint's rotation over the near
    one's: 1 in a sway mode, -1 in a braced one, and 0 if the far joint is held.
    """
    r1, r2 = np.asarray(near, float), np.asarray(far, float)
    return 6 * r1 * (2 + np.multiply(v, r2)) / (4 - r1 * r2)


def in_series(first: Floats, second: Floats) -> Floats:
    """The fixity factor of two springs, one after the other, on the same member."""
    with np.errstate(divide="ignore"):
        return 1 / (1 / first + 1 / second - 1)


class Prismatic(NamedTuple):
    L: Floats
    EI: Floats
    fixity: Floats  # (2, chains, cases)


def prismatic(chains: Chains, arrays: FrameArrays) -> Prismatic:
    """For each chain, the prismatic member on end springs that has its end flexibilities.

    For pieces of one section, rigidly joined, that is the chain itself. A hinge inside gives NaN.
    """
    L, EI, r = arrays.L[chains.members], arrays.EI[chains.members], chains.oriented(arrays.fixity)
    if chains.uncut:
        return Prismatic(L, EI, r)
    length = chains.total(L)
    before = L.cumsum(axis=0) - L
    start = (before - before[chains.first][chains.owner]) / length[chains.owner]
    end = start + L / length[chains.owner]
    with np.errstate(divide="ignore", invalid="ignore"):
        springs = 1 / spring_stiffness(r, EI, L)
        splices = np.where(chains.inner[..., None], springs, 0)

        def flexibility(p: int, q: int) -> Floats:
            """The integral of (1 - x)^p x^q / EI, by Simpson's rule, which is exact for it."""
            a, middle, b = ((1 - x) ** p * x**q for x in (start, (start + end) / 2, end))
            return chains.total(L / EI * (a + 4 * middle + b) / 6 + splices[0] * a + splices[1] * b)

        near = 2 * flexibility(1, 1)  # L / 3 EI
        own = stack(flexibility(2, 0), flexibility(0, 2)) + chains.outer(springs)
        return Prismatic(length, length / (3 * near), near / own)


def joint_restraint(layout: Layout, arrays: FrameArrays, v: float) -> Floats:
    """(nodes, cases): the stiffness of each joint's beams and its own spring."""
    beams, count = layout.beams, len(arrays.held)
    L, EI, r = prismatic(beams, arrays)
    attached = np.bincount(beams.ends[r[..., 0] > 0], minlength=count) - 1
    column_ends = layout.columns.outer(layout.columns.oriented(arrays.fixity))
    attached += np.bincount(layout.columns.ends[column_ends[..., 0] > 0], minlength=count)

    # A far joint that no other member turns rests on its support alone: a pin, a spring or a wall.
    far, far_fixity = beams.ends[::-1], r[::-1]
    walled = arrays.held[far, 2, None]
    resting = walled | (attached[far, None] < 1)
    if resting.any():
        support = fixity_factor(np.where(walled, np.inf, arrays.springs[far, 2]), EI, L)
        far_fixity = np.where(resting, in_series(far_fixity, support), far_fixity)
    stiffness = beam_restraint(r, far_fixity, np.where(resting, 0, v)) * (EI / L)
    on_joints = selection(beams.ends.ravel(), count)
    rows = stiffness.reshape(beams.ends.size, stiffness.shape[-1])
    return on_joints.transposed_times(rows) + arrays.springs[:, 2]
