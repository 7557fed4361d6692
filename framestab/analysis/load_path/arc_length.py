"""Follows a stage of loading until it reaches a factor, or until the frame stops being stable."""

import numpy as np

from framestab.analysis.load_path.connections import Connections
from framestab.analysis.load_path.ends import (
    HALF_WIDTH,
    End,
    Path,
    end_between,
    endless,
    kind_of_end,
    kinked,
    root_between,
    smooth,
    stalled,
)
from framestab.analysis.load_path.heading import Heading, at_factor
from framestab.analysis.load_path.newton import Point, Task, Trial
from framestab.analysis.load_path.turning import first_turn, with_ways_chosen

# Lengths of steps, as `Heading` measures them.
FINE = 0.2  # short enough to draw the path, and to see each connection turn
_COARSE = 1.0
_AT_ONCE = 2.0  # the first step towards a target, which reaches it if the path is nearly straight
_CLOSE = 1e-3  # across which a cubic follows a smooth path to a tenth of HALF_WIDTH
_CLEAR = 3e-4  # kept from a bifurcation, near which rounding acts as an imperfection
_SHORTEST = 0.2 * HALF_WIDTH

# How one step's length follows from the last.
_GROWTH = 2.0  # after a success
_RETREAT = 0.4  # after a failure to converge
_SHORT_OF_ROOT = 0.97  # of the distance to where stability is expected to end
_SHORT_OF_UNSTABLE = 0.95  # of the distance to an unstable point, unless that is being halved
_AGAIN = 1.5  # an unstable point within this many steps shows that aiming has failed
_BEYOND = 1.01  # of the distance to an unstable point, so as to meet it again
_USED_UP = 1.001  # the same distance, over the step that has passed it
_OVERSHOOT = 1 + 1e-9  # makes a step to the target reach it in spite of rounding

# When a point is surely on the same path.
_DRIFT = 0.25  # of a step's length: how far it may lie from its guess
_DRIFT_AT_KNEE = 30.0  # the same, where a connection's stiffness jumps
_NOISE = 1e-10  # a drift that is only rounding
_NOT_FALLEN = 1 - 1e-12  # of the last factor
_OFF_ROOT = 0.02  # of a short step: its least distance from where the tangent is singular

# The path is drawn finely up to this multiple of the expected factor, and this angle.
_DRAWN_FACTOR, _DRAWN_ANGLE = 2.0, 0.3
_DESCENT_POINTS, _DESCENT_TO = 12, 0.7  # beyond a limit point: how many, and to what share of it

_MOST_STEPS = 3000
_MOST_CUTS = 40  # of one step, to find a connection's turn


def follow(
    connections: Connections,
    start: Point,
    unit: float,
    target: float = np.inf,
    fine: float | None = None,
) -> Task[Path]:
    """From a stable point at factor zero. `unit` is a factor of the size that is expected.

    `fine` is the longest step, if the path is to be drawn or its connections remember it.
    """
    points = [(yield from with_ways_chosen(connections, start, unit))]
    heading, length = Heading(points[0], unit), fine or (FINE if np.isinf(target) else _AT_ONCE)
    room = np.inf  # to the nearest point that was found unstable
    for _ in range(_MOST_STEPS + _MOST_CUTS * np.count_nonzero(connections.elastic)):
        here = heading.here
        if length > (to_target := (target - here.factor) / heading.way[-1]):
            length = to_target * _OVERSHOOT
        wanted = length
        trial, length = yield from _step_to_turn(connections, heading, length, target)
        if trial is None and length < _SHORTEST:
            # At a connection's knee the path may turn by more than a right angle.
            factor = min(here.factor * (1 + HALF_WIDTH / 2), target)
            trial = yield Trial(here.history, at_factor(here.place, factor))
            if not (trial and trial.stable and here.factor):
                return stalled(connections, points, trial)
            length, wanted, room = _CLOSE, _CLOSE, np.inf
        if trial is None:
            length *= _RETREAT
        elif trial.stable:
            if trial.factor >= target:
                return Path([*points, trial], End.TARGET)
            points.append((yield from with_ways_chosen(connections, trial, unit)))
            if np.isinf(target) and (path := endless(points, unit)):
                return path
            heading = Heading(points[-1], unit)
            room = _BEYOND * (room - length) if room > _USED_UP * length else np.inf
            drawn = trial.factor < _DRAWN_FACTOR * unit and trial.largest_angle < _DRAWN_ANGLE
            ahead = _aim(root_between(here, points[-1], length) - length)
            length = min(_GROWTH * wanted, fine if fine and drawn else _COARSE, room, ahead)
        elif here.factor and length <= _CLOSE and smooth(heading, trial):
            return (yield from end_between(heading, points, trial))
        elif length < _SHORTEST:
            return Path(points, kind_of_end(heading, trial), trial, trial)
        else:
            share = 0.5 if length <= _CLOSE or room < _AGAIN * length else _SHORT_OF_UNSTABLE
            room, length = length, min(_aim(root_between(here, trial, length)), share * length)
    return Path(points, End.LOST)


def descent(path: Path) -> Task[list[Point]]:
    """Some unstable points beyond a limit point."""
    points = [path.past] if path.past and path.end is End.LIMIT_POINT else []
    while 0 < len(points) < _DESCENT_POINTS and points[-1].factor > _DESCENT_TO * path.factor:
        point, drift = yield from Heading(points[-1], path.factor, -1).step(FINE / 4)
        if not point or point.stable or drift > FINE / 4:
            break
        points.append(point)
    return points


def _step_to_turn(
    connections: Connections, heading: Heading, length: float, target: float
) -> Task[tuple[Point | None, float]]:
    """The next point and the length of the step, which ends where a connection turns back."""
    trial = yield from _step(heading, length, target)
    for _ in range(_MOST_CUTS if connections.elastic.any() else 0):
        if not (trial and trial.stable and length > _SHORTEST):
            break
        if (share := first_turn(connections, heading, trial)) is None:
            break
        length *= share
        trial = yield from _step(heading, length, target)
    return trial, length


def _step(heading: Heading, length: float, target: float) -> Task[Point | None]:
    """The next point, if it is surely on the same path."""
    here, (trial, drift) = heading.here, (yield from heading.step(length, target))
    if trial is None or (trial.stable and trial.factor < here.factor * _NOT_FALLEN):
        return None
    if length <= _CLOSE and kinked(here, trial):
        return trial if drift <= _DRIFT_AT_KNEE * length else None
    clear = abs(root_between(here, trial, length) - length) > _OFF_ROOT * min(length, _CLOSE)
    near = drift <= _DRIFT * length + _NOISE
    return trial if near and (clear or trial.factor == target) else None


def _aim(root: float) -> float:
    """A step to just short of a distant root, or across a near one."""
    return min(_SHORT_OF_ROOT * root, root - _CLEAR) if root > 2 * _CLEAR else root + _CLEAR
