"""The frame that users hold: built from a file, from plain data or in code."""

import copy
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from framestab.errors import ModelError, ModelWarning, Problem, unknown
from framestab.model.arrays import ENDS, FrameArrays
from framestab.model.evaluation import evaluate
from framestab.model.quantities.units import UnitSystem
from framestab.model.quantities.values import ROTATIONAL_SPRING
from framestab.model.reading.combinations import factored
from framestab.model.reading.entries import FORMAT
from framestab.model.reading.reader import Model, read_model
from framestab.text import listed, quoted


@dataclass(frozen=True)
class Internals:
    """What stands behind a `Frame`, for the rest of the package."""

    model: Model
    arrays: FrameArrays
    source: str | None  # the file, to name in errors
    combination: str | None = None  # the name of the one whose loads the frame carries


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Frame:
    """A checked plane frame that never changes.

    The keywords are the tables of a model file: `nodes`, `members`, `supports`, `loads`,
    `sections`, `connections`, `parameters`, `units`, `combinations`, `title` and `regular`.
    A wrong model raises `ModelError`, which lists every mistake.
    """

    _internals: Internals

    def __init__(self, **tables: Any) -> None:
        vars(self).update(_internals=_read(tables, {}, None))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Frame":
        """The frame that `data` describes, in the structure of a model file."""
        return build_frame(data, {}, None)

    def to_dict(self) -> dict[str, Any]:
        """The model as plain data, with its parameters, expressions and units as given."""
        return {"format": FORMAT} | copy.deepcopy(self._internals.model.data) | {"format": FORMAT}

    def with_parameters(self, /, **parameters: float | str) -> "Frame":
        """A copy in which some parameters have other values."""
        return build_frame(
            self._internals.model.data,
            parameters,
            self._internals.source,
            self._internals.combination,
        )

    def with_combination(self, name: str) -> "Frame":
        """A copy that carries the factored loads of one of `combinations`, and no others."""
        model = self._internals.model
        if name not in model.combinations:
            mistake = unknown("combination", name, model.combinations, "Add it to [combinations].")
            raise ModelError(mistake.at("combinations"), source=self._internals.source)
        own = model.loads[: len(model.data.get("loads", []))]  # the rest come from [regular]
        loads = factored(own, model.combinations[name], model.scope)
        data = model.data | {"loads": loads, "combinations": None}
        return build_frame(data, {}, self._internals.source, name)

    @property
    def combinations(self) -> tuple[str, ...]:
        """The names of the model's load combinations."""
        return tuple(self._internals.model.combinations)

    @property
    def title(self) -> str:
        return self._internals.model.data.get("title", "")

    @property
    def units(self) -> UnitSystem | None:
        """The names of the `force` and `length` units, if the model states them."""
        return self._internals.model.scope.units

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, in the model's units."""
        return {name: float(q.value) for name, q in self._internals.model.scope.parameters.items()}

    @property
    def nodes(self) -> dict[str, tuple[float, float]]:
        """Each node's x and y."""
        arrays = self._internals.arrays
        points = zip(arrays.x[:, 0].tolist(), arrays.y[:, 0].tolist(), strict=True)
        return dict(zip(arrays.node_names, points, strict=True))

    @property
    def members(self) -> dict[str, tuple[str, str]]:
        """The nodes that each member runs from and to."""
        return {
            name: (entry.from_, entry.to) for name, entry in self._internals.model.members.items()
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frame) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(frozenset(self._internals.arrays.member_names))

    def __repr__(self) -> str:
        title = f" {quoted(self.title)}" if self.title else ""
        return f"<Frame{title}: {len(self.nodes)} nodes, {len(self.members)} members>"


def internals(frame: Frame) -> Internals:
    """The package's one way into a frame."""
    return vars(frame)["_internals"]


def require_frame(frame: object) -> None:
    if not isinstance(frame, Frame):
        raise TypeError(f"expected a Frame, not {type(frame).__name__}: use framestab.load(...)")


def _read(data: object, parameters: Mapping[str, object], source: str | None) -> Internals:
    try:
        model = read_model(data, parameters)
    except ModelError as error:
        raise ModelError(*error.problems, source=source) from None
    arrays = evaluate(model)
    for doubt in _doubts(model, arrays):
        warnings.warn(str(doubt), ModelWarning, stacklevel=4)
    return Internals(model, arrays, source)


def _around(inside: Internals) -> Frame:
    frame = Frame.__new__(Frame)
    vars(frame).update(_internals=inside)
    return frame


def build_frame(
    data: object,
    parameters: Mapping[str, object],
    source: str | None,
    combination: str | None = None,
) -> Frame:
    """A frame with some parameters overridden, whose errors name `source`."""
    return _around(replace(_read(data, parameters, source), combination=combination))


def with_arrays(frame: Frame, arrays: FrameArrays) -> Frame:
    """For the solvers: a stand-in that has other values, but speaks of the same model."""
    return _around(replace(internals(frame), arrays=arrays))


def member(from_node: str | int, to_node: str | int, /, **properties: Any) -> dict[str, Any]:
    """An entry of `Frame(members=...)`, since `from` cannot be a keyword in Python."""
    return {"from": from_node, "to": to_node, **properties}


def regular(**keys: Any) -> Frame:
    """A rectangular frame, from the keys of a model's `[regular]` table.

    The model's `title`, `units`, `parameters` and `sections` may be given beside them.
    """
    outer = {
        key: keys.pop(key) for key in ("title", "units", "parameters", "sections") if key in keys
    }
    return Frame(**outer, regular=keys)


def _doubts(model: Model, arrays: FrameArrays) -> Iterator[Problem]:
    """What is allowed in the model, but was probably not meant."""
    slack = [
        f"members.{name}.{key}"
        for end, key in enumerate(ENDS)
        for index in np.flatnonzero(arrays.fixity[end, :, 0] < 0.001)
        if (R := getattr(model.members[name := arrays.member_names[index]], key).R) is not None
        and 0 < model.scope.number(R, ROTATIONAL_SPRING) <= 1
    ]
    if slack:
        yield Problem(
            listed(slack),
            "R is a stiffness, and one this small is nearly a pin (fixity under 0.001)",
            "If a fixity factor was meant, write r in lower case.",
        )
    for placed in arrays.laws:
        name, key = arrays.member_names[placed.members[0]], ENDS[placed.ends[0]]
        if doubt := getattr(model.members[name], key).entry.doubt(model.scope):
            yield doubt.at(f"members.{name}.{key}")
    joined = np.bincount(arrays.ends.ravel(), minlength=len(arrays.node_names))
    if lonely := [arrays.node_names[index] for index in np.flatnonzero(joined == 0)]:
        yield Problem("nodes", f"no member meets {listed(lonely)}", "Join or remove each.")
