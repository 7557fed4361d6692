"""The properties of a cross-section from its dimensions, on numbers or arrays.

Bending is about the axis across the depth, unless `weak`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Geometry(NamedTuple):
    I: Any
    A: Any
    Z: Any  # the plastic modulus
    web: Any  # the depth times the webs' thickness; zero where that is no shear area


def rectangle(b: Any, h: Any, *, weak: bool = False) -> Geometry:
    b, h = (h, b) if weak else (b, h)
    return Geometry(b * h**3 / 12, b * h, b * h * h / 4, 0 * b)


def i_section(d: Any, bf: Any, tf: Any, tw: Any, *, weak: bool = False) -> Geometry:
    """Three plates."""
    if weak:
        flanges, web = rectangle(2 * tf, bf), rectangle(d - 2 * tf, tw)
        return Geometry(*(a + b for a, b in zip(flanges, web, strict=True)))
    return _less(rectangle(bf, d), rectangle(bf - tw, d - 2 * tf))._replace(web=d * tw)


def box(d: Any, bf: Any, wall: Any, *, weak: bool = False) -> Geometry:
    d, bf = (bf, d) if weak else (d, bf)
    return i_section(d, bf, wall, 2 * wall)


def tube(d: Any, wall: Any, *, weak: bool = False) -> Geometry:
    outer, inner = (
        Geometry(np.pi * x**4 / 64, np.pi * x**2 / 4, x**3 / 6, 0 * x) for x in (d, d - 2 * wall)
    )
    return _less(outer, inner)


def _less(whole: Geometry, hole: Geometry) -> Geometry:
    return Geometry(*(a - b for a, b in zip(whole, hole, strict=True)))


def rolled(d: float, bf: float, tf: float, tw: float, r: float, *, weak: bool) -> Geometry:
    """An I-section with four fillets of radius r, each a square less a quarter circle."""
    # A fillet's area, and its first and second moments about either of its straight sides.
    area, first, second = (
        (1 - np.pi / 4) * r**2,
        (5 / 6 - np.pi / 4) * r**3,
        (1 - 5 * np.pi / 16) * r**4,
    )
    side, outward = (tw / 2, 1) if weak else (d / 2 - tf, -1)
    plates = i_section(d, bf, tf, tw, weak=weak)
    return plates._replace(
        I=plates.I + 4 * (area * side**2 + 2 * outward * first * side + second),
        A=plates.A + 4 * area,
        Z=plates.Z + 4 * (area * side + outward * first),
    )


OUTLINES: dict[str, Callable[..., Geometry]] = {
    "I-section": i_section,
    "rectangle": rectangle,
    "box": box,
    "tube": tube,
}
