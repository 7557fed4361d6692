"""First guesses for the cases of a sweep, from a few of them that were solved beforehand.

Along a grid, the root and its shape change smoothly from case to case. In any other order the guess
is poorer, which costs time but no accuracy: each case is still proved on its own.
"""

import numpy as np

from framestab._types import Floats, Ints
from framestab.analysis.structure.numbering import dot

_SPACING = 32  # cases for each one that is solved beforehand
_POINTS = 6  # through which a polynomial is passed
_SMALL = 20  # unknowns, below which a search costs little more than a guess


def pilot_cases(count: int, unknowns: int) -> Ints | None:
    """Evenly spread, with the first and the last; None if there are too few to gain by it."""
    if count < (_POINTS - 2) * _SPACING or unknowns < _SMALL:
        return None
    return np.linspace(0, count - 1, max(count // _SPACING + 1, _POINTS)).round().astype(np.intp)


def interpolated(pilots: Ints, roots: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    """The root and a shape of about unit length for every case."""
    shapes = shapes / np.sqrt(dot(shapes, shapes))
    shapes[:, 1:] *= np.where(dot(shapes[:, 1:], shapes[:, :-1]) < 0, -1, 1).cumprod()
    known, cases = np.vstack([np.log(roots), shapes]), np.arange(pilots[-1] + 1)
    first = (np.searchsorted(pilots, cases) - _POINTS // 2).clip(0, len(pilots) - _POINTS)
    stencil = first + np.arange(_POINTS)[:, None]
    places, guess = pilots[stencil], np.zeros((len(known), len(cases)))
    for point in range(_POINTS):
        others = np.delete(places, point, axis=0)
        lagrange = ((cases - others) / (places[point] - others)).prod(axis=0)
        guess += lagrange * known.take(stencil[point], axis=1)
    return np.exp(guess[0]), guess[1:]
