"""The load-deflection path of a bowed column of fibres between two equal end springs.

The column is symmetric, so its stations run from an end to mid-height. Each has an axial strain
and a curvature as unknowns, and must carry the load P and the moment P (bow + deflection) less the
end moment. The deflection at mid-height is raised in steps, so that the peak is an ordinary point.

Units are those of `fibres`, with P in Py, moments in Py r and deflections in r. The ends' rotation
is in (Fy/E)(L/r), so that a linear spring's stiffness is in EI/L.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from framestab._types import Floats
from framestab.design.imperfect_column.fibres import Fibres

Spring: TypeAlias = Callable[[float], tuple[float, float]]  # rotation -> moment and its slope

_BALANCE = 1e-10  # what an equation may leave over, less while the moments are still small
_ITERATIONS = 12  # Newton's method ends once it has the yielded fibres right: soon, or never
_STEPS = 2000  # many times what a path needs
_YIELDED = 1e-9  # a yielded fibre's modulus in the Jacobian only, which keeps that regular
PEAK = 2e-5  # the share of the load by which the steps may miss a peak


@dataclass(frozen=True)
class Column:
    fibres: Fibres
    slenderness: float
    bow: float  # the height of a half sine wave
    spring: Spring
    intervals: int  # between the stations of half the column


class Point(NamedTuple):
    """A state of equilibrium."""

    deflection: float  # at mid-height, beyond the bow
    unknowns: Floats  # the stations' strains, then their curvatures, the end moment and the load
    rates: Floats  # their derivatives by the deflection
    plastic: Floats  # (stations, fibres): plastic strain less residual stress

    @property
    def load(self) -> float:
        return float(self.unknowns[-1])

    @property
    def end_moment(self) -> float:
        return float(self.unknowns[-2])

    @property
    def slope(self) -> float:
        return float(self.rates[-1])


def trace(column: Column, tolerance: float) -> Iterator[Point]:
    """The points of the path, until no further equilibrium is found.

    `tolerance` is the share of the load by which a step may leave its tangent.
    """
    equations = _Equations(column)
    point = equations.start()
    yield point
    scale = min(1.0, column.slenderness**-2)  # of the loads to come
    step, highest = 0.05 * scale / point.slope, 0.0
    for _ in range(_STEPS):
        found = equations.advance(point, step)
        if found is None:
            error = np.inf
        else:
            error = abs(found.load - point.load - step * point.slope) / (tolerance * scale)
            turns = found.slope < 0 or found.load < point.load
            if turns and point.load >= highest and point.slope * step > PEAK * point.load:
                error = np.inf  # a peak lies between the two, and may be well above both
        if found is not None and error <= 1:
            point, highest = found, max(highest, found.load)
            yield point
        step *= np.clip(0.8 / np.sqrt(error + 1e-9), 0.35, 2)
        step = min(step, 8 * np.sqrt(tolerance) * (point.deflection + column.bow))
        if step <= 1e-13 * point.deflection:
            return


@cache
def _integrals(n: int) -> tuple[Floats, Floats]:
    """The stations' deflections and the end's slope for a unit curvature at each station.

    The length is 1. Newmark's (1943) parabolic rule lumps the curvature into kinks at the stations.
    """
    h = 0.5 / n
    kinks = h / 12 * (np.eye(n + 1, k=-1) + 10 * np.eye(n + 1) + np.eye(n + 1, k=1))
    kinks[0, :3] = h / 24 * np.array([7, 6, -1])
    kinks[n, n] /= 2  # the other half of the middle kink is the mirror image's
    x = h * np.arange(n + 1)
    return np.minimum.outer(x, x) @ kinks, kinks.sum(axis=0)


def _axial_strain(offsets: Floats, area: Floats, load: float) -> float:
    """The strain that, added to each fibre's offset, makes the section carry the load."""
    corners = np.append(-1 - offsets, 1 - offsets)  # where a fibre becomes elastic, and yields
    order = np.argsort(corners)
    elastic_area = np.cumsum(np.append(area, -area)[order])[:-1].clip(0)
    force = np.append(0, np.cumsum(elastic_area * np.diff(corners[order]))) - 1
    return float(np.interp(load, force, corners[order]))


class _Equations:
    """Force and moment at each station, the spring's law, and the prescribed deflection."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.stations = n = column.intervals + 1
        deflections, self.rotation = _integrals(column.intervals)
        self.deflections = (np.pi * column.slenderness) ** 2 * deflections
        self.bow = column.bow * np.sin(np.linspace(0, np.pi / 2, n))
        y, area, _ = column.fibres
        self.moments = np.column_stack([area, area * y, area * y**2])

    def start(self) -> Point:
        n = self.stations
        unknowns, plastic = np.zeros(2 * n + 2), np.tile(-self.column.fibres.residual, (n, 1))
        _, jacobian, _ = self._linearised(unknowns, plastic, 0.0)
        return Point(0.0, unknowns, np.linalg.inv(jacobian)[:, -1], plastic)

    def advance(self, point: Point, step: float) -> Point | None:
        """The equilibrium one step on, by Newton's method from the tangent."""
        deflection, unknowns = point.deflection + step, point.unknowns + step * point.rates
        sides = np.zeros((len(unknowns), 2))
        sides[-1, 1] = 1
        for _ in range(_ITERATIONS):
            sides[:, 0], jacobian, plastic = self._linearised(unknowns, point.plastic, deflection)
            unbalanced = abs(sides[:, 0]).max()
            if not unbalanced < 10:  # many times the yield load, or a spring past its range
                return None
            try:
                correction, rates = np.linalg.solve(jacobian, sides).T
            except np.linalg.LinAlgError:
                return None
            if unbalanced <= _BALANCE * min(1.0, deflection + self.column.bow + 1e-3):
                return Point(deflection, unknowns, rates, plastic)
            unknowns = unknowns - correction
        return None

    def _linearised(
        self, unknowns: Floats, plastic: Floats, deflection: float
    ) -> tuple[Floats, Floats, Floats]:
        """What each equation leaves over, its derivatives, and the fibres' new plastic strains.

        A section with no elastic fibre gives Newton's method no direction, so its axial strain is
        first set anew in `unknowns`.
        """
        n = self.stations
        strain, curvature, (end_moment, load) = unknowns[:n], unknowns[n:-2], unknowns[-2:]
        bending_strain = curvature[:, None] * self.column.fibres.y
        elastic = strain[:, None] + bending_strain - plastic
        for station in np.flatnonzero(abs(elastic).min(axis=1) > 1):
            offsets = bending_strain[station] - plastic[station]
            strain[station] = _axial_strain(offsets, self.column.fibres.area, load)
            elastic[station] = strain[station] + offsets
        stress = elastic.clip(-1, 1)
        force, moment = (stress @ self.moments[:, :2]).T
        EA, ES, EI = (np.where(stress == elastic, 1.0, _YIELDED) @ self.moments).T
        moved = self.deflections @ curvature
        arm = self.bow + moved
        held, stiffness = self.column.spring(float(self.rotation @ curvature))
        weight = 1 / (1 + abs(stiffness))  # so that a nearly rigid spring fixes the rotation

        left = np.concatenate(
            [
                force - load,
                moment - load * arm + end_moment,
                [weight * (end_moment - held), moved[-1] - deflection],
            ]
        )
        jacobian = np.zeros((2 * n + 2, 2 * n + 2))
        axial, bending = np.arange(n), np.arange(n, 2 * n)
        jacobian[n:-2, n:-2] = -load * self.deflections
        jacobian[bending, bending] += EI
        jacobian[axial, axial] = EA
        jacobian[axial, bending] = jacobian[bending, axial] = ES
        jacobian[:n, -1], jacobian[n:-2, -1], jacobian[n:-2, -2] = -1, -arm, 1
        jacobian[-2, n:-2], jacobian[-2, -2] = -weight * stiffness * self.rotation, weight
        jacobian[-1, n:-2] = self.deflections[-1]
        return left, jacobian, plastic + (elastic - stress)
