"""`column_strength` and `strength_curve`: the load that an imperfect, restrained column carries."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.design.curves import slenderness_of
from framestab.design.imperfect_column import springs
from framestab.design.imperfect_column.fibres import area_and_radius
from framestab.design.imperfect_column.peak import (
    FARTHEST,
    Imperfect,
    Peak,
    converged_peak,
    inelastic_K,
)
from framestab.design.request import NOT_NEGATIVE, STEEL_MODULUS, Request, units_like
from framestab.design.restraint import elastic_K
from framestab.design.slender import slender_elements, slender_note
from framestab.errors import Mistake, ModelError, Problem
from framestab.model.connections.laws import CurveLaw, Law
from framestab.model.quantities import values
from framestab.model.quantities.units import FORCE, LENGTH, MOMENT, Unit, UnitSystem
from framestab.model.sections.shapes import Shape, find_shape, read_axis
from framestab.text import Part, Shown, Table, number, quoted

_FALLEN = 0.75  # the share of the peak to which the falling branch is traced
_MOST_POINTS = 200  # of a curve
_SLENDERNESS = 0.02, 10, "a slenderness, (1/pi) sqrt(Fy/E) (L/r),"


class Path(NamedTuple):
    load: Floats  # P/Py
    deflection: Floats  # at mid-height and beyond the bow, over the length


@dataclass(frozen=True, repr=False, eq=False)
class ColumnStrength(Shown):
    """The converged peak of one column. `K` and `path` are worked out when first asked for."""

    section: str
    axis: str
    slenderness: float
    restraint: float  # in EI/L; a connection's initial stiffness
    strength: float  # Pmax/Py
    load: float  # Pmax, in `units`
    length: float
    units: UnitSystem
    notes: tuple[str, ...]
    _steel: str
    _column: Imperfect
    _peak: Peak

    @property
    def deflection(self) -> float:
        """At the peak, as in `path`."""
        return self._peak.point.deflection / self._column.L_r

    @cached_property
    def K(self) -> float | None:
        """The inelastic K of Lui and Chen's Eq. 1; None where it cannot be told to 0.01."""
        return inelastic_K(self._column, self._peak) if self.restraint else 1.0

    @property
    def elastic_K(self) -> float:
        return float(elastic_K(self.restraint))

    @cached_property
    def path(self) -> Path:
        """Through the peak, until the load has fallen by a quarter or the deflection is L/10."""
        points = []
        for point in self._column.path(self._peak.fineness):
            deflection = point.deflection / self._column.L_r
            points.append((point.load, deflection))
            ended = point.load < _FALLEN * self.strength or deflection > FARTHEST
            if ended and deflection > self.deflection:
                break
        return Path(*np.array(points).T)

    @property
    def mesh(self) -> dict[str, float]:
        """Its `fibres` and `stations`, and the peak's `change` from a mesh half as fine."""
        column = self._column.meshed(self._peak.fineness)
        sizes = {"fibres": len(column.fibres.y), "stations": 2 * column.intervals + 1}
        return sizes | {"change": self._peak.change}

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab strength --json` prints it."""
        path = {key: column.tolist() for key, column in self.path._asdict().items()}
        return self._given() | self._found() | {"notes": list(self.notes), "path": path}

    def _given(self) -> dict[str, Any]:
        imperfections = {"bow": self._column.bow, "residual": self._column.residual}
        names = {"section": self.section, "axis": self.axis, "units": self.units._asdict()}
        return names | imperfections

    def _found(self) -> dict[str, Any]:
        keys = "slenderness", "strength", "load", "length", "deflection", "K", "elastic_K", "mesh"
        restraint = self.restraint if math.isfinite(self.restraint) else None
        return {key: getattr(self, key) for key in keys} | {"restraint": restraint}

    def _parts(self) -> Iterator[Part]:
        force, length = self.units
        yield f"Pmax/Py = {self.strength:.3f} for {self.section} about its {self.axis} axis."
        K = "cannot be told, as the column curve is flat here"
        mesh = self.mesh
        yield [
            f"Column: slenderness {self.slenderness:.4g}, L = {self.length:.4g} {length}, "
            f"end restraint {self.restraint:.4g} EI/L.",
            f"Peak: {self.load:.4g} {force}, at a deflection of L/{1 / self.deflection:.0f} "
            "beyond the bow.",
            f"K: inelastic {K if self.K is None else format(self.K, '.2f')} (Eq. 1), "
            f"elastic {self.elastic_K:.3f} (Eq. 4).",
            *self._assumptions(),
            f"Mesh: {mesh['fibres']} fibres, {mesh['stations']} stations; "
            f"one half as fine differs by {100 * mesh['change']:.3f} %.",
        ]
        yield from self.notes

    def _assumptions(self) -> list[str]:
        column = self._column
        return [
            f"Steel: {self._steel}; three plates with no fillets.",
            f"Imperfections: bow L/{1 / column.bow:.6g}, residual stress {column.residual:g} Fy.",
        ]


@dataclass(frozen=True, repr=False, eq=False)
class StrengthCurve(Shown):
    """One column at several lengths."""

    points: tuple[ColumnStrength, ...]

    @property
    def slenderness(self) -> Floats:
        return np.array([point.slenderness for point in self.points])

    @property
    def strength(self) -> Floats:
        return np.array([point.strength for point in self.points])

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for point in self.points for note in point.notes))

    def to_dict(self) -> dict[str, Any]:
        """As a single column's, with a list for each value that varies, and no path."""
        found = [point._found() for point in self.points]
        lists = {key: [values[key] for values in found] for key in found[0]}
        return self.points[0]._given() | lists | {"notes": list(self.notes)}

    def _parts(self) -> Iterator[Part]:
        first = self.points[0]
        yield f"Column curve of {first.section} about its {first.axis} axis."
        header = ["slenderness", "restraint (EI/L)", "Pmax/Py", f"Pmax ({first.units.force})"]
        rows = [
            [
                *(number(value, ".4g") for value in (p.slenderness, p.restraint)),
                number(p.strength, ".3f"),
                number(p.load, ".1f"),
                number(p.K, ".2f"),
                number(p.elastic_K, ".3f"),
            ]
            for p in self.points
        ]
        yield Table([*header, "K (Eq. 1)", "K (Eq. 4)"], rows)
        yield [*first._assumptions()]
        if any(point.K is None for point in self.points):
            yield "A dash stands where the curve is too flat for Eq. 1 to tell K."
        yield from self.notes


def column_strength(
    section: str | Shape,
    axis: str,
    slenderness: float | str | None = None,
    restraint: float | str | None = None,
    *,
    length: str | None = None,
    connection: springs.Given | None = None,
    units: Sequence[str] | None = None,
    fy: str = "36 ksi",
    E: str = STEEL_MODULUS,
    bow: float | str = 0.001,
    residual: float | str = 0.3,
    refine: bool = False,
    sections: Mapping[str, Shape] | None = None,
) -> ColumnStrength:
    """The peak load of a braced I-section column with a bow, residual stresses and end springs.

    Give the `slenderness` at K = 1, or the `length`. Both ends have the `restraint`, in EI/L, or
    the `connection`, given as in a model or as a law whose plain numbers are in `units`, such as
    ("kip", "in"). `bow` is a share of the length and `residual` of Fy. `refine` doubles the fibres
    and stations. Raises `ModelError` rather than return a peak that has not converged.
    """
    request = Request()
    with request.at("section"):
        shape = section if isinstance(section, Shape) else find_shape(str(section), sections)
        if (plates := shape.plates) is None:
            raise Mistake(f"{quoted(shape.name)} has no plates", "Give its d, bf, tf and tw.")
    with request.at("axis"):
        axis = read_axis(axis)
    Fy, modulus = request.steel(fy, E)
    bow = bow.replace("L/", "1/") if isinstance(bow, str) else bow
    bow = request.within("bow", bow, 1e-7, 0.02, "a share of the length")
    residual = request.within("residual", residual, 0, 0.9, "a share of Fy")
    with request.at("slenderness"):
        if (slenderness is None) == (length is None):
            raise Mistake("exactly one of slenderness and length is needed", "Give one.")
    L = None if length is None else request.number("length", length, values.LENGTH)
    if slenderness is not None:
        slenderness = request.within("slenderness", slenderness, *_SLENDERNESS)
    stated = request.unit_system(units)
    ends = 0.0 if connection is None else springs.read_law(request, connection, stated)
    with request.at("restraint"):
        if restraint is not None and connection is not None:
            raise Mistake("the ends have both a restraint and a connection", "Remove one.")
    fixed = str(restraint).strip().casefold() in ("inf", "fixed")
    restraint = math.inf if fixed else request.number("restraint", restraint or 0, NOT_NEGATIVE)
    request.refuse_mistakes()

    assert plates is not None
    A, r = area_and_radius(plates, axis)
    if L is not None:
        given = float(slenderness_of(L, r, Fy, modulus))
        slenderness = request.within("length", given, *_SLENDERNESS)
        request.refuse_mistakes()
    assert slenderness is not None
    L = slenderness / float(slenderness_of(1, r, Fy, modulus))
    system, EI_L = stated or units_like(fy), modulus * A * r**2 / L
    rotation = Fy / modulus * L / r  # the size that the path counts rotations in
    if isinstance(ends, Law):
        spring = springs.law_spring(ends, system.convert(Unit(A * Fy * r, MOMENT)), rotation)
        restraint = spring(0)[1]
    else:
        restraint += ends / EI_L
        spring = springs.linear_spring(restraint)
    column = Imperfect(plates, axis, slenderness, bow, residual, Fy / modulus, spring)
    peak = converged_peak(column)
    if refine:
        peak = converged_peak(column, peak.fineness)

    notes = []
    if elements := slender_elements(shape, Fy, modulus):
        notes.append(slender_note(shape.name, elements))
    if (
        isinstance(ends, CurveLaw)
        and peak.point.end_moment > spring(ends.rotations[-1] / rotation)[0]
    ):
        notes.append(
            "The ends turn past the last point of the connection's curve, which is extended."
        )
    return ColumnStrength(
        section=shape.name,
        axis=axis,
        slenderness=slenderness,
        restraint=restraint,
        strength=peak.point.load,
        load=system.convert(Unit(peak.point.load * A * Fy, FORCE)),
        length=system.convert(Unit(L, LENGTH)),
        units=system,
        notes=tuple(notes),
        _steel=f"Fy = {fy}, E = {E}",
        _column=column,
        _peak=peak,
    )


def strength_curve(
    section: str | Shape,
    axis: str,
    slenderness: Iterable[float | str],
    restraint: float | str | None = None,
    **options: Any,
) -> StrengthCurve:
    """`column_strength`, with its keywords, at each slenderness."""
    given = list(slenderness)
    if not 0 < len(given) <= _MOST_POINTS:
        cause = f"a curve cannot have {len(given)} points"
        raise ModelError(Problem("slenderness", cause, f"Give 1 to {_MOST_POINTS}."))
    request = Request()
    checked = [request.within("slenderness", value, *_SLENDERNESS) for value in given]
    request.refuse_mistakes()
    return StrengthCurve(
        tuple(column_strength(section, axis, value, restraint, **options) for value in checked)
    )
