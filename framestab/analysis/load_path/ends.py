"""The ways in which a loading path ends, and where exactly it does."""

from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from framestab.analysis.load_path.connections import Connections
from framestab.analysis.load_path.heading import Heading, at_factor
from framestab.analysis.load_path.newton import Point, Task, Trial

HALF_WIDTH = 1e-8  # of a limit's bounds, relative
_HALF_WIDTH_UNLOADED = 1e-6  # the same once a connection has turned, which is located less closely
SMALL_ROTATION = 0.2  # radians; at this a cosine is 2 % from the 1 that the theory takes

_SMOOTH = 0.01  # the change of direction or of a connection's tangent that is no kink
_PAST_KNEE = 1e-6  # of a connection's rotation: further than a stalled path lies from its knee
_FLAT = 0.1 * HALF_WIDTH  # a relative slope of the factor at which the path is taken as level
_BEND = 0.01  # of a short step: how far a secant may miss the root of the margin
_HAIR = 1e-11  # a length: how far short of the limit the last stable point is taken

_RUNNING_AWAY = 1.0  # radians, from which the path is watched for an asymptote
_ENDLESS_ANGLE = 1e3  # radians
_ENDLESS_FACTOR = 1e9  # times the unit
_NEAR_ASYMPTOTE = 0.05  # the share of the factor that may remain


class End(Enum):
    TARGET = "target"
    BIFURCATION = "bifurcation"
    LIMIT_POINT = "limit point"
    ASYMPTOTE = "asymptote"
    ENDLESS = "endless"
    LOST = "lost"  # no further equilibrium was found, and nothing shows that there is none
    SWAMPED = "swamped"  # rounding hides even the first point


LIMITS = End.BIFURCATION, End.LIMIT_POINT, End.ASYMPTOTE


@dataclass(frozen=True)
class Path:
    points: list[Point]  # the last is at the end
    end: End
    past: Point | None = None  # an unstable point beyond the end, in equilibrium
    edge: Point | None = None  # one so near that only the roots at the end lie before it
    remaining: float = 0.0  # of the factor, to an asymptote
    preload: list[Point] = field(default_factory=list)  # as the constant loads went on

    @property
    def preloading(self) -> bool:
        """Whether it ended before the constant loads were on."""
        return self.points[-1].history.preloading

    @property
    def factor(self) -> float:
        return self.points[-1].factor + self.remaining

    @property
    def bounds(self) -> tuple[float, float]:
        origin, _, _, unloading = self.points[-1].history.memory
        width = _HALF_WIDTH_UNLOADED if origin.any() or unloading.any() else HALF_WIDTH
        margin = width * self.factor + self.remaining
        return self.factor - margin, self.factor + margin

    @property
    def large_rotations(self) -> bool:
        return any(point.largest_angle > SMALL_ROTATION for point in self.points)


def root_between(here: Point, there: Point, length: float) -> float:
    """How far from `here` the margin of stability would reach zero, if it is falling."""
    fall = here.margin - there.margin
    return length * here.margin / fall if fall > 0 else np.inf


def kinked(here: Point, there: Point) -> bool:
    return bool((abs(here.tangents - there.tangents) > _SMOOTH * there.tangents).any())


def smooth(heading: Heading, there: Point) -> bool:
    turn = heading.length(heading.way_at(there) - heading.way)
    return turn <= _SMOOTH and not kinked(heading.here, there)


def kind_of_end(heading: Heading, past: Point) -> End:
    return End.LIMIT_POINT if heading.way_at(past)[-1] < 0 else End.BIFURCATION


def end_between(heading: Heading, points: list[Point], past: Point) -> Task[Path]:
    """Finds the end on a cubic between two close points; Newton's method is singular there.

    SciPy's root finders call back, and so could not wait for the other cases.
    """
    from scipy.interpolate import CubicHermiteSpline

    here, span = heading.here, heading.distance(past)
    ways = [heading.way, heading.way_at(past)]
    cubic = CubicHermiteSpline([0, span], [here.place, past.place], ways)
    low, high, last, edge = 0.0, span, here, past

    def narrowed(*places: float) -> Task[None]:
        nonlocal low, high, last, edge
        for s in places:
            if low < s < high:
                point = yield Trial(here.history, cubic(s), exact=True)
                if point and point.stable:
                    low, last = s, point
                else:
                    high, edge = s, point or edge

    while (width := high - low) > HALF_WIDTH:
        root = low + root_between(last, edge, width)
        miss = max(_BEND * width**2 / span, HALF_WIDTH / 4)
        yield from narrowed(root - miss, root + miss)
        if high - low > width / 2:
            yield from narrowed((low + high) / 2)
    root, beyond = low + root_between(last, edge, high - low), edge
    yield from narrowed(root - _HAIR)
    last = replace(last, place=at_factor(last.place, float(cubic(root)[-1])))
    return Path([*points, last], kind_of_end(heading, past), past, beyond)


def stalled(connections: Connections, points: list[Point], probe: Point | None) -> Path:
    """The end where no step succeeds, as when the last connection of a mechanism yields."""
    here, heading = points[-1], Heading(points[-1], 1.0)
    if probe and not probe.stable and kinked(here, probe):
        return Path(points, kind_of_end(heading, probe), probe, probe)
    further = here.rotations + _PAST_KNEE * np.copysign(here.rotations, here.rotation_rates)
    tangents = connections.respond(further[:, None], here.history.memory[..., None])[1][:, 0]
    at_knee = (tangents < (1 - _SMOOTH) * here.tangents).any()
    flat = heading.way[-1] < _FLAT * here.factor
    return Path(points, End.LIMIT_POINT if at_knee or flat else End.LOST)


def endless(points: list[Point], unit: float) -> Path | None:
    """The end of a path that runs away: towards a factor that it never reaches, or with none."""
    factor, angle = points[-1].factor, points[-1].largest_angle
    if factor > _ENDLESS_FACTOR * unit:
        return Path(points, End.ENDLESS)
    if angle < _RUNNING_AWAY:
        return None
    both = [[p.angles, p.rate[-len(p.angles) - 1 : -1]] for p in points[-2:]]
    sizes, rates = np.linalg.norm(both, axis=2).T
    slopes = sizes / rates  # of the factor with the logarithm of size
    if angle < _ENDLESS_ANGLE and slopes[1] > _FLAT * factor:
        return None
    # Towards an asymptote the slope falls as a power of the size, which sums to what remains.
    power = -np.log(slopes[1] / slopes[0]) / np.log(sizes[1] / sizes[0]) if sizes[0] else 0
    if slopes[1] < _NEAR_ASYMPTOTE * power * factor:
        return Path(points, End.ASYMPTOTE, remaining=float(slopes[1] / power))
    return Path(points, End.ENDLESS)


def small_rotations_to(path: Path) -> Task[float | None]:
    """The factor at which a rotation first passes `SMALL_ROTATION`, if one does."""
    if not path.large_rotations:
        return None
    first = next(i for i, p in enumerate(path.points) if p.largest_angle > SMALL_ROTATION)
    if not first:
        return 0.0
    here, there = path.points[first - 1 : first + 1]
    large = np.flatnonzero(abs(there.angles) > SMALL_ROTATION)
    before, after = here.angles[large], there.angles[large]
    shares = (np.copysign(SMALL_ROTATION, after) - before) / (after - before)
    normal = np.zeros(len(here.angles) + 1)
    normal[large[shares.argmin()]] = 1
    guess = here.place + shares.min() * (there.place - here.place)
    point = yield Trial(here.history, guess, normal)
    return point.factor if point and here.factor <= point.factor <= there.factor else here.factor
