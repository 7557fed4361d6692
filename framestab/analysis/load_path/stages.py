"""The loading of one case: its constant loads go on first, and then the scaled ones grow."""

from dataclasses import dataclass, replace

import numpy as np

from framestab.analysis.load_path.arc_length import FINE, follow
from framestab.analysis.load_path.connections import Connections
from framestab.analysis.load_path.ends import HALF_WIDTH, LIMITS, End, Path
from framestab.analysis.load_path.equations import Equations
from framestab.analysis.load_path.heading import at_factor
from framestab.analysis.load_path.newton import Task, Trial, at_rest
from framestab.model.cases import take

_FIRST_ANGLE = 0.01  # radians: it sets the scale of the factor for a frame that never buckles


@dataclass(frozen=True)
class Stages:
    connections: Connections
    rest: Trial
    critical: float  # the load factor with the initial stiffnesses; infinite if there is none
    fine: float | None  # as `follow` takes it

    @classmethod
    def of(cls, equations: Equations, case: int, critical: float, drawn: bool) -> "Stages":
        connections = equations.connections
        if equations.cases > 1:
            connections = take(connections, np.array([case]))
        rest = at_rest(equations, preloading=bool(equations.structure.arrays.constant))
        return cls(
            connections, rest, critical, FINE if drawn or connections.elastic.any() else None
        )

    def to_limit(self) -> Task[Path]:
        """The path to the frame's limit, or as far as shows that it has none."""
        return (yield from self.towards(np.inf))

    def towards(self, target: float) -> Task[Path]:
        """The path to a factor, or to where it ends before that."""
        start = yield self.rest
        preload = []
        if start and start.stable and start.history.preloading:
            path = yield from follow(self.connections, start, 1.0, 1.0, self.fine)
            if path.end is not End.TARGET:
                return path
            preload, last = path.points, path.points[-1]
            history = last.history._replace(preloading=False)
            start = yield Trial(history, at_factor(last.place, 0), exact=True)
        if not (start and start.stable):
            return Path([], End.SWAMPED)
        if target == 0:
            return Path([start], End.TARGET, preload=preload)
        if np.isinf(unit := min(self.critical, target)):
            rate = abs(start.rate[-len(start.angles) - 1 : -1]).max()
            unit = _FIRST_ANGLE / (rate or _FIRST_ANGLE)
        path = yield from follow(self.connections, start, unit, target, self.fine)
        return replace(path, preload=preload)

    def to_factor(self, factor: float) -> Task[Path]:
        """As `towards`, but exact on both sides of a factor that lies very near the limit."""
        path = yield from self.towards(factor)
        if not factor or not path.points or path.preloading:
            return path
        last = path.points[-1]
        if path.end is End.TARGET:
            further = at_factor(last.place, factor * (1 + 4 * HALF_WIDTH))
            if not ((ahead := (yield Trial(last.history, further))) and ahead.stable):
                limit = yield from self.to_limit()
                if limit.end in LIMITS and limit.bounds[0] <= factor:
                    return limit
        elif path.end in LIMITS and path.bounds[0] > factor:
            # The factor lies within the last short step, where the path is nearly level.
            before = path.points[-2]
            point = yield Trial(before.history, at_factor(before.place, factor))
            if not (point and point.stable):
                return replace(path, end=End.LOST)
            return replace(path, points=[*path.points[:-1], point], end=End.TARGET)
        return path
