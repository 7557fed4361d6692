"""Follows a stage of loading until it reaches a factor, or until the frame stops being stable."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from framestab.analysis.load_path.newton import Heading, Point, Stage, place

HALF_WIDTH = 1e-8  # of a limit's bounds, relative

# Lengths of steps, as `Heading` measures them.
_FINE = 0.2  # short enough to draw the path
_CLOSE = 1e-3  # across which a cubic follows a smooth path to a tenth of HALF_WIDTH
_CLEAR = 3e-4  # kept from a bifurcation, near which rounding acts as an imperfection
_SHORTEST = 0.2 * HALF_WIDTH

_DRIFT = 0.25  # of a step's length; a point further from its guess may be on another path
_SMOOTH = 0.01  # the change of direction or of a connection's tangent that is no kink
_ENDLESS_ANGLE = 1e3  # radians
_ENDLESS_FACTOR = 1e9  # times the unit
_MOST_STEPS = 3000


class End(Enum):
    TARGET = "target"
    BIFURCATION = "bifurcation"
    LIMIT_POINT = "limit point"
    ASYMPTOTE = "asymptote"
    ENDLESS = "endless"
    LOST = "lost"  # no further equilibrium was found, and nothing shows that there is none


@dataclass(frozen=True)
class Path:
    stage: Stage
    points: list[Point]  # the last is at the end
    end: End
    past: Point | None = None  # an unstable point just beyond the end
    remaining: float = 0.0  # of the factor, to an asymptote

    @property
    def factor(self) -> float:
        return self.points[-1].factor + self.remaining

    @property
    def bounds(self) -> tuple[float, float]:
        margin = HALF_WIDTH * self.factor + self.remaining
        return self.factor - margin, self.factor + margin

    def descent(self) -> list[Point]:
        """Some unstable points beyond a limit point."""
        points = [self.past] if self.past and self.end is End.LIMIT_POINT else []
        while 0 < len(points) < 12 and points[-1].factor > 0.7 * self.factor:
            point, drift = Heading(self.stage, points[-1], self.factor, -1).step(_FINE / 4)
            if not point or point.stable or drift > _FINE / 4:
                break
            points.append(point)
        return points


def follow(stage: Stage, start: Point, unit: float, target: float = np.inf) -> Path:
    """From a stable point at factor zero. `unit` is a factor of the size that is expected."""
    points, heading = [start], Heading(stage, start, unit)
    length = _FINE if np.isinf(target) else 2.0
    room = np.inf  # to the nearest point that was found unstable
    for _ in range(_MOST_STEPS):
        here = heading.here
        if length > (to_target := (target - here.factor) / heading.way[-1]):
            length = to_target * (1 + 1e-9)
        trial = _trial(heading, length, target)
        if trial is None and length < _SHORTEST:
            # At a connection's knee the path may turn by more than a right angle.
            trial = stage.settle(here.state.z, min(here.factor * (1 + HALF_WIDTH / 2), target))
            if not (trial and trial.stable and here.factor):
                return _stalled(stage, points, trial)
            length, room = _CLOSE, np.inf
        if trial is None:
            length *= 0.4
        elif trial.stable:
            points.append(trial)
            if trial.factor >= target:
                return Path(stage, points, End.TARGET)
            if np.isinf(target) and (path := _endless(stage, points, unit)):
                return path
            heading = Heading(stage, trial, unit)
            room = 1.01 * (room - length) if room > 1.001 * length else np.inf
            drawn = (
                np.isinf(target) and trial.factor < 2 * unit and largest_angle(stage, trial) < 0.3
            )
            ahead = _aim(_root(here, trial, length) - length)
            length = min(2 * length, _FINE if drawn else 1.0, room, ahead)
        elif here.factor and length <= _CLOSE and _smooth(heading, trial):
            return _between(heading, points, trial, length)
        elif length < _SHORTEST:
            return Path(stage, points, _kind(heading, trial), trial)
        else:
            share = 0.5 if length <= _CLOSE or room < 1.5 * length else 0.95
            room, length = length, min(_aim(_root(here, trial, length)), share * length)
    return Path(stage, points, End.LOST)


def _trial(heading: Heading, length: float, target: float) -> Point | None:
    """The next point, if it is surely on the same path."""
    here, (trial, drift) = heading.here, heading.step(length, target)
    if trial is None or (trial.stable and trial.factor < here.factor * (1 - 1e-12)):
        return None
    if length <= _CLOSE and _kinked(here, trial):
        return trial if drift <= 30 * length else None
    clear = abs(_root(here, trial, length) - length) > 0.02 * min(length, _CLOSE)
    return trial if drift <= _DRIFT * length + 1e-10 and (clear or trial.factor == target) else None


def _root(here: Point, there: Point, length: float) -> float:
    """How far from `here` the margin of stability would reach zero, if it is falling."""
    fall = here.margin - there.margin
    return length * here.margin / fall if fall > 0 else np.inf


def _aim(root: float) -> float:
    """A step to just short of a distant root, or across a near one."""
    return min(0.97 * root, root - _CLEAR) if root > 2 * _CLEAR else root + _CLEAR


def _kinked(here: Point, there: Point) -> bool:
    return not np.allclose(here.state.tangents, there.state.tangents, rtol=_SMOOTH, atol=0)


def _smooth(heading: Heading, there: Point) -> bool:
    turn = heading.length(heading.way_at(there) - heading.way)
    return turn <= _SMOOTH and not _kinked(heading.here, there)


def _kind(heading: Heading, past: Point) -> End:
    return End.LIMIT_POINT if heading.way_at(past)[-1] < 0 else End.BIFURCATION


def _between(heading: Heading, points: list[Point], past: Point, length: float) -> Path:
    """Finds the end on a cubic between two close points; Newton's method is singular there."""
    from scipy.interpolate import CubicHermiteSpline
    from scipy.optimize import brentq

    stage, span = heading.stage, float(heading.normal @ (place(past) - heading.start))
    cubic = CubicHermiteSpline(
        [0, span], [heading.start, place(past)], [heading.way, heading.way_at(past)]
    )
    stable = {0.0: heading.here}

    def margin(s: float) -> float:
        if s in (0, span):
            return (past if s else heading.here).margin
        z, factor = cubic(s)[:-1], float(cubic(s)[-1])
        point = stage.point(factor, *found) if (found := stage.state(z, factor)) else None
        if point and point.stable:
            stable[s] = point
        return point.margin if point else 0.0

    root = float(brentq(margin, 0, span, xtol=1e-9 * length))
    margin(max(root - 2e-9 * length, 0))
    last = replace(stable[max(stable)], factor=float(cubic(root)[-1]))
    return Path(stage, [*points, last], _kind(heading, past), past)


def _stalled(stage: Stage, points: list[Point], probe: Point | None) -> Path:
    """The end where no step succeeds, as when the last connection of a mechanism yields."""
    here = points[-1]
    if probe and not probe.stable and _kinked(here, probe):
        return Path(stage, points, _kind(Heading(stage, here, 1.0), probe), probe)
    rotations = here.state.z[stage.equations.turning]
    at_knee = any(
        (
            law.tangent(rotations[hinges] * (1 + 1e-6))
            < (1 - _SMOOTH) * here.state.tangents[hinges]
        ).any()
        for law, hinges in stage.equations.laws
    )
    flat = Heading(stage, here, 1.0).way[-1] < 0.1 * HALF_WIDTH * here.factor
    return Path(stage, points, End.LIMIT_POINT if at_knee or flat else End.LOST)


def _endless(stage: Stage, points: list[Point], unit: float) -> Path | None:
    """The end of a path that runs away: towards a factor that it never reaches, or with none."""
    if points[-1].factor > _ENDLESS_FACTOR * unit:
        return Path(stage, points, End.ENDLESS)
    if largest_angle(stage, points[-1]) < 1:
        return None
    angles = stage.equations.angles
    sizes, rates = np.linalg.norm(
        [[angles @ p.state.z, angles @ p.rate] for p in points[-2:]], axis=2
    ).T
    slopes, factor = sizes / rates, points[-1].factor  # of the factor with the logarithm of size
    if largest_angle(stage, points[-1]) < _ENDLESS_ANGLE and slopes[1] > 0.1 * HALF_WIDTH * factor:
        return None
    # Towards an asymptote the slope falls as a power of the size, which sums to what remains.
    power = -np.log(slopes[1] / slopes[0]) / np.log(sizes[1] / sizes[0]) if sizes[0] else 0
    if slopes[1] < 0.05 * power * factor:
        return Path(stage, points, End.ASYMPTOTE, remaining=float(slopes[1] / power))
    return Path(stage, points, End.ENDLESS)


def largest_angle(stage: Stage, point: Point) -> float:
    """Of any chord, any member's end from its chord, and any hinge."""
    return float(abs(stage.equations.angles @ point.state.z).max())
