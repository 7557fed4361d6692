"""A column's end connection, given as in a model, as a function of its rotation."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

from framestab.design.imperfect_column.path import Spring
from framestab.design.request import SI, Request
from framestab.errors import Mistake, ModelWarning
from framestab.model.connections.laws import Law
from framestab.model.quantities import values
from framestab.model.quantities.units import MOMENT, Unit, UnitSystem
from framestab.model.quantities.values import Scope
from framestab.model.reading.entries import Connection, Nonlinear
from framestab.model.reading.validation import Context

Given: TypeAlias = str | Mapping[str, Any] | Law

_RIGID = 1e12  # in EI/L: K differs from that of a fixed end by rounding


def read_stiffness(request: Request, given: object) -> float:
    """A linear connection in N m/rad: a value with its unit, or the name of a typical one."""
    if isinstance(given, str) and given.strip()[:1].isalpha():
        entry = _entry(request, given, SI)
        given = entry.R if entry else 0
        if given is None:
            cause = "the connection has no stiffness"
            request.problems.append(Mistake(cause, 'Give one, as "5000 kNm/rad".').at("connection"))
            given = 0
    return request.number("connection", given, values.ROTATIONAL_SPRING)


def read_law(request: Request, given: Given, system: UnitSystem | None) -> Law | float:
    """A law in the units of `system`, or a linear stiffness in N m/rad."""
    if not isinstance(given, Mapping | Law):
        return read_stiffness(request, given)
    with request.at("connection"):
        if system is None:
            raise Mistake("a law needs the units of its plain numbers", "Give units, as kip,in.")
        if isinstance(given, Law):
            return given
        entry, scope = _entry(request, dict(given), system), Scope(system)
        if isinstance(entry, Nonlinear):
            if doubt := entry.entry.doubt(scope):
                warnings.warn(str(doubt.at("connection")), ModelWarning, stacklevel=4)
            return entry.entry.law(scope.number)
        if entry and entry.R is None:
            raise Mistake("a fixity factor belongs to a beam", "Give R, or the restraint.")
        if entry and entry.R is not None:
            return scope.number(entry.R, values.ROTATIONAL_SPRING) / system.convert(Unit(1, MOMENT))
    return 0.0


def _entry(request: Request, given: object, system: UnitSystem) -> Connection | None:
    known = Context(Scope(system), {"connections": {}}, request.problems)
    return known.check("connection", Connection, given)


def linear_spring(restraint: float) -> Spring:
    stiffness = min(restraint, _RIGID)
    return lambda rotation: (stiffness * rotation, stiffness)


def law_spring(law: Law, moment: float, rotation: float) -> Spring:
    """The law, with moments and rotations counted in these sizes."""
    return lambda turn: (
        float(law.moment(turn * rotation)) / moment,
        float(law.tangent(turn * rotation)) * rotation / moment,
    )
