"""Points of equilibrium as some loads grow, and the step from one to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from framestab._types import Floats
from framestab.analysis.load_path.equations import Acting, Equations, State
from framestab.analysis.load_path.stability import Softest, Tangent
from framestab.element.stability import CLAMPED

_CONVERGED = 1e-13  # the residual's share of its terms: a few hundred roundings
_STAGNANT = 1e-10  # good enough if it falls no further, as in a member of very many pieces
_MOST_ITERATIONS = 12
_SMALL_ANGLE = 1e-3  # radians, below which steps are not measured relative to the rotations


@dataclass(frozen=True)
class Point:
    factor: float
    state: State
    rate: Floats  # of the unknowns with the factor
    softest: Softest
    stable: bool

    @property
    def margin(self) -> float:
        """A measure of stability that passes through zero where it is lost."""
        own = 1 - self.state.spans.rho.mean(axis=0).max() / CLAMPED
        if self.state.own_roots:
            return -abs(own) - 1e-300
        return (
            min(self.softest.stiffness, abs(own) + 1e-300)
            if self.stable
            else -self.softest.stiffness
        )


@dataclass(frozen=True)
class Stage:
    """A stage of loading, in which `growing` times a factor is added to `fixed`."""

    equations: Equations
    fixed: Acting
    growing: Acting

    def state(self, z: Floats, factor: float) -> tuple[State, Tangent] | None:
        with np.errstate(all="ignore"):  # an iterate may stray, or fall on a member's pole
            state = self.equations.at(z, self.fixed.plus(factor, self.growing), self.growing)
        tangent = state and Tangent.of(state.jacobian)
        return (state, tangent) if state and tangent else None

    def point(self, factor: float, state: State, tangent: Tangent) -> Point | None:
        """None where rounding hides whether it is stable."""
        try:
            softest = tangent.softest(self.equations.elastic)
        except np.linalg.LinAlgError:
            return None
        stable = tangent.sign() == self._sign and not softest.negative and not state.own_roots
        return Point(factor, state, -tangent.solve(state.per_factor), softest, stable)

    def settle(self, z: Floats, factor: float, normal: Floats | None = None) -> Point | None:
        """Newton's method at this factor, or else in the plane with a `normal` in (z, factor)."""
        before = np.inf
        for iteration in range(_MOST_ITERATIONS):
            if not (found := self.state(z, factor)):
                return None
            state, tangent = found
            if iteration and state.error <= (_STAGNANT if state.error > before / 2 else _CONVERGED):
                return self.point(factor, state, tangent)
            before = state.error
            step, rate = -tangent.solve(np.column_stack([state.residual, state.per_factor])).T
            rise = 0.0 if normal is None else -(normal[:-1] @ step) / (normal @ np.append(rate, 1))
            z, factor = z + step + rise * rate, factor + float(rise)
        return None

    @cached_property
    def _sign(self) -> int:
        """Of the determinant of the unloaded frame, which is stable."""
        nothing = self.fixed.plus(-1, self.fixed)
        state = self.equations.at(np.zeros(self.equations.size), nothing, nothing)
        tangent = state and Tangent.of(state.jacobian)
        return tangent.sign() if tangent else 0  # if rounding swamps it, no point is stable


class Heading:
    """The way on from a point. Lengths are relative changes of the rotations and the factor.

    `unit` stands in for the factor where that is still zero. A step ends in the plane across
    this way, so that it can pass a limit point (Riks's method).
    """

    def __init__(self, stage: Stage, here: Point, unit: float, sense: int = 1) -> None:
        self.stage, self.here, self._angles = stage, here, stage.equations.angles
        self.start = place(here)
        ahead = 0 if here.factor else unit * np.linalg.norm(self._angles @ here.rate)
        size = max(float(np.linalg.norm(self._angles @ here.state.z)), float(ahead), _SMALL_ANGLE)
        self._scale = np.append(np.full(self._angles.shape[0], size), here.factor or unit)
        way = sense * np.append(here.rate, 1)
        self.way = way / self.length(way)
        weighted = self._measured(self.way) / self._scale
        self.normal = np.append(self._angles.T @ weighted[:-1], weighted[-1])

    def _measured(self, change: Floats) -> Floats:
        return np.append(self._angles @ change[:-1], change[-1]) / self._scale

    def length(self, change: Floats) -> float:
        return float(np.linalg.norm(self._measured(change)))

    def way_at(self, other: Point) -> Floats:
        """The path's direction at another point, for each unit of length along this one."""
        way = np.append(other.rate, 1)
        return way / (self.normal @ way)

    def step(self, length: float, target: float = np.inf) -> tuple[Point | None, float]:
        """The point that far on, or at the factor `target`; and how far it is from its guess."""
        guess = self.start + length * self.way
        if guess[-1] < target:
            point = self.stage.settle(guess[:-1], float(guess[-1]), self.normal)
            if point and point.factor > target:
                point = self.stage.settle(point.state.z, target)
        else:
            point = self.stage.settle(guess[:-1], target)
        return point, self.length(place(point) - guess) if point else np.inf


def place(point: Point) -> Floats:
    return np.append(point.state.z, point.factor)
