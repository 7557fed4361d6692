"""Runs many cases together through the code that solves and scores a single frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from framestab._types import Floats, Ints
from framestab.analysis.buckling.status import Critical, Status, critical, effective_length_factor
from framestab.analysis.structure.numbering import structures
from framestab.errors import ModelError
from framestab.methods.base import Method
from framestab.methods.frame_view.columns import Bracing, Columns
from framestab.methods.frame_view.layout import signature
from framestab.model.arrays import FrameArrays
from framestab.model.cases import take
from framestab.model.evaluation import evaluate
from framestab.model.frame import Frame, internals
from framestab.study.comparison.method_factor import apply_method, percent_error

# Members times cases in one chunk: enough to hide Python's overhead, and few enough for the cache.
_CHUNK = 40_000
_NONLINEAR_CHUNK = 4  # cases, each of which follows a loading path


class Field(NamedTuple):
    """One result of a sweep, and its rows in the table of results."""

    name: str
    owner: str  # "exact", or a method's label
    kind: str  # "load_factor", "error", "K", "K_error" or "status"
    rows: slice

    @property
    def of_members(self) -> bool:
        return self.kind in ("K", "K_error")


@dataclass(frozen=True)
class Job:
    """What to work out for each case. A table of results has a column for each case."""

    frame: Frame
    names: list[str]  # of the parameters that vary, which are the first rows of the table
    methods: list[Method]
    with_K: bool = False
    braced: Bracing = None

    @property
    def chunk(self) -> int:
        """It depends on the model alone, so that results do not depend on who works them out."""
        if internals(self.frame).arrays.laws:
            return _NONLINEAR_CHUNK
        return max(_CHUNK // max(len(internals(self.frame).arrays.L), 4), 1)

    def unused(self, name: str) -> str:
        """A built-in name, which yields to a parameter's."""
        while name in self.names:
            name += "_"
        return name

    @cached_property
    def fields(self) -> dict[tuple[str, str], Field]:
        """By owner and kind, in the order of their rows."""
        labels = [method.label for method in self.methods]
        wanted = [(owner, "load_factor") for owner in ("exact", *labels)]
        wanted += [(label, "error") for label in labels] + [("exact", "status")]
        if self.with_K:
            wanted += [("exact", "K"), *((label, k) for label in labels for k in ("K", "K_error"))]
        fields, start = {}, len(self.names)
        for owner, kind in wanted:
            name = {"load_factor": owner, "status": "status"}.get(kind, f"{owner}_{kind}")
            stop = start + (len(internals(self.frame).arrays.L) if kind.startswith("K") else 1)
            fields[owner, kind], start = (
                Field(self.unused(name), owner, kind, slice(start, stop)),
                stop,
            )
        return fields

    @property
    def height(self) -> int:
        return list(self.fields.values())[-1].rows.stop

    def run(self, values: Floats) -> Floats:
        """The table of results for (names, cases) values."""
        table = np.full((self.height, values.shape[1]), np.nan)
        table[: len(values)] = values
        table[self.fields["exact", "status"].rows] = Status.INVALID
        arrays = evaluate(internals(self.frame).model, dict(zip(self.names, values, strict=True)))
        valid = np.flatnonzero((arrays.valid > 0) & np.isfinite(values).all(axis=0))
        for cases, result in _solved(_some(arrays, valid), valid):
            if result is None:
                self._put(table, cases, "exact", "status", np.array(Status.ILL_CONDITIONED, float))
            else:
                self._record(table, cases, result)
        return table

    def _put(self, table: Floats, cases: Ints, owner: str, kind: str, values: Floats) -> None:
        if (owner, kind) in self.fields:
            table[self.fields[owner, kind].rows, cases] = values

    def _record(self, table: Floats, cases: Ints, result: Critical) -> None:
        loaded, sound = result.loaded, result.status == Status.OK
        self._put(table, cases, "exact", "status", result.status.astype(float))
        K = np.where(result.status == Status.MECHANISM, np.inf, np.nan)
        for owner in ("exact", *(method.label for method in self.methods)):
            self._put(table, cases, owner, "load_factor", result.factor)
            self._put(table, cases, owner, "K", K)
        if self.with_K:
            compression = loaded.compression(np.where(sound, result.factor, np.nan))
            K = np.where(
                sound, effective_length_factor(loaded.structure.arrays.euler_load, compression), K
            )
            self._put(table, cases, "exact", "K", K)
        for group in _alike(loaded.structure.arrays, np.flatnonzero(sound)) if self.methods else ():
            columns = Columns.of(
                loaded if len(group) == len(cases) else take(loaded, group), self.braced
            )
            for method in self.methods:
                outcome, where = apply_method(method, columns), (table, cases[group], method.label)
                self._put(*where, "load_factor", outcome.load_factor)
                self._put(*where, "error", percent_error(outcome.load_factor, result.factor[group]))
                if self.with_K:
                    self._put(*where, "K", own := outcome.K(columns))
                    self._put(*where, "K_error", percent_error(own, K[:, group]))


def _some(arrays: FrameArrays, cases: Ints) -> FrameArrays:
    return arrays if len(cases) == arrays.cases else take(arrays, cases)


def _solved(arrays: FrameArrays, cases: Ints) -> Iterator[tuple[Ints, Critical | None]]:
    """The cases in groups, with their roots. One that the element refuses is found by halving."""
    if not len(cases):
        return
    try:
        yield from [(cases[group], critical(structure)) for group, structure in structures(arrays)]
    except ModelError:
        if len(cases) == 1:
            yield cases, None
            return
        for half in np.array_split(np.arange(len(cases)), 2):
            yield from _solved(take(arrays, half), cases[half])


def _alike(arrays: FrameArrays, cases: Ints) -> Iterator[Ints]:
    """The cases in groups that the methods read in the same way."""
    features = signature(arrays)
    while len(cases):
        same = (features[:, cases] == features[:, cases[:1]]).all(axis=0)
        yield cases[same]
        cases = cases[~same]
