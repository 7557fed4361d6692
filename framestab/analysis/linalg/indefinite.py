"""One symmetric matrix that need not be positive definite: its inertia, and its LU factors."""

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view
from scipy.linalg.blas import dsyrk, dtrsm
from scipy.linalg.lapack import dgbtrf, dgbtrs, dpotrf, dsytrf, dsytrs
from scipy.sparse import diags_array

from framestab._types import Floats
from framestab.analysis.linalg.factorisation import Band, Layout, Solver, sparse_lu, symmetric_lu

_WHOLE = 200  # unknowns up to which a band is one dense block, with pivots from anywhere in it
_SMALLEST_BLOCK = 64  # below which the calls cost more than the arithmetic
_SHIFT = 1e-15  # a few roundings of a unit diagonal, which keep a pivot from being exactly zero


def pivots(layout: Layout, stored: Floats) -> Floats | None:
    """Numbers with the signs of the eigenvalues, whose product is the determinant.

    None if a pivot that is exactly zero stops the elimination.
    """
    if not layout.size:
        return np.empty(0)
    if not isinstance(layout, Band):
        factors = symmetric_lu(layout.matrix(stored))
        return factors.U.diagonal() if factors else None
    panels = _panels(stored.reshape(layout.size, layout.width))
    size, found = panels.shape[2], list[Floats]()
    update: Floats | float = 0.0
    for panel in panels:
        block, below = panel[:size] - update, panel[size:]
        last = len(found) == len(panels) - 1
        factor, failed = dpotrf(block, lower=1)
        if not failed:
            found.append(factor.diagonal() ** 2)
            if not last:
                update = dsyrk(1.0, dtrsm(1.0, factor, below, side=1, lower=1, trans_a=1), lower=1)
            continue
        factor, interchanges, singular = dsytrf(block, lower=1)
        found.append(_bunch_kaufman_pivots(factor, interchanges))
        if not last:
            if singular:
                return None
            update = below @ dsytrs(factor, interchanges, below.T, lower=1)[0]
    return np.concatenate(found)


def _panels(band: Floats) -> Floats:
    """(blocks, 2 size, size): each diagonal block's lower triangle, over the block below it.

    The blocks are so large that the matrix is block tridiagonal. An identity fills the last.
    """
    unknowns, width = band.shape
    size = unknowns if unknowns <= _WHOLE else max(width - 1, _SMALLEST_BLOCK)
    count = -(-unknowns // size)
    padded = np.zeros((count * size, 2 * size))
    padded[:unknowns, :width], padded[unknowns:, 0] = band, 1
    column, row = padded.strides
    return as_strided(padded, (count, 2 * size, size), (size * column, row, column - row))


def _bunch_kaufman_pivots(factor: Floats, interchanges: Floats) -> Floats:
    """Each 2 x 2 pivot has one eigenvalue of either sign, so its determinant stands for it."""
    found = factor.diagonal().copy()
    first = np.flatnonzero(interchanges < 0)[::2]
    found[first] = found[first] * found[first + 1] - factor[first + 1, first] ** 2
    found[first + 1] = 1
    return found


def pivoted_solver(layout: Layout, stored: Floats, diagonal: Floats) -> Solver:
    """For a matrix that may be singular, whose entries have the sizes that `diagonal` gives."""
    scale = 1 / np.sqrt(diagonal)
    if isinstance(layout, Band):
        solve = _band_solver(stored.reshape(layout.size, layout.width), scale)
    else:
        matrix = layout.matrix(stored) * scale * scale[:, None]
        factors = sparse_lu((matrix + diags_array(np.full(len(scale), _SHIFT))).tocsc())
        if factors is None:
            raise ArithmeticError("the matrix is exactly singular")
        solve = factors.solve
    return lambda loads: (scale * solve((scale * loads.T).T).T).T


def _band_solver(band: Floats, scale: Floats) -> Solver:
    size, reach = len(band), band.shape[1] - 1
    # LAPACK's storage, transposed: room for the fill, the upper band, and then the lower one.
    whole = np.zeros((size + reach, 3 * reach + 1))
    lower = whole[:size, 2 * reach :]
    np.multiply(band, sliding_window_view(np.append(scale, np.ones(reach)), reach + 1), out=lower)
    lower *= scale[:, None]
    lower[:, 0] += _SHIFT
    column, row = whole.strides
    as_strided(lower, lower.shape, (column, column - row))[:] = lower
    factor, order, singular = dgbtrf(whole[:size].T, reach, reach, overwrite_ab=1)
    if singular:
        factor[2 * reach, factor[2 * reach] == 0] = _SHIFT
    return lambda loads: dgbtrs(factor, reach, reach, loads, order)[0]
