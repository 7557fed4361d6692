"""The way on from a point of the path, and a step along it."""

import numpy as np

from framestab._types import Floats
from framestab.analysis.load_path.newton import Point, Task, Trial

_SMALL_ANGLE = 1e-3  # radians, below which steps are not measured relative to the rotations


class Heading:
    """Lengths are relative changes of the rotations and the factor.

    `unit` stands in for the factor where that is still zero. A step ends in the plane across
    this way, so that it can pass a limit point (Riks's method).
    """

    def __init__(self, here: Point, unit: float, sense: int = 1) -> None:
        self.here, self._measured = here, slice(-len(here.angles) - 1, None)
        ahead = 0.0 if here.factor else unit * _norm(here.rate[self._measured][:-1])
        size = max(_norm(here.angles), ahead, _SMALL_ANGLE)
        self._scale = np.full(len(here.angles) + 1, size)
        self._scale[-1] = here.factor or unit
        self.way = here.rate * (sense / self.length(here.rate))
        self._normal = self.way[self._measured] / self._scale**2

    def length(self, change: Floats) -> float:
        return _norm(change[self._measured] / self._scale)

    def distance(self, other: Point) -> float:
        """How far along this way another point lies."""
        return float(self._normal @ (other.place - self.here.place)[self._measured])

    def way_at(self, other: Point) -> Floats:
        """The path's direction at another point, for each unit of length along this one."""
        return other.rate / (self._normal @ other.rate[self._measured])

    def step(self, length: float, target: float = np.inf) -> Task[tuple[Point | None, float]]:
        """The point that far on, or at the factor `target`; and how far it is from its guess."""
        history, guess = self.here.history, self.here.place + length * self.way
        if guess[-1] < target:
            point = yield Trial(history, guess, self._normal)
            if point and point.factor > target:
                point = yield Trial(history, at_factor(point.place, target))
        else:
            point = yield Trial(history, at_factor(guess, target))
        return point, self.length(point.place - guess) if point else np.inf


def at_factor(place: Floats, factor: float) -> Floats:
    return np.append(place[:-1], factor)


def _norm(vector: Floats) -> float:
    return float(vector @ vector) ** 0.5
