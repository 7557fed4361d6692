"""A member whose axial force varies linearly along it, as under its own weight.

Its stiffness is 3 x 3, on the end rotations measured from the chord and the chord's own rotation.
It is built from pieces short enough for a power series to converge to rounding, joined in pairs.
"""

import numpy as np

from framestab._types import Floats, Ints
from framestab.errors import ModelError, Problem

_PIECE = 4.0  # the largest |rho| of a piece, well below its own first root
_TERMS = 30  # the last is below 1e-17 even where rho runs from -_PIECE to _PIECE
_MOST_HALVINGS = 17
_PIECES_AT_ONCE = 2**17  # bounds the memory


def varying_stiffness(start: Floats, end: Floats) -> tuple[Floats, Ints]:
    """Stiffness (n, 3, 3) and count of clamped roots passed, for rho from `start` to `end`."""
    largest = np.maximum(np.maximum(abs(start), abs(end)), _PIECE)
    halvings = np.ceil(0.5 * np.log2(largest / _PIECE)).astype(int)
    if halvings.max() > _MOST_HALVINGS:
        cause = "a member with a load along its axis has almost no bending stiffness for its force"
        raise ModelError(
            Problem("members", cause, "Give its real I, or put the load on its nodes.")
        )
    stiffness, roots = np.empty((len(start), 3, 3)), np.empty(len(start), np.intp)
    for count in np.unique(halvings):
        members = np.flatnonzero(halvings == count)
        batches = -(-(len(members) << int(count)) // _PIECES_AT_ONCE)
        for batch in np.array_split(members, batches):
            stiffness[batch], roots[batch] = _from_pieces(start[batch], end[batch], 2 ** int(count))
    return stiffness, roots


def _from_pieces(start: Floats, end: Floats, pieces: int) -> tuple[Floats, Ints]:
    rho = (start + np.linspace(0, 1, pieces + 1)[:, None] * (end - start)) / pieces**2
    stiffness = _series(rho[:-1], rho[1:])
    roots = np.zeros(len(start), np.intp)
    while len(stiffness) > 1:
        whole = join(stiffness[0::2], stiffness[1::2], np.array(0.5))
        inner = whole[..., 3:, 3:]
        determinant = inner[..., 0, 0] * inner[..., 1, 1] - inner[..., 0, 1] ** 2
        roots += negative_pivots(determinant, inner[..., 0, 0]).sum(axis=0)
        stiffness = whole[..., :3, :3] + whole[..., :3, 3:] @ interior(whole)
    return stiffness[0], roots


def negative_pivots(determinant: Floats, diagonal: Floats) -> Ints:
    """The number of negative eigenvalues of a symmetric 2 x 2 matrix."""
    return np.where(determinant < 0, 1, 2 * (diagonal < 0))


def _series(start: Floats, end: Floats) -> Floats:
    """The stiffness of short pieces, from the slope's equation t'' + rho t = V.

    Three solutions span all: t(0) = 1, t'(0) = 1 and V = 1. The stiffness is the one matrix
    that takes the rotations of each to its forces.
    """
    rise = end - start
    before, current, following = np.zeros((3, 3, *start.shape))
    current[0] = following[1] = 1
    slope, curvature, mean = current + following, following.copy(), current + following / 2
    for power in range(2, _TERMS):
        term = -(start * current + rise * before)
        if power == 2:
            term[2] += 1
        term /= power * (power - 1)
        slope += term
        curvature += power * term
        mean += term / (power + 1)
        before, current, following = current, following, term
    first_slope, first_curvature, shear = np.eye(3).reshape(3, 3, *(1,) * start.ndim)
    rotations = np.stack([first_slope - mean, slope - mean, mean], axis=-1)
    forces = np.stack(
        np.broadcast_arrays(-first_curvature, curvature, curvature - first_curvature - shear),
        axis=-1,
    )
    stiffness = np.linalg.solve(np.moveaxis(rotations, 0, -2), np.moveaxis(forces, 0, -2))
    return 0.5 * (stiffness + stiffness.swapaxes(-1, -2))


def join(first: Floats, second: Floats, at: Floats) -> Floats:
    """The 5 x 5 stiffness of two pieces that meet at the fraction `at` of the whole length.

    The two further unknowns belong to that point: its offset from the chord over the whole
    length, and its rotation from the chord.
    """
    whole = np.zeros(())
    for piece, length, turn, ends in [
        (first, at, 1 / at, (0, 4)),
        (second, 1 - at, -1 / (1 - at), (4, 1)),
    ]:
        rotations = np.zeros((*at.shape, 3, 5))
        rotations[..., (0, 1, 2), (*ends, 2)] = 1
        rotations[..., 3] = turn[..., None] * (-1, -1, 1)
        whole = whole + rotations.swapaxes(-1, -2) @ piece @ rotations / length[..., None, None]
    return whole


def interior(whole: Floats) -> Floats:
    """The 2 x 3 matrix that gives the meeting point's unknowns from the outer three."""
    return -np.linalg.solve(whole[..., 3:, 3:], whole[..., 3:, :3])
