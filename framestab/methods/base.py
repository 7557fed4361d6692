"""What a method is: one function from a frame's columns to their K values."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.errors import ModelError, Problem, unknown
from framestab.text import quoted


class NotApplicable(Exception):
    """Raised by a method, with the reason, for a frame that is outside its range."""


class Working(NamedTuple):
    """A table of intermediate values. Each heading names its source, and holds (rows, cases)."""

    kind: str  # of its rows: "column", "story", ...
    rows: Sequence[str]
    values: Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Estimate:
    """A method's answer. The notes and the working are shown only for a single frame."""

    K: Floats  # (columns, cases); NaN for a column that the method does not cover
    notes: Sequence[str] = ()
    working: Sequence[Working] = ()
    # For each reason, the cases that it puts outside the method's range.
    outside: Mapping[str, ArrayLike] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """A method with its options, under the label that results carry."""

    label: str
    function: Callable[..., Estimate | ArrayLike]
    options: Mapping[str, Any] = field(default_factory=dict)

    def defaults(self) -> dict[str, Any]:
        """Each option that the function takes, with its default."""
        _, *options = inspect.signature(self.function).parameters.values()
        return {option.name: option.default for option in options}

    def configured(self, label: str | None, options: Mapping[str, Any]) -> "Method":
        known, problems = self.defaults(), []
        open_ended = inspect.getfullargspec(self.function).varkw
        for name, value in options.items():
            place = f"{self.label}.{name}"
            if name not in known and not open_ended:
                problems.append(unknown("option", name, known, "This method has none.").at(place))
            elif wanted := _mismatch(value, known.get(name)):
                problems.append(Problem(place, f"{quoted(value)} is not {wanted}", "Correct it."))
        if problems:
            raise ModelError(*problems)
        return Method(label or self.label, self.function, {**self.options, **options})


def _mismatch(value: object, default: object) -> str:
    """What an option's value should be, by its default, if it is not that."""
    if isinstance(default, bool):
        return "" if isinstance(value, bool | np.bool_) else "true or false"
    if isinstance(default, float):
        real = isinstance(value, int | float) and not isinstance(value, bool)
        return "" if real and np.isfinite(value) else "a number"  # type: ignore[call-overload]
    return ""


def require_range(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        cause = f"{quoted(value)} is not a number from {low:g} to {high:g}"
        raise ModelError(Problem(f"option {name}", cause, "Give one."))


def crossing(exceeded: Callable[[Floats], ArrayLike], upper: Floats) -> Floats:
    """The least factor up to `upper` at which `exceeded` holds, for every entry at once.

    It bisects the floats by their bit patterns, which are in the same order, so the answer is as
    good for a root near zero as for any other.
    """
    high = np.array(upper, float).view(np.int64)
    low = np.zeros_like(high)
    while (high - low > 4).any():
        middle = low + (high - low) // 2
        past = exceeded(middle.view(float))
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.where(low > 0, high.view(float), 0.0)
