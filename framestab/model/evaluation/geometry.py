"""Where the nodes and members lie."""

from typing import NamedTuple

import numpy as np

from framestab._types import Floats, Ints
from framestab.model.evaluation.numbers import Numbers
from framestab.model.quantities import values
from framestab.model.reading.entries import COINCIDENT
from framestab.model.reading.reader import Model


class Geometry(NamedTuple):
    """As in `FrameArrays`."""

    ends: Ints
    x: Floats
    y: Floats
    L: Floats
    cos: Floats
    sin: Floats


def geometry(model: Model, numbers: Numbers) -> Geometry:
    """A member that is upright or level but for rounding is made so."""
    index = {name: index for index, name in enumerate(model.nodes)}
    start, end = ends = np.array([(index[m.from_], index[m.to]) for m in model.members.values()]).T
    x = numbers.rows([node.x for node in model.nodes.values()], values.COORDINATE)
    y = numbers.rows([node.y for node in model.nodes.values()], values.COORDINATE)
    dx, dy = (
        np.where(abs(v[end] - v[start]) <= COINCIDENT * abs(v[start]), 0.0, v[end] - v[start])
        for v in (x, y)
    )
    L = np.hypot(dx, dy)
    numbers.wrong |= ~(L > 0).all(axis=0)
    cos, sin = (np.where(abs(d) <= COINCIDENT * L, 0.0, d / L) for d in (dx, dy))
    return Geometry(ends, x, y, L, cos, sin)
