"""The frames that one model gives as its parameters vary."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from framestab._types import Floats, Ints
from framestab.errors import Mistake, ModelError, ModelWarning
from framestab.model.cases import take
from framestab.model.evaluation import evaluate
from framestab.model.frame import Frame, build_frame, internals
from framestab.model.quantities.units import Dimension
from framestab.model.quantities.values import as_value, resolve
from framestab.study.sweeps.inputs.frames import (
    SHAPE_KEYS,
    Batch,
    Frames,
    batch_size,
    in_parts,
    plain_number,
)
from framestab.study.sweeps.inputs.stacking import stacked

_SHAPES_IN_A_CHUNK = 4  # batches' worth of cases, so that each shape still has many


@dataclass(frozen=True)
class OneModel(Frames):
    """A model with its `[parameters]`, and the `stories` and `bays` of its `[regular]`."""

    frame: Frame

    @property
    def title(self) -> str:  # type: ignore[override]
        return self.frame.title

    @property
    def source(self) -> str | None:  # type: ignore[override]
        return internals(self.frame).source

    @property
    def given(self) -> Sequence[Frame]:
        return [self.frame]

    @cached_property
    def parameters(self) -> Collection[str]:
        return dict.fromkeys([*self.frame.parameters, *(SHAPE_KEYS if self._regular else ())])

    @property
    def _regular(self) -> Mapping[str, Any]:
        return internals(self.frame).model.data.get("regular") or {}

    def counts(self, name: str) -> bool:
        given = [str(self._regular.get(key)).strip() for key in SHAPE_KEYS]
        return name in given or name not in self.frame.parameters

    def numbers(self, name: str, items: Iterable[object]) -> Floats:
        """Texts may have units, or be expressions."""
        quantities = [internals(self.frame).model.scope.quantity(as_value(x)) for x in items]
        for dimension in {quantity.dimension for quantity in quantities}:
            self._check_dimension(name, dimension)
        return np.array([quantity.value for quantity in quantities], float)

    def _check_dimension(self, name: str, dimension: Dimension | None) -> None:
        """Let the model check the parameter's present value, as if it had this dimension."""
        frame = self.frame
        if dimension is None or not frame.units or not any(dimension):
            return
        if name not in frame.parameters:
            raise Mistake(f"the values are {dimension}", "Give whole numbers.")
        own = internals(frame).model.scope.parameters[name].dimension
        if own not in (None, dimension):
            cause = f"the values are {dimension}, but the parameter is {own}"
            raise Mistake(cause, "Check the unit.")
        powers = zip((*frame.units, "rad"), dimension, strict=True)
        unit = " ".join(f"{symbol}^{power:g}" for symbol, power in powers if power)
        self._rebuilt({name: f"{frame.parameters[name]!r} {unit}"}, {})

    def frame_at(self, parameters: Mapping[str, float]) -> Frame:
        own = {name: x for name, x in parameters.items() if name in self.frame.parameters}
        return self._rebuilt(own, {name: x for name, x in parameters.items() if name not in own})

    def _rebuilt(self, parameters: Mapping[str, float | str], shape: Mapping[str, float]) -> Frame:
        inside = internals(self.frame)
        counts = {key: plain_number(count) for key, count in shape.items()}
        data = inside.model.data | {"regular": {**self._regular, **counts}}
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # shown on loading
            if not shape:
                return self.frame.with_parameters(**parameters)
            return build_frame(data, parameters, inside.source, inside.combination)

    def record(self) -> dict[str, Any]:
        return {"model": self.frame.to_dict()}

    def chunk(self, names: Sequence[str]) -> int:
        reshapes = self._shapes(dict.fromkeys(names, np.ones(1)))
        return batch_size(self.frame) * (_SHAPES_IN_A_CHUNK if reshapes else 1)

    def member_names(self, names: Sequence[str], chunks: Iterable[Floats]) -> tuple[str, ...]:
        if self._shapes(dict.fromkeys(names, np.ones(1))):
            return super().member_names(names, chunks)
        return internals(self.frame).arrays.member_names

    def _shapes(self, cases: Mapping[str, Floats]) -> dict[str, Floats]:
        """Those of `stories` and `bays` that depend on what is varied, with each case's value."""
        model = internals(self.frame).model
        found = {name: x for name, x in cases.items() if name not in model.scope.parameters}
        for key in SHAPE_KEYS:
            if key not in found and isinstance(given := self._regular.get(key), str):
                scope, _ = resolve(model.scope.units, model.data.get("parameters", {}), cases)
                if np.ndim(value := scope.quantity(given).value):
                    found[key] = np.asarray(value, float)
        return found

    def batches(self, names: Sequence[str], values: Floats) -> Iterator[Batch]:
        own = [pair for pair in zip(names, values, strict=True) if pair[0] in self.frame.parameters]
        for frame, alike in self._by_shape(names, values):
            for cases in in_parts(alike, frame):
                arrays = evaluate(internals(frame).model, {name: row[cases] for name, row in own})
                if not own:
                    arrays = stacked([arrays] * len(cases))
                if len(valid := np.flatnonzero(arrays.valid)):
                    some = arrays if len(valid) == len(cases) else take(arrays, valid)
                    yield Batch(cases[valid], frame, some)

    def _by_shape(self, names: Sequence[str], values: Floats) -> Iterator[tuple[Frame, Ints]]:
        finite = np.flatnonzero(np.isfinite(values).all(axis=0))
        if not len(finite):
            return
        if not (shapes := self._shapes(dict(zip(names, values[:, finite], strict=True)))):
            yield self.frame, finite
            return
        distinct, which = np.unique(list(shapes.values()), axis=1, return_inverse=True)
        for number, counts in enumerate(distinct.T.tolist()):
            try:
                frame = self._rebuilt({}, dict(zip(shapes, counts, strict=True)))
            except ModelError:
                continue
            yield frame, finite[which.ravel() == number]
