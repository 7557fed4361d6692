"""The frames that a function makes, or that a list holds."""

import inspect
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, Problem
from framestab.files.models import load
from framestab.model.frame import Frame
from framestab.study.sweeps.inputs.frames import (
    SEPARATE_FRAMES,
    SHAPE_KEYS,
    Batch,
    Frames,
    Model,
    Source,
    batch_size,
    plain_number,
)
from framestab.study.sweeps.inputs.one_model import OneModel
from framestab.text import quoted


def frames_of(source: Source | Frames) -> Frames:
    if isinstance(source, Frames):
        return source
    if callable(source):
        return MadeFrames(source)
    if isinstance(source, str | bytes | os.PathLike | Mapping) or not isinstance(source, Iterable):
        return OneModel(load(source))
    if not (frames := dict(enumerate(map(load, source)))):
        raise ModelError(Problem("", "the list of frames is empty", "Give one or more."))
    return FrameList(frames)


@dataclass(frozen=True)
class MadeFrames(Frames):
    """A user's function from the parameters, as keywords, to a frame."""

    make: Callable[..., Model]

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.make).parameters

    def takes(self, name: str) -> bool:
        return super().takes(name) or any(p.kind is p.VAR_KEYWORD for p in self.parameters.values())

    def counts(self, name: str) -> bool:
        annotation = self.parameters[name].annotation if name in self.parameters else None
        return name in SHAPE_KEYS or annotation in (int, "int")

    def check_names(self, names: Collection[str]) -> None:
        try:
            inspect.signature(self.make).bind(**dict.fromkeys(names))
        except TypeError as error:
            cause = f"the function cannot be called with these parameters ({error})"
            raise ModelError(Problem("vary", cause, "Vary each, or give it a default.")) from None

    def frame_at(self, parameters: Mapping[str, float]) -> Frame:
        made = self.make(**{name: plain_number(x) for name, x in parameters.items()})
        if not isinstance(made, Frame | Mapping | str | os.PathLike):
            raise TypeError(f"the function gave {type(made).__name__}: return a Frame")
        return load(made)

    def record(self) -> dict[str, Any]:
        fixed = self.make if isinstance(self.make, partial) else partial(self.make)
        name = getattr(fixed.func, "__name__", type(fixed.func).__name__)
        return {"function": {"name": name, "keywords": fixed.keywords}}


@dataclass(frozen=True)
class FrameList(Frames):
    """Frames by their numbers from 0, and the parameters that all of them have."""

    frames: Mapping[int, Frame]

    @property
    def given(self) -> Sequence[Frame]:
        return list(self.frames.values())

    @cached_property
    def axis(self) -> str:
        """The name under which a frame's number is varied; it yields to a parameter's."""
        name, first = "frame", next(iter(self.frames.values()))
        while name in first.parameters:
            name += "_"
        return name

    @cached_property
    def parameters(self) -> Collection[str]:
        first, *others = (OneModel(frame).parameters for frame in self.frames.values())
        return [self.axis, *(name for name in first if all(name in other for other in others))]

    def counts(self, name: str) -> bool:
        return name == self.axis or OneModel(self.given[0]).counts(name)

    def numbers(self, name: str, items: Iterable[object]) -> Floats:
        if name == self.axis or len({frame.units for frame in self.given}) > 1:
            return super().numbers(name, items)
        return OneModel(self.given[0]).numbers(name, items)

    def check_names(self, names: Collection[str]) -> None:
        if self.axis not in names:
            cause = "nothing says which frame of the list each case takes"
            remedy = (
                f"Give {quoted(self.axis)} too: their numbers, from 0 to {len(self.frames) - 1}."
            )
            raise ModelError(Problem("vary", cause, remedy))

    def frame_at(self, parameters: Mapping[str, float]) -> Frame:
        rest = dict(parameters)
        if (number := rest.pop(self.axis)) not in self.frames:
            cause = f"the list has no frame {number:g}"
            raise ModelError(Problem(self.axis, cause, "They are numbered from 0."))
        frame = self.frames[int(number)]
        return OneModel(frame).frame_at(rest) if rest else frame

    def record(self) -> dict[str, Any]:
        return {"models": [frame.to_dict() for frame in self.frames.values()]}

    def chunk(self, names: Sequence[str]) -> int:
        return SEPARATE_FRAMES if len(names) == 1 else min(map(batch_size, self.given))

    def needed_for(self, names: Sequence[str], values: Floats) -> "FrameList":
        wanted = {next(iter(self.frames)), *values[names.index(self.axis)].tolist()}
        return FrameList({int(n): self.frames[n] for n in sorted(wanted & self.frames.keys())})

    def batches(self, names: Sequence[str], values: Floats) -> Iterator[Batch]:
        if len(names) == 1:
            yield from super().batches(names, values)
            return
        row = names.index(self.axis)
        others, rest = [name for name in names if name != self.axis], np.delete(values, row, 0)
        for number in sorted(set(values[row].tolist()) & self.frames.keys()):
            cases = np.flatnonzero(values[row] == number)
            for batch in OneModel(self.frames[number]).batches(others, rest[:, cases]):
                yield batch._replace(cases=cases[batch.cases])
