"""From a model's entries to its arrays, for one case or for many."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from framestab._types import Floats, Ints, Mask
from framestab.model.arrays import DIRECTIONS, FrameArrays, Loads, PlacedLaw, fixity_factor
from framestab.model.cases import stack
from framestab.model.quantities import values
from framestab.model.quantities.values import Kind, Scope, Value, resolve
from framestab.model.reading.entries import COINCIDENT, Connection, Load, Nonlinear
from framestab.model.reading.reader import Model


def evaluate(model: Model, cases: Mapping[str, Floats] | None = None) -> FrameArrays:
    """The model's arrays; `cases` gives some parameters a value for each case."""
    scope = model.scope
    if cases:
        scope, _ = resolve(scope.units, model.data["parameters"], cases)
    table = _Table(scope, max(map(len, cases.values())) if cases else 1)
    node_index = {name: index for index, name in enumerate(model.nodes)}
    member_index = {name: index for index, name in enumerate(model.members)}
    nodes, members = model.nodes.values(), model.members.values()

    with np.errstate(all="ignore"):  # a case out of range is marked, and never analysed
        ends = np.array([(node_index[m.from_], node_index[m.to]) for m in members]).T
        x = table.rows([node.x for node in nodes], values.COORDINATE)
        y = table.rows([node.y for node in nodes], values.COORDINATE)
        L, cos, sin = _directions(x, y, ends)
        table.wrong |= ~(L > 0).all(axis=0)
        E = table.rows([m.E or 0.0 for m in members], values.MODULUS)
        EI = E * table.rows([m.I or 0.0 for m in members], values.INERTIA)
        EA = E * table.rows([m.A or 0.0 for m in members], values.AREA)
        fixity = stack(
            table.fixities([m.start for m in members], EI, L),
            table.fixities([m.end for m in members], EI, L),
        )
        laws = _laws(model, table.parameter if cases else scope.number)
        held, springs = _supports(model, node_index, table)
        stated = table.rows([m.P for m in members], values.FORCE)
        scaled, constant = (
            _loads([x for x in model.loads if x.constant == stays], node_index, member_index, table)
            for stays in (False, True)
        )

    arrays = FrameArrays(
        node_names=tuple(node_index),
        member_names=tuple(member_index),
        ends=ends,
        x=x,
        y=y,
        L=L,
        cos=cos,
        sin=sin,
        E=E,
        EI=EI,
        EA=EA,
        stretches=np.array([m.A is not None for m in members]),
        fixity=fixity,
        held=held,
        springs=springs,
        scaled=replace(scaled, stated=stated),
        constant=constant,
        valid=~table.wrong,
        laws=laws,
    )
    if not laws:
        return arrays
    with np.errstate(all="ignore"):
        initial = [placed.law.tangent(np.zeros((1, 1))) for placed in laws]
        return replace(arrays.with_springs(initial), laws=laws)


def _laws(model: Model, number: Callable[[Value, Kind], Any]) -> tuple[PlacedLaw, ...]:
    """Equal connections share one law, so that it is evaluated once for all of them."""
    groups: dict[str, tuple[Nonlinear, list[tuple[int, int]]]] = {}
    keys: dict[int, str] = {}
    for index, member in enumerate(model.members.values()):
        for end, connection in enumerate((member.start, member.end)):
            if type(connection) is Nonlinear:
                if id(connection) not in keys:
                    keys[id(connection)] = repr(connection.entry)
                groups.setdefault(keys[id(connection)], (connection, []))[1].append((end, index))
    return tuple(
        PlacedLaw(connection.entry.law(number), *np.array(places).T)
        for connection, places in groups.values()
    )


class _Table:
    """Evaluates lists of values, and remembers the cases in which one was out of range."""

    def __init__(self, scope: Scope, cases: int) -> None:
        self.scope = scope
        self.wrong = np.zeros(cases, bool)

    def rows(self, given: list[Value], kind: Kind) -> Floats:
        rows, wrong = self.scope.rows(given, kind)
        self.wrong |= wrong
        return rows

    def parameter(self, given: Value, kind: Kind) -> Floats:
        return self.rows([given], kind)[0]

    def fixities(self, connections: list[Connection], EI: Floats, L: Floats) -> Floats:
        r = self.rows([c.r or 0.0 for c in connections], values.FIXITY)
        if all(c.R is None for c in connections):
            return r
        R = self.rows([c.R or 0.0 for c in connections], values.ROTATIONAL_SPRING)
        return r + fixity_factor(R, EI, L)

    def sums(self, count: int, places: list[int], *parts: tuple[list[Value], Kind]) -> Floats:
        """(count, parts, cases): the values of each part, added up on their places."""
        rows = stack(*(self.rows(given, kind) for given, kind in parts)).swapaxes(0, 1)
        total = np.zeros((count, *rows.shape[1:]))
        np.add.at(total, places, rows)
        return total


def _directions(x: Floats, y: Floats, ends: Ints) -> tuple[Floats, Floats, Floats]:
    """Length, cosine and sine. A member that is upright or level but for rounding is made so."""
    start, end = ends
    dx, dy = (
        np.where(abs(v[end] - v[start]) <= COINCIDENT * abs(v[start]), 0.0, v[end] - v[start])
        for v in (x, y)
    )
    L = np.hypot(dx, dy)
    cos, sin = (np.where(abs(d) <= COINCIDENT * L, 0.0, d / L) for d in (dx, dy))
    return L, cos, sin


def _supports(model: Model, index: dict[str, int], table: _Table) -> tuple[Mask, Floats]:
    places = [index[name] for name in model.supports]
    given = [[getattr(s, direction) for s in model.supports.values()] for direction in DIRECTIONS]
    held = np.zeros((len(index), 3), bool)
    held[places] = np.array([[value == math.inf for value in part] for part in given], bool).T
    x, y, rz = ([0.0 if value == math.inf else value for value in part] for part in given)
    parts = (x, values.SPRING), (y, values.SPRING), (rz, values.ROTATIONAL_SPRING)
    return held, table.sums(len(index), places, *parts)


def _loads(
    loads: list[Load], nodes: dict[str, int], members: dict[str, int], table: _Table
) -> Loads:
    on_nodes = [load for load in loads if load.node is not None]
    on_members = [load for load in loads if load.member is not None]
    nodal = table.sums(
        len(nodes),
        [nodes[str(load.node)] for load in on_nodes],
        ([load.fx for load in on_nodes], values.FORCE),
        ([load.fy for load in on_nodes], values.FORCE),
        ([load.mz for load in on_nodes], values.MOMENT),
    )
    along = table.sums(
        len(members),
        [members[str(load.member)] for load in on_members],
        ([load.wx for load in on_members], values.LINE_LOAD),
        ([load.wy for load in on_members], values.LINE_LOAD),
    )
    return Loads(nodal, along, np.zeros((len(members), 1)))
