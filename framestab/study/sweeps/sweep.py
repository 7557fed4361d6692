"""`sweep`: the exact factor and the methods' errors over many values of a model's parameters."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from framestab import __version__
from framestab._types import Floats
from framestab.analysis.buckling.status import Status
from framestab.errors import ModelError, Problem
from framestab.files.disk import PathLike
from framestab.files.models import load
from framestab.methods.frame_view.columns import Bracing
from framestab.methods.registry import Choice, chosen_methods
from framestab.model import limits
from framestab.model.frame import Frame, internals
from framestab.study.sweeps.batch import Field, Job
from framestab.study.sweeps.cases import Cases, Grid, Sample, read_cases
from framestab.study.sweeps.chunks import progress_bar, results
from framestab.text import quoted

if TYPE_CHECKING:
    import xarray

Source: TypeAlias = PathLike | Mapping[str, Any] | Frame

STATUSES = np.array([status.label for status in Status], object)


def sweep(
    source: Source,
    vary: Mapping[str, Any] | None = None,
    methods: Choice | Iterable[Choice] = (),
    *,
    sample: int | None = None,
    seed: int = 0,
    cases: PathLike | Mapping[str, Any] | None = None,
    K: bool = False,
    braced: Bracing = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> "xarray.Dataset":
    """Solve a model, and run methods on it, for many values of its parameters.

    The cases are the full grid of the values in `vary`; or a Sobol `sample` of that many, where
    `vary` gives each name (low, high) or (low, high, "log"); or the rows of `cases`, which is a CSV
    file or a mapping of columns. `K` adds each member's K and its errors.
    """
    job, chosen = plan(source, vary, methods, sample, seed, cases, K, braced)
    check_fits_in_memory(job, chosen)
    table, done = np.empty((job.height, math.prod(chosen.shape))), 0
    with progress_bar("Solving", table.shape[1], progress) as advance:
        for part in results(job, chosen, executor):
            table[:, done : (done := done + part.shape[1])] = part
            advance(part.shape[1])
    return dataset(job, chosen, table)


def plan(
    source: Source,
    vary: Mapping[str, Any] | None,
    methods: Choice | Iterable[Choice],
    sample: int | None,
    seed: int,
    cases: PathLike | Mapping[str, Any] | None,
    K: bool,
    braced: Bracing,
) -> tuple[Job, Cases]:
    frame = load(source)
    chosen = read_cases(frame, vary, sample, seed, cases)
    job = Job(frame, chosen.names, chosen_methods(methods), K, braced)
    names = Counter([*(field.name for field in job.fields.values()), *axes(job, chosen)])
    for label in (method.label for method in job.methods):
        if label == "exact" or names[job.unused(label)] > 1 or "/" in label:
            cause = f"the label {quoted(label)} cannot name a result"
            raise ModelError(Problem("methods", cause, "Choose another, without a slash."))
    return job, chosen


def check_fits_in_memory(job: Job, cases: Cases) -> None:
    if (values := job.height * math.prod(cases.shape)) > limits.VALUES_IN_MEMORY:
        cause = f"{values:,} results are more than the {limits.VALUES_IN_MEMORY:,} held in memory"
        raise ModelError(Problem("", cause, "Take fewer cases, or only write them to a file."))


def axes(job: Job, cases: Cases) -> dict[str, Any]:
    """Each dimension with its coordinates: the grid's axes or "case", and "member" with K."""
    found = (
        dict(cases.values) if isinstance(cases, Grid) else {job.unused("case"): range(*cases.shape)}
    )
    return found | (
        {job.unused("member"): internals(job.frame).arrays.member_names} if job.with_K else {}
    )


def shaped(field: Field, table: Floats, shape: tuple[int, ...]) -> np.ndarray:
    """A field's values with the cases in `shape`, and then the members if it has them."""
    values = table[field.rows].T.reshape(*shape, *(-1,) * field.of_members)
    return STATUSES[values.astype(np.intp)] if field.kind == "status" else values


def field_attributes(field: Field) -> dict[str, str]:
    percent = {"units": "%"} if field.kind.endswith("error") else {}
    return {"method": field.owner, "quantity": field.kind, **percent}


def record(job: Job, cases: Cases) -> dict[str, Any]:
    """What it takes to repeat the sweep, beside its parameter values."""
    methods = {method.label: dict(method.options) for method in job.methods}
    found: dict[str, Any] = {
        "framestab_version": __version__,
        "model": job.frame.to_dict(),
        "methods": methods,
    }
    found |= {"braced": job.braced} if job.braced is not None else {}
    if isinstance(cases, Sample):
        found["sample"] = {"count": cases.count, "seed": cases.seed, "ranges": cases.ranges}
    return found


def attributes(job: Job, cases: Cases) -> dict[str, str]:
    """The record with each table as JSON, which is how a NetCDF file can hold it."""
    pairs = record(job, cases).items()
    texts = {key: x if isinstance(x, str) else json.dumps(x, default=str) for key, x in pairs}
    return {"title": job.frame.title, **texts}


def dataset(job: Job, cases: Cases, table: Floats) -> "xarray.Dataset":
    import xarray

    coordinates: dict[str, Any] = {name: np.asarray(x) for name, x in axes(job, cases).items()}
    dimensions = list(coordinates)
    if not isinstance(cases, Grid):
        coordinates |= {
            name: (dimensions[0], row) for name, row in zip(job.names, table, strict=False)
        }
    variables = {
        field.name: (
            dimensions[: len(cases.shape) + field.of_members],
            shaped(field, table, cases.shape),
            field_attributes(field),
        )
        for field in job.fields.values()
    }
    return xarray.Dataset(variables, coordinates, attributes(job, cases))
