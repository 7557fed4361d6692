"""A frame as arrays over its nodes and members, which is all that the solvers see.

The last axis of every array of floats runs over the cases of a sweep. It has length 1 where the
cases agree, and always for a single frame, so that one formula serves both by broadcasting.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats, Ints, Mask
from framestab.model import values
from framestab.model.reading import Model
from framestab.model.schema import COINCIDENT, Connection, Load, Nonlinear
from framestab.model.values import Kind, Scope, Value, resolve

if TYPE_CHECKING:
    from framestab.model.laws import Law

DIRECTIONS = ("x", "y", "rz")
ENDS = ("start", "end")

T = TypeVar("T")


def take(value: T, cases: Ints) -> T:
    """Some cases of an array of floats, or of every such array in a dataclass."""
    held: Any = value
    if isinstance(held, np.ndarray):
        shared = held.dtype != float or held.shape[-1] == 1
        return value if shared else held.take(cases, axis=-1)  # type: ignore[return-value]
    if is_dataclass(value):
        return replace(held, **{f.name: take(getattr(held, f.name), cases) for f in fields(held)})
    if type(held) is tuple and held and is_dataclass(held[0]):
        return tuple(take(item, cases) for item in held)  # type: ignore[return-value]
    return value


def stack(*arrays: Floats) -> Floats:
    """Arrays along a new first axis, with their case axes broadcast."""
    if len({array.shape for array in arrays}) > 1:
        arrays = np.broadcast_arrays(*arrays)
    return np.array(arrays)


def fixity_factor(R: ArrayLike, EI: ArrayLike, L: ArrayLike) -> Floats:
    """End-fixity factor of a spring R on a member (Xu and Liu 2002, Eq. 8): 0 to 1."""
    with np.errstate(divide="ignore"):
        return 1 / (1 + np.divide(np.multiply(3.0, EI), np.multiply(R, L)))


def spring_stiffness(r: ArrayLike, EI: ArrayLike, L: ArrayLike) -> Floats:
    """The spring that gives a member the end-fixity factor r; infinite for r = 1."""
    with np.errstate(divide="ignore"):
        return 3 * np.asarray(np.multiply(EI, r), float) / np.multiply(np.subtract(1.0, r), L)


@dataclass(frozen=True)
class Loads:
    """One set of loads, in global axes."""

    nodal: Floats  # (nodes, 3, cases): fx, fy, mz
    along: Floats  # (members, 2, cases): wx, wy
    stated: Floats  # (members, cases): compression given outright

    def __bool__(self) -> bool:
        return bool(self.nodal.any() or self.along.any() or self.stated.any())


@dataclass(frozen=True)
class PlacedLaw:
    """A nonlinear connection, and the members' ends that have it."""

    law: "Law"
    ends: Ints  # 0 for a start and 1 for an end
    members: Ints

    @property
    def at(self) -> tuple[Ints, Ints]:
        """The index of these ends in an array like `FrameArrays.fixity`."""
        return self.ends, self.members


@dataclass(frozen=True)
class FrameArrays:
    node_names: tuple[str, ...]
    member_names: tuple[str, ...]
    ends: Ints  # (2, members): the node at the start and at the end
    x: Floats  # (nodes, cases)
    y: Floats
    L: Floats  # (members, cases)
    cos: Floats
    sin: Floats
    E: Floats
    EI: Floats
    EA: Floats  # zero for a member that does not stretch
    stretches: Mask  # (members,)
    fixity: Floats  # (2, members, cases): r at the start and at the end
    held: Mask  # (nodes, 3)
    springs: Floats  # (nodes, 3, cases)
    scaled: Loads  # multiplied by the load factor
    constant: Loads
    valid: Floats  # (cases,): 1 where every value of the case is in range, and else 0
    laws: tuple[PlacedLaw, ...] = ()  # `fixity` holds their initial stiffnesses

    @property
    def cases(self) -> int:
        return len(self.valid)

    @cached_property
    def EI_L(self) -> Floats:
        return self.EI / self.L

    @cached_property
    def euler_load(self) -> Floats:
        return np.pi**2 * self.EI / self.L**2

    def displaced(self, nodes: Floats, at: Floats, offsets: Floats) -> Floats:
        """(points, members, 2): how far the fractions `at` of each member move, in a single case.

        `nodes` is (nodes, 3), and `offsets` (points, members) are from the chord, over the length.
        """
        start, end = nodes[self.ends, :2]
        normal = self.L * np.hstack([-self.sin, self.cos])
        return start + at[:, None, None] * (end - start) + offsets[..., None] * normal

    def with_springs(self, stiffnesses: Sequence[Floats]) -> "FrameArrays":
        """The linear frame with a spring, (ends, cases), in the place of each of `laws`."""
        cases = max(array.shape[-1] for array in (self.fixity, self.EI_L, *stiffnesses))
        fixity = np.array(np.broadcast_to(self.fixity, (2, len(self.L), cases)))
        for placed, R in zip(self.laws, stiffnesses, strict=True):
            fixity[placed.at] = fixity_factor(R, self.EI[placed.members], self.L[placed.members])
        return replace(self, fixity=fixity, laws=())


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
        valid=1.0 - table.wrong,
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
