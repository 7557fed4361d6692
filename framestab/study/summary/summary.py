"""`summary`: the statistics of a sweep's errors."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.status import Status
from framestab.files.disk import PathLike
from framestab.study.comparison.method_factor import percent_error
from framestab.study.comparison.result import plain_data
from framestab.study.summary.statistics import (
    FAR_UNSAFE,
    Errors,
    Statistics,
    error_text,
    share_text,
)
from framestab.study.summary.stored import from_dataset, from_file
from framestab.study.sweeps.job import GOVERNING
from framestab.text import Block, Shown, Table, number

if TYPE_CHECKING:
    import xarray

FROM_LIMIT = ", from the limit"  # after the label of a method that is scored by frozen tangents

_OTHER_REFERENCE = 0.01  # percent: far above the rounding of a file that a spreadsheet has saved
_K_HEADER = ["K worst %", "K median %", "K unsafe %"]
_FACTOR_HEADER = ["least %", "median %", "mean %", "greatest %", "unsafe %"]


@dataclass(frozen=True, repr=False, eq=False)
class Summary(Shown):
    """The statistics of a sweep, over its cases whose status is ok. It prints as tables.

    Attributes:
        cases: How many the sweep has in all.
        statuses: How many have each status.
        exact: The "least", "median", "mean" and "greatest" exact load factor.
        methods: For each label, in percent: the share that it `answered`, and of its `governing_K`
            and `factor` errors the `least`, `low` (1st percentile), `median`, `mean`, `high`
            (99th) and `greatest`, and the share that is more than 5 % `unsafe`.
        notes: Those of the sweep.

    Examples:
        >>> import framestab
        >>> data = framestab.sweep("two-bay", {"r1": [0.5, 1]}, "horne")
        >>> summary(data).methods["horne"].factor.unsafe
        100.0
    """

    cases: int
    statuses: Mapping[str, int]
    exact: Mapping[str, float]
    methods: Mapping[str, Statistics]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab summary --json` prints it."""
        return plain_data(vars(self))

    def table(self) -> Table:
        """A row for each method, for `save_table`; without methods, one for the exact factor."""
        if not self.methods:
            return self._exact()
        header = ["method", "answered %", *_K_HEADER, *(f"factor {h}" for h in _FACTOR_HEADER)]
        rows = [
            [label, share_text(m.answered), *_K_cells(m), *_factor_cells(m)]
            for label, m in self.methods.items()
        ]
        return Table(header, rows)

    def _exact(self) -> Table:
        cells = [number(value, "#.5g") for value in self.exact.values()]
        return Table(["load factor", *self.exact], [["exact", *cells]])

    def _parts(self) -> Iterator[Block]:
        tally = ", ".join(f"{count:,} {status}" for status, count in self.statuses.items())
        yield f"{self.cases:,} cases: {tally}."
        yield self._exact()
        alike: dict[tuple[str, ...], list[str]] = {}
        for label, m in self.methods.items():
            if m.answered:
                figures = (m.answered, *m.governing_K, *m.factor)
                alike.setdefault(tuple(f"{x:.6f}" for x in figures), []).append(label)
        if shown := [(first, self.methods[first]) for first, *_ in alike.values()]:
            rows = [[label, share_text(m.answered), *_K_cells(m)] for label, m in shown]
            yield Table(["error in governing K", "answered %", *_K_HEADER], rows)
            rows = [[label, *_factor_cells(m)] for label, m in shown]
            yield Table(["error in the factor", *_FACTOR_HEADER], rows)
            yield (
                'A K too low or a factor too high is unsafe. "Unsafe" is the share of a method\'s '
                f"answers that are so by more than {FAR_UNSAFE:g} %. The extremes are those of "
                "these cases, and no bounds."
            )
        for first, *same in alike.values():
            yield from [f"{', '.join(same)}: The same as {first}."] if same else []
        if silent := [label for label, m in self.methods.items() if not m.answered]:
            yield f"No answer from {', '.join(silent)}."
        yield from self.notes


def _K_cells(statistics: Statistics) -> list[str]:
    K = statistics.governing_K
    return [error_text(K.least, 2), error_text(K.median, 2), share_text(K.unsafe)]


def _factor_cells(statistics: Statistics) -> list[str]:
    spread = statistics.factor
    errors = spread.least, spread.median, spread.mean, spread.greatest
    return [*(error_text(error, 2) for error in errors), share_text(spread.unsafe)]


def summary(results: "xarray.Dataset | PathLike") -> Summary:
    """The statistics of a sweep's load factors and errors.

    Args:
        results: What `sweep` returns, a selection from that, or the .csv or .nc file of a sweep.

    Returns:
        A `Summary`, whose `table()` is for `save_table`.

    Examples:
        >>> import framestab
        >>> data = framestab.sweep("two-bay", {"r1": [0, 1], "r2": [0, 1]}, "story-1")
        >>> dict(summary(data).statuses)
        {'ok': 3, 'mechanism': 1}
    """
    found = from_file(results) if isinstance(results, str | os.PathLike) else from_dataset(results)
    sound = found.status == Status.OK.label
    factors = found.exact[sound] if sound.any() else np.full(1, np.nan)
    values = factors.min(), np.median(factors), factors.mean(), factors.max()
    methods = {
        name: Statistics.of(errors)
        for label, kinds in found.methods.items()
        for name, errors in errors_of(label, {k: x[sound] for k, x in kinds.items()}, factors)
    }
    statuses = Counter(word for word in found.status.tolist() if isinstance(word, str))
    exact = dict(zip(("least", "median", "mean", "greatest"), map(float, values), strict=True))
    return Summary(statuses.total(), dict(statuses.most_common()), exact, methods, found.notes)


def errors_of(
    label: str, kinds: Mapping[str, Floats], exact: Floats
) -> Iterator[tuple[str, Errors]]:
    """A method's errors and, if they are from frozen tangents, those from the frame's limit."""
    unknown = np.full(len(kinds["error"]), np.nan)
    yield label, Errors(kinds.get(GOVERNING, unknown), kinds["error"])
    from_limit = percent_error(kinds.get("load_factor", unknown), exact)
    if (abs(from_limit - kinds["error"]) > _OTHER_REFERENCE * (1 + abs(from_limit))).any():
        yield label + FROM_LIMIT, Errors(unknown, from_limit)
