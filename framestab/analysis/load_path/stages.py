"""Loads a single frame, constant loads first, and words what was met on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NoReturn

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.refusals import overloaded
from framestab.analysis.buckling.status import Critical
from framestab.analysis.load_path.arc_length import HALF_WIDTH, End, Path, follow, largest_angle
from framestab.analysis.load_path.equations import Acting, Equations, Imperfection
from framestab.analysis.load_path.newton import Point, Stage
from framestab.errors import ModelError, Problem
from framestab.model.arrays import ENDS
from framestab.model.frame import Frame, internals
from framestab.text import listed

_SMALL_ROTATION = 0.2  # radians; at this a cosine is 2 % from the 1 that the theory takes
_UNLOADED = 0.05  # the share of its largest rotation that a connection may lose without a note

_ENDINGS = {
    End.BIFURCATION: "a bifurcation",
    End.LIMIT_POINT: "a limit point",
    End.ASYMPTOTE: "approached as its displacements grow without bound",
}


class Overloaded(ModelError):
    """The constant loads alone pass the frame's limit."""


@dataclass(frozen=True)
class Loading:
    frame: Frame
    linear: Critical  # with the initial stiffnesses
    equations: Equations

    @classmethod
    def of(
        cls, frame: Frame, linear: Critical, imperfection: Imperfection | None = None
    ) -> "Loading":
        return cls(frame, linear, Equations(linear.loaded.structure, imperfection))

    def first_order(self) -> "Loading":
        return replace(self, equations=Equations(self.equations.structure, order=1))

    def to_limit(self) -> Path:
        """The path to the frame's limit, or as far as shows that it has none."""
        stage, start = self._start()
        angle = abs(self.equations.angles @ start.rate).max()
        unit = self._linear_factor if np.isfinite(self._linear_factor) else 0.01 / (angle or 0.01)
        path = self._followed(stage, start, unit, np.inf)
        if path.end is End.ENDLESS and np.isfinite(self._linear_factor):
            # Tension can stiffen a frame that has bent far out of shape. It is not safe for that.
            cause = (
                f"the loading path shows no limit, but {_small_rotations(path)}. With the initial "
                f"stiffnesses the critical load factor is {self._linear_factor:.7g}"
            )
            self._refuse("", cause, "Freeze the connections' stiffnesses at a load level.")
        return path

    def to_factor(self, factor: float, place: str) -> Path:
        """The path to a load factor. One at or past the frame's limit is refused."""
        stage, start = self._start()
        if factor == 0:
            return Path(stage, [start], End.TARGET)
        buckles = (
            self._linear_factor if self.equations.order == 2 and not self.equations.laws else np.inf
        )
        if np.isfinite(buckles) and factor >= self.linear.lower[0]:
            self._refuse_past(
                factor, follow(stage, start, buckles, 0.999 * buckles), place, buckles
            )
        path = self._followed(stage, start, min(factor, self._linear_factor), factor)
        last = path.points[-1]
        if path.end is End.TARGET and self.equations.order == 2:
            further = factor * (1 + 4 * HALF_WIDTH)
            ahead = stage.settle(last.state.z, further)
            limit = None if ahead and ahead.stable else follow(stage, start, factor)
            if limit and limit.end in _ENDINGS and limit.bounds[0] <= factor:
                path = limit
        elif path.end is not End.TARGET and path.bounds[0] > factor:
            # The factor lies within the last short step, where the path is nearly level.
            point = stage.settle(path.points[-2].state.z, factor)
            if not (point and point.stable):
                self._refuse_lost(path, "the load factor")
            path, last = replace(path, end=End.TARGET), point
        if path.end is not End.TARGET:
            self._refuse_past(factor, path, place, buckles)
        polished = stage.settle(last.state.z, factor) or last
        return replace(path, points=[*path.points[:-1], polished])

    @property
    def _linear_factor(self) -> float:
        return float(self.linear.factor[0]) or np.inf

    def _start(self) -> tuple[Stage, Point]:
        """The stage in which the factor grows, and its first point, under the constant loads."""
        arrays = self.equations.arrays
        z: Floats = np.zeros(self.equations.size)
        constant, scaled = (Acting.of(arrays, x) for x in (arrays.constant, arrays.scaled))
        if arrays.constant:
            stage = Stage(self.equations, constant.plus(-1, constant), constant)
            path = follow(stage, self._first_point(stage, z), 1.0, 1.0)
            if path.end is End.LOST:
                self._refuse_lost(path, "a share of the constant loads of")
            if path.end is not End.TARGET:
                raise Overloaded(overloaded(path.factor), source=internals(self.frame).source)
            z = path.points[-1].state.z
        stage = Stage(self.equations, constant, scaled)
        return stage, self._first_point(stage, z)

    def _first_point(self, stage: Stage, z: Floats) -> Point:
        """These values are known to be in stable equilibrium."""
        found = stage.state(z, 0.0)
        if not (point := found and stage.point(0.0, *found)) or not point.stable:
            cause = "rounding swamps the equations of the frame"
            self._refuse("", cause, "Check for lengths or stiffnesses that differ hugely.")
        return point

    def _followed(self, stage: Stage, start: Point, unit: float, target: float) -> Path:
        path = follow(stage, start, unit, target)
        if path.end is End.LOST:
            self._refuse_lost(path, "the load factor")
        return path

    def _refuse_past(self, factor: float, path: Path, place: str, buckles: float) -> NoReturn:
        limits = []
        if path.end in _ENDINGS:
            limits.append(f"limit, {path.factor:.7g} ({_ENDINGS[path.end]})")
        if not limits or factor >= buckles * (1 - HALF_WIDTH):
            limits.append(f"critical load factor, {buckles:.7g}")
        cause = f"{factor:.7g} is at or past the frame's {', and its '.join(limits)}"
        self._refuse(place, cause, "Choose a lower factor, or stiffen the frame.")

    def _refuse_lost(self, path: Path, measure: str) -> NoReturn:
        where = f"{measure} {path.factor:.7g}"
        if ended := self._reaching(path.points[-1], 0.999, polynomials=True):
            cause = f"at {where} the connection reaches the end of its polynomial's valid range"
            self._refuse(listed(ended), cause, "Stay below that load, or use another model.")
        cause = f"the loading path could not be followed past {where}"
        self._refuse(
            "", cause, "Stay below that load, and check for stiffnesses that differ hugely."
        )

    def _refuse(self, place: str, cause: str, remedy: str) -> NoReturn:
        raise ModelError(Problem(place, cause, remedy), source=internals(self.frame).source)

    def tangents(self, point: Point) -> list[Floats]:
        """Of each of the frame's laws, as `FrameArrays.with_springs` takes them."""
        return [point.state.tangents[hinges, None] for _, hinges in self.equations.laws]

    def notes(self, path: Path) -> Iterator[str]:
        """Where the path has left what the model or the theory can vouch for."""
        last = path.points[-1]
        if beyond := self._reaching(last, 1.0, polynomials=False):
            yield (
                f"The rotation is past the test data at {listed(beyond)}. "
                "The curve was continued along its last tangent."
            )
        turns = abs(np.array([point.state.z[self.equations.turning] for point in path.points]))
        back = turns[-1] < (1 - _UNLOADED) * turns.max(axis=0) - 1e-9
        for law, hinges in self.equations.laws:  # on its first straight part, nothing is lost
            back[hinges] &= law.secant(turns.max(axis=0)[hinges]) < (1 - _UNLOADED) * law.tangent(0)
        if unloaded := [
            self._name(h) for _, hinges in self.equations.laws for h in hinges[back[hinges]]
        ]:
            yield (
                f"A connection unloads at {listed(unloaded)}. It is taken back down its loading "
                "curve; a real one would unload more stiffly."
            )
        if (angle := largest_angle(path.stage, last)) > _SMALL_ROTATION:
            yield (
                f"Rotations reach {angle:.2g} rad, but {_small_rotations(path)}: "
                "a real frame would not follow it this far."
            )

    def _reaching(self, point: Point, share: float, polynomials: bool) -> list[str]:
        """The connections past a share of their range: those that end there, or the others."""
        rotations = abs(point.state.z[self.equations.turning])
        return [
            self._name(hinge)
            for law, hinges in self.equations.laws
            if np.isfinite(law.reach) and np.isnan(law.moment(2 * law.reach)) == polynomials
            for hinge in hinges[rotations[hinges] > share * law.reach]
        ]

    def _name(self, hinge: int) -> str:
        names = self.equations.arrays.member_names
        end, member = divmod(self.equations.hinges[hinge], len(names))
        return f"members.{names[member]}.{ENDS[end]}"


def _small_rotations(path: Path) -> str:
    small = takewhile(lambda p: largest_angle(path.stage, p) <= _SMALL_ROTATION, path.points)
    last = max((point.factor for point in small), default=0.0)
    known = f", which is known to hold up to a load factor of {last:.4g}" * (last > 0)
    return f"the theory is one of small rotations{known}"
