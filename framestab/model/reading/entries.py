"""The entries of a model, format 1."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from framestab.errors import Mistake, unknown
from framestab.model.quantities import units, values
from framestab.model.quantities.values import Kind, Value
from framestab.model.reading.validation import (
    Context,
    Entry,
    checked,
    context,
    keyword,
    name_in,
    value_of,
)
from framestab.text import quoted

if TYPE_CHECKING:
    from framestab.model.reading.law_entries import LawEntry

FORMAT = 1

# Two points are one where they differ by no more than the rounding of their coordinates.
COINCIDENT = 1e-14

Coordinate = Annotated[Value, value_of(values.COORDINATE)]
Modulus = Annotated[Value, value_of(values.MODULUS)]
Inertia = Annotated[Value, value_of(values.INERTIA)]
Area = Annotated[Value, value_of(values.AREA)]
Force = Annotated[Value, value_of(values.FORCE)]
Moment = Annotated[Value, value_of(values.MOMENT)]
LineLoad = Annotated[Value, value_of(values.LINE_LOAD)]
YieldStress = Annotated[Value, value_of(values.YIELD_STRESS)]
NodeName = Annotated[str, name_in("nodes")]


class Units(Entry):
    """The units of plain numbers and of results."""

    force: str
    length: str

    @field_validator("force", "length")
    @classmethod
    def _has_its_dimension(cls, given: str, info: ValidationInfo) -> str:
        wanted, example = (units.FORCE, "kN") if info.field_name == "force" else (units.LENGTH, "m")
        if len(given) > 20 or units.read_unit(given).dimension != wanted:
            raise Mistake(f"{quoted(given)} is not {wanted}", f'Give a unit such as "{example}".')
        return given.strip()


class Node(Entry):
    """A point [x, y], with x to the right and y up."""

    x: Coordinate
    y: Coordinate

    @classmethod
    def expand(cls, given: Any, context: Context) -> Any:
        if isinstance(given, list) and len(given) == 2:
            return {"x": given[0], "y": given[1]}
        if isinstance(given, dict):
            return given
        raise Mistake(f"{quoted(given)} is not a point", "Give two coordinates, as [x, y].")


def with_composite_inertia(given: Any, known: Context) -> Any:
    """Ipos and Ineg, of a composite beam, give I (Wang and Li 2007, Eq. 15)."""
    if not isinstance(given, dict) or given.keys() <= _PLAIN_KEYS:
        return given
    keys = {keyword(key, ("I", "Ipos", "Ineg")): key for key in given}
    if "Ipos" not in keys and "Ineg" not in keys:
        return given
    if "I" in keys or not {"Ipos", "Ineg"} <= keys.keys():
        raise Mistake(
            "a composite beam needs both Ipos and Ineg, and no I", "Give those two, or I."
        )
    rest = dict(given)
    parts = _Composite.model_validate(
        {name: rest.pop(keys[name]) for name in ("Ipos", "Ineg")}, context=known
    )
    a, b = known.scope.simplified(parts.Ipos), known.scope.simplified(parts.Ineg)
    return rest | {"I": known.scope.simplified(f"0.6*({a}) + 0.4*({b})")}


_PLAIN_KEYS = {"from", "to", "section", "E", "I", "A", "start", "end"}


class _Composite(Entry):
    Ipos: Inertia
    Ineg: Inertia


class Section(Entry):
    """Properties that members share. Without A, a member does not stretch."""

    E: Modulus | None = None
    I: Inertia | None = None
    A: Area | None = None
    Fy: YieldStress | None = None
    shape: str | None = None
    axis: str | None = None

    @classmethod
    def expand(cls, given: Any, context: Context) -> Any:
        """A rolled shape gives I and A, unless they are given beside it."""
        given = with_composite_inertia(given, context)
        if not isinstance(given, dict):
            return given
        keys = {keyword(key, cls.model_fields): value for key, value in given.items()}
        if "shape" not in keys:
            return given
        if (system := context.scope.units) is None:
            raise Mistake("a named shape needs the model's units", "Add [units], or give I and A.")
        if "axis" not in keys:
            raise Mistake("the shape has no axis", 'Add axis = "strong" or axis = "weak".')
        from framestab.model.sections.shapes import bending_properties

        I, A = map(system.convert, bending_properties(str(keys["shape"]), str(keys["axis"])))
        return {key: value for key, value in [("I", I), ("A", A)] if key not in keys} | given


class Connection(Entry):
    """A rotational spring at a member's end: a fixity factor r, or a stiffness R."""

    r: Annotated[Value, value_of(values.FIXITY)] | None = None
    R: Annotated[Value, value_of(values.ROTATIONAL_SPRING)] | None = None

    @model_validator(mode="after")
    def _has_one_measure(self) -> Self:
        if (self.r is None) == (self.R is None):
            raise Mistake(
                "a connection needs exactly one of r and R",
                "Give r, a fixity factor from 0 to 1, or R, a moment per radian.",
            )
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _in_any_form(cls, given: Any, linear: Callable[[Any], Any], info: ValidationInfo) -> Any:
        known = context(info)
        if isinstance(given, dict):
            models = [given[key] for key in given if key not in "rR" and keyword(key, ("model",))]
            if not models:
                return linear(given)
            from framestab.model.reading.law_entries import law_entry

            return Nonlinear.model_construct(entry=law_entry(models[0], given, known))
        if isinstance(given, str):
            named = known.entries.get("connections", {})
            if given.strip() in named or given in named:
                return named[known.find("connections", given)] or RIGID
            if word := keyword(given, _IDEAL):
                return linear({"r": _IDEAL[word]})
            return linear({"R": _typical_stiffness(given, known)})
        raise _no_connection(given)


class Nonlinear(Connection):
    """A connection that follows a moment-rotation law. It has neither r nor R."""

    if TYPE_CHECKING:
        entry: LawEntry
    else:
        entry: Any


def _typical_stiffness(name: str, known: Context) -> str:
    from framestab.model.connections.typical import TYPICAL

    if word := keyword(name, TYPICAL):
        if known.scope.units is None:
            raise Mistake("a typical connection needs the model's units", "Add [units], or give R.")
        return TYPICAL[word]
    family = name.strip().casefold().rpartition("-")[0]
    if sizes := [size for key in TYPICAL for k, _, size in [key.rpartition("-")] if k == family]:
        raise Mistake(f"{quoted(name)} is not in the table", f"End it in {', '.join(sizes)}.")
    if "connections" in known.entries:
        known.find("connections", name, [*_IDEAL, *(TYPICAL if "-" in name else ())])
    raise _no_connection(name)


def _no_connection(given: object) -> Mistake:
    return Mistake(
        f"{quoted(given)} is not a connection",
        'Give "rigid", "pinned", { r = 0.6 }, { R = 5000 } or a name from [connections].',
    )


_IDEAL = {"rigid": 1.0, "pinned": 0.0}
RIGID = Connection.model_construct(r=1.0)


class Member(Entry):
    """A straight prismatic member between two nodes."""

    from_: NodeName = Field(alias="from")
    to: NodeName
    section: Annotated[str, name_in("sections")] | None = None
    E: Modulus | None = Field(None, validate_default=True)
    I: Inertia | None = Field(None, validate_default=True)
    A: Area | None = Field(None, validate_default=True)
    Fy: YieldStress | None = Field(None, validate_default=True)
    start: Connection = RIGID
    end: Connection = RIGID
    P: Force = 0.0

    @classmethod
    def expand(cls, given: Any, context: Context) -> Any:
        return with_composite_inertia(given, context)

    @field_validator("to")
    @classmethod
    def _has_length(cls, name: str, info: ValidationInfo) -> str:
        known = context(info)
        a, b = (known.entries["nodes"].get(end) for end in (info.data.get("from_", ""), name))
        if a and b:
            xa, ya, xb, yb = (
                known.scope.number(value, values.COORDINATE) if isinstance(value, str) else value
                for value in (a.x, a.y, b.x, b.y)
            )
            if math.hypot(xb - xa, yb - ya) <= COINCIDENT * (abs(xa) + abs(ya)):
                raise Mistake(
                    f"the member has zero length: both its ends are at ({xa:g}, {ya:g})",
                    "Move one of the nodes, or join two different ones.",
                )
        return name

    @field_validator("E", "I", "A", "Fy")
    @classmethod
    def _falls_back_on_section(cls, own: Value | None, info: ValidationInfo) -> Value | None:
        if own is not None or "section" not in info.data:
            return own
        key, name = str(info.field_name), info.data["section"]
        section = context(info).entries["sections"].get(name)
        value: Value | None = getattr(section, key, None)
        if value is None and key in ("E", "I") and (name is None or section is not None):
            raise Mistake(f"the member has no {key}", f"Give {key} here or in its section.")
        return value


def _restraint(kind: Kind) -> PlainValidator:
    """A spring stiffness: infinite for "fixed" and zero for "free"."""

    def read(given: object, info: ValidationInfo) -> Value:
        known = context(info).scope.parameters
        words = {"fixed": math.inf, "free": 0.0}
        if isinstance(given, str) and given not in known:
            if word := keyword(given, words):
                return words[word]
            if given.isalpha():
                raise unknown("restraint", given, [*words, *known], "Or give a spring stiffness.")
        return checked(given, kind, info)

    return PlainValidator(read)


class Support(Entry):
    """What holds a node: each direction is "fixed", "free" or a spring stiffness."""

    x: Annotated[Value, _restraint(values.SPRING)] = 0.0
    y: Annotated[Value, _restraint(values.SPRING)] = 0.0
    rz: Annotated[Value, _restraint(values.ROTATIONAL_SPRING)] = 0.0

    @classmethod
    def expand(cls, given: Any, context: Context) -> Any:
        if isinstance(given, dict):
            return given
        if word := keyword(given, _HOLDS):
            return dict.fromkeys(_HOLDS[word], "fixed")
        raise unknown("support", str(given), _HOLDS, 'Or give a table, as { x = "fixed" }.')


_HOLDS = {"fixed": ("x", "y", "rz"), "pinned": ("x", "y"), "roller": ("y",)}


class Load(Entry):
    """Forces on a node, or a uniform load along a member, in global axes."""

    node: NodeName | None = None
    member: Annotated[str, name_in("members")] | None = None
    fx: Force = 0.0
    fy: Force = 0.0
    mz: Moment = 0.0
    wx: LineLoad = 0.0
    wy: LineLoad = 0.0
    constant: bool = False
    case: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None

    @model_validator(mode="after")
    def _fits_its_place(self) -> Self:
        if (self.node is None) == (self.member is None):
            raise Mistake(
                "a load needs exactly one of node and member",
                "Give node with fx, fy or mz, or member with wx or wy.",
            )
        place, keys = (
            ("member", ("wx", "wy")) if self.node is None else ("node", ("fx", "fy", "mz"))
        )
        given = self.model_fields_set & {"fx", "fy", "mz", "wx", "wy"}
        if wrong := given.difference(keys):
            cause = f"a load on a {place} cannot have {' or '.join(sorted(wrong))}"
            raise Mistake(cause, f"Give {' or '.join(keys)}.")
        if not given:
            raise Mistake("the load has no size", f"Give {' or '.join(keys)}.")
        return self
