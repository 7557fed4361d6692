"""A sweep's table of results with its names, axes and record, as xarray and NetCDF hold them."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from framestab import __version__
from framestab._types import Floats
from framestab.analysis.buckling.status import Status
from framestab.study.sweeps.inputs.cases import Cases, Grid, Sample
from framestab.study.sweeps.job import Field, Job
from framestab.text import printable

if TYPE_CHECKING:
    import xarray

STATUSES = np.array([status.label for status in Status], object)


def axes(job: Job, cases: Cases) -> dict[str, Any]:
    """Each dimension with its coordinates: the grid's axes or "case", and "member" with K."""
    found: dict[str, Any] = (
        dict(cases.values) if isinstance(cases, Grid) else {job.unused("case"): range(*cases.shape)}
    )
    if job.members is not None:
        found[job.unused("member")] = tuple(map(printable, job.members))
    return found


def shaped(field: Field, table: Floats, shape: tuple[int, ...]) -> np.ndarray:
    """A field's values with the cases in `shape`, and then the members if it has them."""
    rows = table[field.rows]
    values = rows.T.reshape((*shape, len(rows)) if field.of_members else shape)
    return STATUSES[values.astype(np.intp)] if field.kind == "status" else values


def field_attributes(field: Field) -> dict[str, str]:
    percent = {"units": "%"} if field.kind.endswith("error") else {}
    return {"method": field.owner, "quantity": field.kind, **percent}


def record(job: Job, cases: Cases, notes: Sequence[str] = ()) -> dict[str, Any]:
    """What it takes to repeat the sweep, beside its parameter values."""
    methods = {method.label: dict(method.options) for method in job.methods}
    found = {"framestab_version": __version__, **job.frames.record(), "methods": methods}
    found |= {"braced": job.braced} if job.braced is not None else {}
    if isinstance(cases, Sample):
        ranges = {name: span[:3] for name, span in cases.ranges.items()}
        found["sample"] = {"count": cases.count, "seed": cases.seed, "ranges": ranges}
    return found | {"notes": list(notes)}


def attributes(job: Job, cases: Cases, notes: Sequence[str]) -> dict[str, str]:
    """The record with each table as JSON, which is how a NetCDF file can hold it."""
    pairs = record(job, cases, notes).items()
    texts = {key: x if isinstance(x, str) else json.dumps(x, default=str) for key, x in pairs}
    return {"title": printable(job.frames.title), **texts}


def dataset(job: Job, cases: Cases, table: Floats, notes: Sequence[str]) -> "xarray.Dataset":
    import xarray

    coordinates: dict[str, Any] = {name: np.asarray(x) for name, x in axes(job, cases).items()}
    dimensions = list(coordinates)
    if not isinstance(cases, Grid):
        rows = zip(job.names, table, strict=False)
        coordinates |= {name: (dimensions[0], row) for name, row in rows}
    variables = {
        field.name: (
            dimensions[: len(cases.shape) + field.of_members],
            shaped(field, table, cases.shape),
            field_attributes(field),
        )
        for field in job.fields.values()
    }
    return xarray.Dataset(variables, coordinates, attributes(job, cases, notes))
