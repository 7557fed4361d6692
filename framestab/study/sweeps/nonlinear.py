"""Runs a sweep case by case, for a frame whose nonlinear connections make each a loading path."""

import warnings

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.result import Buckling
from framestab.analysis.buckling.status import Status, critical
from framestab.analysis.load_path.stages import Overloaded
from framestab.analysis.structure.numbering import structure_of
from framestab.errors import ModelError, ModelWarning
from framestab.model.frame import Frame, internals
from framestab.study.comparison.method_results import columns_of, method_results
from framestab.study.sweeps.batch import Job


def run_nonlinear(job: Job, values: Floats) -> Floats:
    """As `Job.run`, but case by case."""
    table = np.full((job.height, values.shape[1]), np.nan)
    table[: len(values)] = values
    for index, case in enumerate(values.T.tolist()):
        status, found = _case(job, dict(zip(job.names, case, strict=True)))
        for key, value in (found | {("exact", "status"): status}).items():
            if key in job.fields:
                table[job.fields[key].rows, index] = np.array(value, float)
    return table


def _case(job: Job, parameters: dict[str, float]) -> tuple[Status, dict[tuple[str, str], object]]:
    try:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            frame = job.frame.with_parameters(**parameters)  # its doubts were shown on loading
    except ModelError:
        return Status.INVALID, {}
    status, exact = _exact(frame)
    if exact is None or status != Status.OK:
        factor = {Status.NO_COMPRESSION: np.inf, Status.ILL_CONDITIONED: np.nan}.get(status, 0.0)
        K = np.inf if status == Status.MECHANISM else np.nan
        owners = ("exact", *(method.label for method in job.methods))
        return status, {
            (o, kind): v for o in owners for kind, v in [("load_factor", factor), ("K", K)]
        }
    found: dict[tuple[str, str], object] = {
        ("exact", "load_factor"): exact.load_factor,
        ("exact", "K"): list(exact.K.values()),
    }
    for label, result in method_results(job.methods, columns_of(exact, job.braced), exact).items():
        found[label, "load_factor"], found[label, "error"] = result.load_factor, result.error
        found[label, "K"] = [result.K.get(name) for name in exact.K]
        found[label, "K_error"] = [result.K_error.get(name) for name in exact.K]
    return status, found


def _exact(frame: Frame) -> tuple[Status, Buckling | None]:
    try:
        if (
            status := Status(critical(structure_of(internals(frame).arrays)).status[0])
        ) > Status.NO_COMPRESSION:
            return status, None
        exact = buckle(frame)
    except Overloaded:
        return Status.BUCKLED, None
    except ModelError:  # the path was lost, or left a polynomial's range: the answer is unknown
        return Status.ILL_CONDITIONED, None
    return Status.OK if exact.load_factors else Status.NO_COMPRESSION, exact
