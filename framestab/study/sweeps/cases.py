"""The parameter values of a sweep: a grid, a Sobol sample or listed rows."""

import math
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from framestab._types import Floats
from framestab.errors import Mistake, ModelError, Problem, unknown
from framestab.files.disk import PathLike, refuse
from framestab.files.tables import read_table
from framestab.model import limits
from framestab.model.frame import Frame, internals
from framestab.model.quantities.units import Dimension
from framestab.model.quantities.values import as_value
from framestab.text import quoted

_STARTS_AS_A_NUMBER = re.compile(r"\W?[.,]?\d")


class Range(NamedTuple):
    low: float
    high: float
    logarithmic: bool = False

    def at(self, fractions: Floats) -> Floats:
        """The values at fractions from 0 to 1 of the range, with its two ends exact."""
        if self.logarithmic:
            values = self.low * (self.high / self.low) ** fractions
        else:
            values = self.low + (self.high - self.low) * fractions
        return np.where(fractions >= 1, self.high, values)


@dataclass(frozen=True)
class Grid:
    """Every combination of the values, with the last name changing fastest."""

    values: dict[str, Floats]

    @property
    def names(self) -> list[str]:
        return list(self.values)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.values.values()))

    def rows(self, start: int, stop: int) -> Floats:
        """(names, cases)."""
        places = np.unravel_index(np.arange(start, stop), self.shape)
        return np.array([axis[i] for axis, i in zip(self.values.values(), places, strict=True)])


@dataclass(frozen=True)
class Listed:
    names: list[str]
    table: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.table.shape[1:]

    def rows(self, start: int, stop: int) -> Floats:
        return self.table[:, start:stop]


@dataclass(frozen=True)
class Sample:
    ranges: dict[str, Range]
    count: int
    seed: int

    @property
    def names(self) -> list[str]:
        return list(self.ranges)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count,)

    def rows(self, start: int, stop: int) -> Floats:
        return spread(self.ranges, sobol(len(self.ranges), self.seed, start, stop))


Cases: TypeAlias = Grid | Listed | Sample


def sobol(dimensions: int, seed: int, start: int, stop: int) -> Floats:
    """(dimensions, points): a stretch of one scrambled Sobol sequence."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, rng=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any count is allowed here
        return (sequence.fast_forward(start) if start else sequence).random(stop - start).T


def spread(ranges: Mapping[str, Range], fractions: Floats) -> Floats:
    return np.array([span.at(row) for span, row in zip(ranges.values(), fractions, strict=True)])


def read_cases(
    frame: Frame,
    vary: Mapping[str, Any] | None,
    sample: int | None,
    seed: int,
    cases: PathLike | Mapping[str, Any] | None,
) -> Cases:
    if bool(vary) == (cases is not None) or (sample is not None and not vary):
        remedy = "Give the values to vary, their ranges with a sample size, or a table of cases."
        raise ModelError(Problem("", "a sweep needs exactly one source of cases", remedy))
    if isinstance(cases, str | os.PathLike):
        return _from_file(frame, cases)
    if cases is not None:
        columns = {name: values_of(frame, name, cases[name]) for name in cases}
        if len({len(column) for column in columns.values()}) != 1:
            raise ModelError(Problem("cases", "the columns differ in length", "Fill each row."))
        return Listed(list(columns), np.array(list(columns.values())))
    assert vary
    if sample is None:
        grid = Grid({name: values_of(frame, name, values) for name, values in vary.items()})
        check_count(math.prod(grid.shape))
        return grid
    check_count(sample)
    return Sample(ranges_of(frame, vary), sample, checked_seed(seed))


def checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ModelError(
            Problem("seed", f"{quoted(seed)} is no seed", "Give a whole number from 0.")
        )
    return int(seed)


def check_count(count: int) -> None:
    if not isinstance(count, int | np.integer) or not 1 <= count <= limits.CASES:
        cause = f"{quoted(count)} cases are not within the limit of 1 to {limits.CASES:,}"
        raise ModelError(Problem("", cause, "Take fewer values, or a sample."))


@contextmanager
def _parameter(frame: Frame, name: str) -> Iterator[None]:
    """Checks a parameter's name, and gives a mistake in its values their place."""
    try:
        if name not in (known := internals(frame).model.scope.parameters):
            raise unknown("parameter", str(name), known, "Add it to [parameters] to vary it.")
        yield
    except Mistake as mistake:
        raise ModelError(mistake.at(f"vary {name}"), source=internals(frame).source) from None


def values_of(frame: Frame, name: str, given: Any) -> Floats:
    """A parameter's values in the model's units, from numbers or from texts with units."""
    with _parameter(frame, name):
        items = np.atleast_1d(given if hasattr(given, "dtype") else np.array(given, object))
        if items.ndim != 1 or not len(items):
            raise Mistake("this is not a list of values", "Give one or more numbers.")
        if items.dtype.kind in "fiu":
            return items.astype(float)
        quantities = [internals(frame).model.scope.quantity(as_value(item)) for item in items]
        for dimension in {quantity.dimension for quantity in quantities}:
            _check_dimension(frame, name, dimension)
        return np.array([quantity.value for quantity in quantities], float)


def ranges_of(frame: Frame, vary: Mapping[str, Sequence[Any]]) -> dict[str, Range]:
    """Each is (low, high), or (low, high, "log")."""
    ranges = {}
    for name, given in vary.items():
        with _parameter(frame, name):
            if np.ndim(given) != 1 or len(given) < 2 or list(given[2:]) not in ([], ["log"]):
                raise Mistake(f"{quoted(given)} is not a range", "Give its low and its high end.")
            low, high = values_of(frame, name, given[:2]).tolist()
            span = Range(low, high, len(given) == 3)
            if not -np.inf < span.low < span.high < np.inf:
                raise Mistake("the range is empty or not finite", "Give the low end first.")
            if span.logarithmic and span.low <= 0:
                raise Mistake("a logarithmic range must lie above zero", "Raise its low end.")
            ranges[name] = span
    if not ranges:
        raise ModelError(Problem("vary", "no parameter is named", "Give a range for one or more."))
    return ranges


def _check_dimension(frame: Frame, name: str, dimension: Dimension | None) -> None:
    """Let the model check the parameter's present value, as if it had this dimension."""
    if dimension is not None and frame.units and any(dimension):
        own = internals(frame).model.scope.parameters[name].dimension
        if own not in (None, dimension):
            raise Mistake(
                f"the values are {dimension}, but the parameter is {own}", "Check the unit."
            )
        powers = zip((*frame.units, "rad"), dimension, strict=True)
        unit = " ".join(f"{symbol}^{power:g}" for symbol, power in powers if power)
        frame.with_parameters(**{name: f"{frame.parameters[name]!r} {unit}"})


def _from_file(frame: Frame, path: PathLike) -> Listed:
    table = read_table(path, frame.parameters)
    columns: dict[str, Floats] = {}
    for index, (heading, _) in enumerate(table.headings):
        alike = [name for name in frame.parameters if name.casefold() == heading.casefold()]
        name = heading if heading in alike or len(alike) != 1 else alike[0]
        if not alike and not any(map(_STARTS_AS_A_NUMBER.match, table.texts(index))):
            continue  # labels or remarks; a column of numbers may be a misspelt parameter
        if name not in alike:
            mistake = unknown("parameter", heading, frame.parameters, "Or remove the column.")
            refuse(path, mistake.cause, mistake.remedy, "the header")
        if name in columns:
            refuse(path, f"two columns hold {quoted(name)}", "Remove one.", "the header")
        unit = table.headings[index].unit if table.unit(index) else ""
        scale = values_of(frame, name, [f"1 {unit}".strip()])
        columns[name] = table.numbers(index) * scale
    return Listed(list(columns), np.array(list(columns.values())))
