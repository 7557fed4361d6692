"""Elastic unloading: what a connection remembers of its past, and its moment after that.

It unloads at its initial stiffness, and reloads along that line to its curve. Past zero moment the
curve starts anew from the rotation that remains.
"""

from typing import NamedTuple

import numpy as np

from framestab._types import Floats, Mask
from framestab.model.connections.laws import Law

STILL = 1e-10  # of a connection's peak rotation: a distance from it that may be only rounding


class Memory(NamedTuple):
    """Of some connections. It holds for as long as none of them changes its direction."""

    origin: Floats  # the rotation from which the present curve starts
    peak: Floats  # the furthest that the connection has gone along it, with its sign
    moment: Floats  # at that peak
    unloading: Floats  # 1 for one that is to leave its peak along the elastic line, else 0


def respond(law: Law, memory: Memory, rotation: Floats) -> tuple[Floats, Floats, Memory]:
    """The moment and the tangent stiffness at a rotation, and what is remembered from there on."""
    origin, peak, top, unloading = memory
    R = law.tangent(0)
    beyond = rotation - origin - peak
    elastic = top + R * beyond
    crossed = elastic * peak < 0
    onward = np.where(at_peak(memory, rotation), unloading == 0, beyond * peak >= 0)
    origin = np.where(crossed, origin + peak - top / R, origin)
    moment, tangent = law.moment_and_tangent(rotation - origin)
    on_curve = crossed | onward
    peak, top = np.where(on_curve, rotation - origin, peak), np.where(on_curve, moment, top)
    after = Memory(origin, peak, top, 1.0 - on_curve)
    return np.where(on_curve, moment, elastic), np.where(on_curve, tangent, R), after


def at_peak(memory: Memory, rotation: Floats) -> Mask:
    """The connections that stand at their peak, where their stiffness depends on their way."""
    return abs(rotation - memory.origin - memory.peak) < STILL * abs(memory.peak)
