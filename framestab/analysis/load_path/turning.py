"""Where a connection with elastic unloading turns back, so that no step passes over its peak."""

import numpy as np

from framestab.analysis.load_path.connections import Connections
from framestab.analysis.load_path.heading import Heading
from framestab.analysis.load_path.newton import Point, Task, Trial
from framestab.model.connections.unloading import STILL, Memory, at_peak

_MISSED = 1e-8  # of the largest moment, by which a peak within a step may change any
_PARABOLIC = 0.1  # how far from mid-step the two tangents may meet if a turn is a smooth one
_LEAST_SHARE, _MOST_SHARE = 1e-3, 1 - 1e-6  # of a step, to which it is cut
_ALL_AT_ONCE = 10  # rounds in which every connection may change its way; then only the first does
_MOST_ROUNDS = 200


def first_turn(connections: Connections, heading: Heading, there: Point) -> float | None:
    """The share of the step to a stable point after which a connection turned, if that matters."""
    here, length = heading.here, heading.distance(there)
    first = here.rotation_rates * (heading.way[-1] * length)
    last = there.rotation_rates * (heading.way_at(there)[-1] * length)
    change = there.rotations - here.rotations
    reverses = first * last < 0
    turned = connections.elastic & (reverses | (first * change < 0))
    if not turned.any():
        return None

    # A sudden turn lies where the two tangents meet, and a smooth one where the rate is zero.
    fall = np.where(reverses, first - last, np.inf)
    sudden = np.where(reverses, (change - last) / fall, 0.5).clip(0, 1)
    gradual = first / fall
    smooth = reverses & (abs(sudden - 0.5) < _PARABOLIC)
    top = np.where(gradual < 0.5, 0.5 * first * gradual, change - 0.5 * last * (1 - gradual))
    peak = here.rotations + np.where(turned, np.where(smooth, top, first * sudden), change)

    memory = connections.respond(peak[:, None], here.history.memory[..., None])[2]
    moments = connections.respond(there.rotations[:, None], memory)[0][:, 0]
    largest = max(abs(here.moments).max(), abs(there.moments).max())
    missed = turned & ~(abs(moments - there.moments) <= _MISSED * largest)
    if not missed.any():
        return None
    return float(np.where(smooth, gradual, sudden)[missed].min().clip(_LEAST_SHARE, _MOST_SHARE))


def with_ways_chosen(connections: Connections, point: Point, unit: float) -> Task[Point]:
    """The stable point with each connection that is at its peak set to go on, or to unload.

    Each choice changes the others' rates. Changing only the first wrong one cannot cycle.
    """
    for round_ in range(_MOST_ROUNDS if connections.elastic.any() else 0):
        memory = Memory(*point.history.memory)
        outward = point.rotation_rates * np.sign(memory.peak) * (point.factor or unit)
        wrong = np.where(memory.unloading, outward, -outward) > STILL * abs(memory.peak)
        wrong &= at_peak(memory, point.rotations)
        if not wrong.any():
            break
        if round_ >= _ALL_AT_ONCE:
            wrong &= wrong.cumsum() == 1
        chosen = np.array(memory._replace(unloading=abs(memory.unloading - wrong)))
        other = yield Trial(point.history._replace(memory=chosen), point.place, exact=True)
        if not (other and other.stable):
            break
        point = other
    return point
