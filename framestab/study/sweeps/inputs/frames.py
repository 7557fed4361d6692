"""What a sweep asks of its frames, whether a model, a function or a list gives them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from framestab._types import Floats, Ints
from framestab.errors import Mistake, ModelError
from framestab.files.disk import PathLike
from framestab.model.arrays import FrameArrays
from framestab.model.frame import Frame, internals
from framestab.model.quantities.values import as_value
from framestab.study.sweeps import nonlinear
from framestab.study.sweeps.inputs.stacking import shape_key, stacked
from framestab.text import quoted

Model: TypeAlias = PathLike | Mapping[str, Any] | Frame
Source: TypeAlias = Model | Callable[..., Model] | Iterable[Model]

SHAPE_KEYS = ("stories", "bays")  # of [regular]

# Members times cases in one batch: enough to hide Python's overhead, and few enough for the cache.
_BATCH = 40_000
SEPARATE_FRAMES = 256  # in a chunk, where each has to be built on its own


class Batch(NamedTuple):
    """Valid cases of one shape, which are solved together."""

    cases: Ints  # their places among the values that were given
    frame: Frame  # one of that shape, for its names
    arrays: FrameArrays


def batch_size(frame: Frame) -> int:
    arrays = internals(frame).arrays
    return max((nonlinear.CHUNK if arrays.laws else _BATCH) // max(len(arrays.L), 4), 1)


def in_parts(cases: Ints, frame: Frame) -> list[Ints]:
    return np.array_split(cases, -(-len(cases) // batch_size(frame)))


class Frames(ABC):
    """Gives the frame for each set of parameter values. `values` are always (names, cases)."""

    title = ""
    source: str | None = None  # the file, to name in errors

    @property
    @abstractmethod
    def parameters(self) -> Collection[str]:
        """The names that may be varied."""

    @property
    def given(self) -> Sequence[Frame]:
        """The frames that the user handed over."""
        return ()

    def takes(self, name: str) -> bool:
        return name in self.parameters

    def counts(self, name: str) -> bool:
        """Whether a parameter takes whole numbers only."""
        return name in SHAPE_KEYS

    def numbers(self, name: str, items: Iterable[object]) -> Floats:
        """A parameter's values, from what need not be plain numbers."""
        found = [as_value(item) for item in items]
        if texts := [item for item in found if isinstance(item, str)]:
            try:
                return np.array(found, float)
            except ValueError:
                cause = f"the values, as {quoted(texts[0])}, are not all plain numbers"
                raise Mistake(
                    cause, "Give numbers; a function may pick other things by them."
                ) from None
        return np.array(found, float)

    def check_names(self, names: Collection[str]) -> None:  # noqa: B027 (most need no more)
        """Refuse a set of names from which no frame follows."""

    @abstractmethod
    def frame_at(self, parameters: Mapping[str, float]) -> Frame:
        """The frame of one case. It raises `ModelError` for an invalid one."""

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """What says which frames these are, as plain data."""

    def chunk(self, names: Sequence[str]) -> int:
        """How many cases are handed to a worker at a time."""
        return SEPARATE_FRAMES

    def needed_for(self, names: Sequence[str], values: Floats) -> "Frames":
        """As much of this as a worker needs for some cases."""
        return self

    def member_names(self, names: Sequence[str], chunks: Iterable[Floats]) -> tuple[str, ...]:
        """Those that any case has, in the order of their first appearance."""
        shapes = (batch.frame for values in chunks for batch in self.batches(names, values))
        return tuple({m: None for frame in shapes for m in internals(frame).arrays.member_names})

    def batches(self, names: Sequence[str], values: Floats) -> Iterator[Batch]:
        """The valid cases, by their shapes. Here each frame is built on its own."""
        shapes: dict[Hashable, dict[int, Frame]] = {}
        for case in np.flatnonzero(np.isfinite(values).all(axis=0)).tolist():
            try:
                frame = self.frame_at(dict(zip(names, values[:, case].tolist(), strict=True)))
            except ModelError:
                continue
            shapes.setdefault(shape_key(internals(frame).arrays), {})[case] = frame
        for frames in shapes.values():
            first = next(iter(frames.values()))
            for cases in in_parts(np.array(list(frames)), first):
                yield Batch(cases, first, stacked([internals(frames[c]).arrays for c in cases]))


def plain_number(value: float) -> float | int:
    """A whole number as an int, so that it can count stories or index a list."""
    return int(value) if float(value).is_integer() else value
