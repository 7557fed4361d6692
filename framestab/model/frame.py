"""The frame that users hold: built from a file, from plain data or in code."""

import copy
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from framestab.errors import ModelError, ModelWarning, Problem, unknown
from framestab.model.arrays import ENDS, FrameArrays, evaluate
from framestab.model.combinations import factored
from framestab.model.reading import Model, read_model
from framestab.model.schema import FORMAT
from framestab.model.units import UnitSystem
from framestab.model.values import ROTATIONAL_SPRING
from framestab.text import listed, quoted


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Frame:
    """A checked plane frame that never changes.

    The keywords are the tables of a model file: `nodes`, `members`, `supports`, `loads`,
    `sections`, `connections`, `parameters`, `units`, `combinations`, `title` and `regular`.
    A wrong model raises `ModelError`, which lists every mistake.
    """

    _model: Model
    _arrays: FrameArrays
    _source: str | None
    _combination: str | None = None  # the name of the one whose loads it carries

    def __init__(self, **tables: Any) -> None:
        self._build(tables, {}, None)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Frame":
        """The frame that `data` describes, in the structure of a model file."""
        return build_frame(data, {}, None)

    def to_dict(self) -> dict[str, Any]:
        """The model as plain data, with its parameters, expressions and units as given."""
        return {"format": FORMAT} | copy.deepcopy(self._model.data) | {"format": FORMAT}

    def with_parameters(self, /, **parameters: float | str) -> "Frame":
        """A copy in which some parameters have other values."""
        return build_frame(self._model.data, parameters, self._source, self._combination)

    def with_combination(self, name: str) -> "Frame":
        """A copy that carries the factored loads of one of `combinations`, and no others."""
        model = self._model
        if name not in model.combinations:
            mistake = unknown("combination", name, model.combinations, "Add it to [combinations].")
            raise ModelError(mistake.at("combinations"), source=self._source)
        own = model.loads[: len(model.data.get("loads", []))]  # the rest come from [regular]
        loads = factored(own, model.combinations[name], model.scope)
        data = model.data | {"loads": loads, "combinations": None}
        return build_frame(data, {}, self._source, name)

    @property
    def combinations(self) -> tuple[str, ...]:
        """The names of the model's load combinations."""
        return tuple(self._model.combinations)

    @property
    def title(self) -> str:
        return self._model.data.get("title", "")

    @property
    def units(self) -> UnitSystem | None:
        """The names of the `force` and `length` units, if the model states them."""
        return self._model.scope.units

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, in the model's units."""
        return {name: float(q.value) for name, q in self._model.scope.parameters.items()}

    @property
    def nodes(self) -> dict[str, tuple[float, float]]:
        """Each node's x and y."""
        arrays = self._arrays
        points = zip(arrays.x[:, 0].tolist(), arrays.y[:, 0].tolist(), strict=True)
        return dict(zip(arrays.node_names, points, strict=True))

    @property
    def members(self) -> dict[str, tuple[str, str]]:
        """The nodes that each member runs from and to."""
        return {name: (entry.from_, entry.to) for name, entry in self._model.members.items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frame) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(frozenset(self._arrays.member_names))

    def __repr__(self) -> str:
        title = f" {quoted(self.title)}" if self.title else ""
        return f"<Frame{title}: {len(self._model.nodes)} nodes, {len(self._model.members)} members>"

    def _build(self, data: object, parameters: Mapping[str, object], source: str | None) -> None:
        try:
            model = read_model(data, parameters)
        except ModelError as error:
            raise ModelError(*error.problems, source=source) from None
        vars(self).update(_model=model, _arrays=evaluate(model), _source=source)
        for doubt in _doubts(model, self._arrays):
            warnings.warn(str(doubt), ModelWarning, stacklevel=4)


def build_frame(
    data: object,
    parameters: Mapping[str, object],
    source: str | None,
    combination: str | None = None,
) -> Frame:
    """A frame with some parameters overridden, whose errors name `source`."""
    frame = Frame.__new__(Frame)
    frame._build(data, parameters, source)
    vars(frame).update(_combination=combination)
    return frame


def with_arrays(frame: Frame, arrays: FrameArrays) -> Frame:
    """For the solvers: a stand-in that has other values, but speaks of the same model."""
    other = copy.copy(frame)
    vars(other).update(_arrays=arrays)
    return other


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
