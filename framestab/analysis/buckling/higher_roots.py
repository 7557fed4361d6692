"""The critical factors above the lowest, for a single case, each bracketed by the root count."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from framestab.analysis.buckling.cutting import cut, piece_counts
from framestab.analysis.buckling.lowest_root import HALF_WIDTH
from framestab.analysis.buckling.modes import eigenspace
from framestab.analysis.buckling.prestress import Prestressed
from framestab.analysis.buckling.root_count import MOST_SHAPES, Root, count

_GROWTH = 1.4871  # of the trial factor; no simple ratio, so that it does not land on poles
_BISECTIONS = 8  # spent on parting close roots, before they are treated as one multiple root


def higher_roots(prestressed: Prestressed, first: Root) -> Iterator[Root]:
    """The second root and all after it, in order. A multiple root comes once for each shape."""
    number, root = 1, first
    while True:
        top = root.upper * _GROWTH
        while count(prestressed, top).roots <= number:
            top *= _GROWTH
        number += 1
        root = _root(prestressed, number, root, top)
        yield root


def _root(whole: Prestressed, number: int, previous: Root, top: float) -> Root:
    from scipy.optimize import brentq

    top *= 1.001  # in case the uncut count met a pole, and was wrong by rounding
    pieces = cut(whole, piece_counts(whole, top))
    counted = cache(partial(count, pieces.prestressed))
    lower, upper = previous.upper, top
    if counted(lower).roots >= number:
        return previous
    for _ in range(_BISECTIONS):
        if counted(upper).roots == number and upper < _GROWTH * lower:
            break
        middle = float(np.sqrt(lower * upper))
        lower, upper = (lower, middle) if counted(middle).roots >= number else (middle, upper)

    order = counted(upper).roots - counted(lower).roots
    reference = counted(lower).log_determinant

    def signed_determinant(factor: float) -> float:
        """Its sign comes from the count, and the root of it taken makes a multiple zero simple."""
        here = counted(factor)
        size = np.exp(np.clip((here.log_determinant - reference) / order, -300, 300))
        return float(size if here.roots < number else -size)

    value = float(brentq(signed_determinant, lower, upper, xtol=1e-300, rtol=1e-13, maxiter=500))
    margin = HALF_WIDTH * value
    shapes = counted(value + margin).roots - counted(value - margin).roots
    polished, rounding = eigenspace(pieces, value, min(max(shapes, 1), MOST_SHAPES)).polished()
    if abs(polished - value) <= margin + rounding:
        value = polished
    while not counted(value - margin).roots < number <= counted(value + margin).roots:
        margin *= 4
    return Root(value, value - margin - rounding, value + margin + rounding)
