"""One parameter's values or range, as a user gives them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.errors import Mistake, ModelError, Problem, unknown
from framestab.study.sweeps.inputs.frames import Frames
from framestab.text import quoted


class Range(NamedTuple):
    low: float
    high: float
    logarithmic: bool = False
    whole: bool = False  # it holds whole numbers only

    def at(self, fractions: Floats) -> Floats:
        """The values at fractions from 0 to 1 of the range, with its two ends exact."""
        top = self.high + 1 if self.whole else self.high  # the last number gets its full share
        if self.logarithmic:
            values = self.low * (top / self.low) ** fractions
        else:
            values = self.low + (top - self.low) * fractions
        if self.whole:
            values = np.minimum(np.floor(values), self.high)
        return np.where(fractions >= 1, self.high, values)


def spread(ranges: Mapping[str, Range], fractions: Floats) -> Floats:
    return np.array([span.at(row) for span, row in zip(ranges.values(), fractions, strict=True)])


@contextmanager
def _parameter(frames: Frames, name: str) -> Iterator[None]:
    """Checks a parameter's name, and gives a mistake in its values their place."""
    try:
        if not frames.takes(name):
            remedy = "Add it to [parameters] to vary it." if frames.given else ""
            raise unknown("parameter", str(name), frames.parameters, remedy)
        yield
    except Mistake as mistake:
        raise ModelError(mistake.at(f"vary {name}"), source=frames.source) from None


def values_of(frames: Frames, name: str, given: Any) -> Floats:
    """A parameter's values in the model's units, from numbers or from texts with units."""
    with _parameter(frames, name):
        items = np.atleast_1d(given if hasattr(given, "dtype") else np.array(given, object))
        if items.ndim != 1 or not len(items):
            raise Mistake("this is not a list of values", "Give one or more numbers.")
        return items.astype(float) if items.dtype.kind in "fiu" else frames.numbers(name, items)


def ranges_of(frames: Frames, vary: Mapping[str, Sequence[Any]]) -> dict[str, Range]:
    """Each is (low, high), or (low, high, "log")."""
    ranges = {}
    for name, given in vary.items():
        with _parameter(frames, name):
            if np.ndim(given) != 1 or len(given) < 2 or list(given[2:]) not in ([], ["log"]):
                raise Mistake(f"{quoted(given)} is not a range", "Give its low and its high end.")
            low, high = values_of(frames, name, given[:2]).tolist()
            span = Range(low, high, len(given) == 3, frames.counts(name))
            if not -np.inf < low < high + span.whole < np.inf:
                raise Mistake("the range is empty or not finite", "Give the low end first.")
            if span.logarithmic and low <= 0:
                raise Mistake("a logarithmic range must lie above zero", "Raise its low end.")
            if span.whole and not (low.is_integer() and high.is_integer()):
                raise Mistake("this parameter counts", "Give whole numbers for its range.")
            ranges[name] = span
    if not ranges:
        raise ModelError(Problem("vary", "no parameter is named", "Give a range for one or more."))
    return ranges
