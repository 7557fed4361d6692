"""Puts separate frames of one shape side by side, as the cases of one set of arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from framestab._types import Axis
from framestab.model.arrays import FrameArrays
from framestab.model.cases import field_axes

T = TypeVar("T")


def _axes_of(value: object) -> list[tuple[str, Axis | None]]:
    """The fields of a dataclass; anything else has none."""
    kind: Any = type(value)
    return list(field_axes(kind).items()) if is_dataclass(value) else []


def shape_key(value: Any, axis: Axis | None = None) -> Hashable:
    """Equal for single frames that differ in nothing but what the cases of a sweep may."""
    if isinstance(value, np.ndarray):
        return value.shape, (None if axis is Axis.PER_CASE else value.tobytes())
    if axes := _axes_of(value):
        return type(value), *(shape_key(getattr(value, name), axis) for name, axis in axes)
    if isinstance(value, tuple) and value and not isinstance(value[0], str):
        return tuple(shape_key(item) for item in value)
    return () if axis is Axis.PER_CASE and value is not None else value


def stacked(frames: Sequence[FrameArrays]) -> FrameArrays:
    """Single frames with one `shape_key`, as that many cases."""
    return replace(_stacked(frames, None), valid=np.ones(len(frames), bool))


def _stacked(values: Sequence[T], axis: Axis | None) -> T:
    first: Any = values[0]
    if axis is Axis.PER_CASE and first is not None:
        cases: Any = np.concatenate([np.atleast_1d(value) for value in values], axis=-1)  # type: ignore[call-overload]
        return first if (cases == cases[..., :1]).all() else cases
    if axes := _axes_of(first):
        parts = {name: _stacked([getattr(v, name) for v in values], axis) for name, axis in axes}
        return replace(first, **parts)
    if isinstance(first, tuple) and first and is_dataclass(first[0]):
        return tuple(_stacked(items, None) for items in zip(*values, strict=True))  # type: ignore[return-value]
    return first
