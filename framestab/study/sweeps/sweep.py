"""`sweep`: the exact factor and the methods' errors over many frames."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from framestab.errors import ModelError, Problem
from framestab.files.disk import PathLike
from framestab.methods.frame_view.reading import Bracing
from framestab.methods.registry import Choice, chosen_methods
from framestab.model import limits
from framestab.study.sweeps.chunks import progress_bar, results
from framestab.study.sweeps.dataset import axes, dataset
from framestab.study.sweeps.findings import findings
from framestab.study.sweeps.inputs.cases import Cases, read_cases
from framestab.study.sweeps.inputs.frames import Frames, Source
from framestab.study.sweeps.inputs.many_models import frames_of
from framestab.study.sweeps.job import Job
from framestab.text import quoted

if TYPE_CHECKING:
    import xarray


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
    """Solve many frames, and run methods on them. Cases of one shape are solved together.

    Args:
        source: A model, as `load` takes it; a function from the varied parameters, as keywords,
            to a frame; or a list of models, whose numbers from 0 become the parameter "frame".
        vary: Each parameter's values, whose full grid gives the cases. With `sample`, its range:
            (low, high) or (low, high, "log"). A `[regular]` model also has "stories" and "bays".
        methods: As in `compare`, but none by default.
        sample: How many cases to take from a scrambled Sobol sequence.
        seed: The seed of that sequence.
        cases: In place of `vary`: a CSV file, or a mapping of columns, with a row for each case.
        K: Whether to add each member's K and its errors.
        braced: As in `compare`.
        executor: Workers to share the cases among. The results do not depend on them.
        progress: Whether to show a bar, in a terminal or a notebook.

    Returns:
        An xarray Dataset with `exact` and `status`, and for each method its load factor,
        `METHOD_error` and `METHOD_governing_K_error`. The attribute `notes` is a JSON list.

    Examples:
        >>> import framestab
        >>> def tower(stories):
        ...     sections = dict.fromkeys(["columns", "beams"], {"E": 1, "I": 1})
        ...     return framestab.regular(
        ...         stories=stories, heights=1, widths=2, joint_load=1, **sections
        ...     )
        >>> sweep(tower, {"stories": [1, 2, 4]})["exact"].values.round(2).tolist()
        [6.03, 2.63, 1.06]
    """
    job, chosen = plan(source, vary, methods, sample, seed, cases, K, braced)
    check_fits_in_memory(job, chosen)
    table, done = np.empty((job.height, math.prod(chosen.shape))), 0
    with progress_bar("Solving", table.shape[1], progress) as advance:
        for part in results(job, chosen, executor):
            table[:, done : (done := done + part.shape[1])] = part
            advance(part.shape[1])
    return dataset(job, chosen, table, findings(job, [table]).notes)


def plan(
    source: Source | Frames,
    vary: Mapping[str, Any] | None,
    methods: Choice | Iterable[Choice],
    sample: int | None,
    seed: int,
    cases: PathLike | Mapping[str, Any] | None,
    K: bool,
    braced: Bracing,
) -> tuple[Job, Cases]:
    """What to work out, and for which cases. A wrong request is refused before any is solved."""
    frames = frames_of(source)
    chosen = read_cases(frames, vary, sample, seed, cases)
    frames.check_names(chosen.names)
    job = Job(frames, chosen.names, chosen_methods(methods), braced)
    if K:
        job = replace(job, members=frames.member_names(job.names, chosen.chunks(job.chunk)))
    _check_labels(job, chosen)
    return job, chosen


def _check_labels(job: Job, cases: Cases) -> None:
    """Each result needs a name of its own, which a NetCDF file can hold."""
    others = [*axes(job, cases), job.unused("status_letter")]
    names = Counter([*(field.name for field in job.fields.values()), *others])
    for label in (method.label for method in job.methods):
        taken = any(names[field.name] > 1 for field in job.fields.values() if field.owner == label)
        if taken or label in ("exact", ".") or "/" in label or not label.isprintable():
            cause = f"the label {quoted(label)} cannot name a result"
            raise ModelError(Problem("methods", cause, "Choose another word, without a slash."))


def check_fits_in_memory(job: Job, cases: Cases) -> None:
    if (values := job.height * math.prod(cases.shape)) > limits.VALUES_IN_MEMORY:
        cause = f"{values:,} results are more than the {limits.VALUES_IN_MEMORY:,} held in memory"
        raise ModelError(Problem("", cause, "Take fewer cases, or only write them to a file."))
