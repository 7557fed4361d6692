"""The `[regular]` table: a rectangular frame from its story heights and bay widths."""

from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from framestab.errors import Mistake, unknown
from framestab.model import limits
from framestab.model.quantities import values
from framestab.model.quantities.values import Kind, Scope, Value
from framestab.model.reading.entries import (
    Area,
    Connection,
    Inertia,
    Modulus,
    Section,
    Support,
    with_composite_inertia,
)
from framestab.model.reading.validation import Context, Entry, checked, context, keyword
from framestab.text import quoted

_BRACING = ("none", "supports", "diagonals")


class _WholeSection(Entry):
    E: Modulus
    I: Inertia
    A: Area | None = None


def _section(given: Any, info: ValidationInfo) -> dict[str, Any]:
    known = context(info)
    if isinstance(given, dict):
        given = with_composite_inertia(given, known)
        return _WholeSection.model_validate(given, context=known).model_dump(exclude_none=True)
    name = known.find("sections", given)
    section: Section | None = known.entries["sections"][name]
    if section and (section.E is None or section.I is None):
        raise Mistake(f"the section {quoted(name)} lacks E or I", "Give it both.")
    return {"section": name}


def _bracing(given: Any, info: ValidationInfo) -> str:
    if word := keyword(given, _BRACING):
        return word
    raise unknown("bracing", str(given), _BRACING)


def _value(kind: Kind) -> Callable[[Any, ValidationInfo], Value]:
    return lambda given, info: checked(given, kind, info)


def _as_given(table: type[Entry]) -> Callable[[Any, ValidationInfo], Any]:
    def check(given: Any, info: ValidationInfo) -> Any:
        table.model_validate(given, context=info.context)
        return given

    return check


def _each(read: Callable[[Any, ValidationInfo], Any]) -> PlainValidator:
    """One entry that serves for all, or a list of them."""
    return PlainValidator(
        lambda given, info: [read(x, info) for x in (given if isinstance(given, list) else [given])]
    )


class Regular(Entry):
    """A rectangular frame. Lists run from the lowest story up, or from the left."""

    stories: int | None = Field(None, ge=1, le=limits.MEMBERS)
    bays: int | None = Field(None, ge=0, le=limits.MEMBERS)
    heights: Annotated[list[Value], _each(_value(values.LENGTH))]
    widths: Annotated[list[Value], _each(_value(values.LENGTH))]
    columns: Annotated[list[dict[str, Any]], _each(_section)]
    beams: Annotated[list[dict[str, Any]], _each(_section)]
    connections: Annotated[list[Any], _each(_as_given(Connection))] = ["rigid"]
    bases: Annotated[list[Any], _each(_as_given(Support))] = ["fixed"]
    bracing: Annotated[list[str], _each(_bracing)] = ["none"]
    braces: Annotated[list[dict[str, Any]], _each(_section)] | None = None
    joint_load: Annotated[list[Value], _each(_value(values.FORCE))] = [0.0]
    beam_load: Annotated[list[Value], _each(_value(values.LINE_LOAD))] = [0.0]
    lateral_load: Annotated[list[Value], _each(_value(values.FORCE))] = [0.0]

    @property
    def size(self) -> tuple[int, int]:
        bays = len(self.widths) if self.bays is None else self.bays
        return self.stories or len(self.heights), bays

    @model_validator(mode="after")
    def _lists_fit(self) -> Self:
        stories, bays = self.size
        if not 0 < stories * (2 * bays + 1) <= limits.MEMBERS:
            raise Mistake(
                f"{stories} stories of {bays} bays are not within 1 to {limits.MEMBERS} members",
                "Change their number.",
            )
        counts = {"widths": (bays, "bays"), "bases": (bays + 1, "column lines")}
        for key, entries in self:
            count, what = counts.get(key, (stories, "stories"))
            if isinstance(entries, list) and len(entries) not in (1, count):
                raise Mistake(
                    f"{key} has {len(entries)} entries for {count} {what}",
                    "Give one for each, or a single one for all.",
                )
        if "diagonals" in self.bracing and not (self.braces and bays):
            raise Mistake("diagonals need a bay and a section", "Give widths and braces.")
        return self

    def tables(self, known: Context) -> dict[str, Any]:
        """The nodes, members, supports and loads, as they would stand in a file."""
        stories, bays = self.size
        xs = _positions(self.widths, bays, known.scope)
        ys = _positions(self.heights, stories, known.scope)
        lines = range(1, bays + 2)
        nodes = {f"n{i}_{j}": [xs[j - 1], y] for i, y in enumerate(ys) for j in lines}
        supports = {f"n0_{j}": _entry(self.bases, j) for j in lines}
        members: dict[str, Any] = {}
        loads: list[dict[str, Any]] = []
        for i in range(1, stories + 1):
            ends = dict.fromkeys(("start", "end"), _entry(self.connections, i))
            column, beam = _entry(self.columns, i), _entry(self.beams, i) | ends
            for j in lines:
                members[f"c{i}_{j}"] = {"from": f"n{i - 1}_{j}", "to": f"n{i}_{j}", **column}
            for j in lines[:-1]:
                members[f"b{i}_{j}"] = {"from": f"n{i}_{j}", "to": f"n{i}_{j + 1}", **beam}
            if _entry(self.bracing, i) == "supports":
                supports[f"n{i}_1"] = {"x": "fixed"}
            if _entry(self.bracing, i) == "diagonals" and self.braces:
                brace = _entry(self.braces, i) | {"start": "pinned", "end": "pinned"}
                members[f"d{i}"] = {"from": f"n{i - 1}_1", "to": f"n{i}_2", **brace}
            if load := _downward(_entry(self.joint_load, i), known.scope):
                loads += [{"node": f"n{i}_{j}", "fy": load} for j in lines]
            if load := _downward(_entry(self.beam_load, i), known.scope):
                loads += [{"member": f"b{i}_{j}", "wy": load} for j in lines[:-1]]
            if load := _entry(self.lateral_load, i):
                loads.append({"node": f"n{i}_1", "fx": load})
        return {"nodes": nodes, "members": members, "supports": supports, "loads": loads}


def _entry(entries: list[Any], number: int) -> Any:
    return entries[number - 1] if len(entries) > 1 else entries[0]


def _downward(load: Value, scope: Scope) -> Value:
    load = scope.simplified(load)
    return f"-({load})" if isinstance(load, str) else -load


def _positions(steps: list[Value], count: int, scope: Scope) -> list[Value]:
    """The running sum of the steps from zero, as an expression where they are expressions."""
    positions: list[Value] = [0.0]
    taken: Counter[Value] = Counter()
    for number in range(1, count + 1):
        taken[scope.simplified(_entry(steps, number))] += 1
        fixed = sum(n * step for step, n in taken.items() if not isinstance(step, str))
        terms = [f"{n}*({step})" for step, n in taken.items() if isinstance(step, str)]
        positions.append(" + ".join([repr(fixed), *terms]) if terms else float(fixed))
    return positions
