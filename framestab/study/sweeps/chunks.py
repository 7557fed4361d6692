"""Works through a sweep's cases in chunks, here or on an executor, and shows the progress."""

import math
import pickle
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, Problem
from framestab.model.frame import internals
from framestab.study.sweeps.batch import Job
from framestab.study.sweeps.cases import Cases, Listed
from framestab.study.sweeps.nonlinear import run_nonlinear

if TYPE_CHECKING:
    from rich.console import Console

_AHEAD = 64  # chunks handed out at a time, which bounds the memory


def results(job: Job, cases: Cases, executor: Executor | None, start: int = 0) -> Iterator[Floats]:
    """The table of results for each chunk from case `start` on, in order."""
    count = math.prod(cases.shape)
    chunks = (cases.rows(i, min(i + job.chunk, count)) for i in range(start, count, job.chunk))
    run = run_nonlinear if internals(job.frame).arrays.laws else Job.run
    if executor is None:
        yield from (run(job, values) for values in chunks)
        return
    if isinstance(executor, ProcessPoolExecutor):
        _check_picklable(job)
    pending: deque[Future[Floats]] = deque()
    try:
        for values in chunks:
            pending.append(executor.submit(run, job, values))
            if len(pending) >= _AHEAD:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenExecutor:
        remedy = "Run it again; a sweep that writes a file resumes where it stopped."
        raise ModelError(
            Problem("", "a worker process was killed or ran out of memory", remedy)
        ) from None
    finally:
        for future in pending:
            future.cancel()


def one_result(job: Job, values: Floats, owner: str, kind: str) -> Floats:
    """(rows, cases): one field for (names, cases) values."""
    rows = job.fields[owner, kind].rows
    return np.hstack([table[rows] for table in results(job, Listed(job.names, values), None)])


def _check_picklable(job: Job) -> None:
    for method in job.methods:
        try:
            pickle.dumps(method)
        except (pickle.PicklingError, AttributeError, TypeError):
            cause = "the method cannot be sent to other processes"
            remedy = "Define it with def, at the top level of a module."
            raise ModelError(Problem(method.label, cause, remedy)) from None


@contextmanager
def progress_bar(
    task: str, total: int, shown: bool, done: int = 0
) -> Iterator[Callable[[int], None]]:
    """Gives a function that advances a bar on standard error, where that is a terminal."""
    if not (console := shown and _live_console()):
        yield lambda count: None
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        bar_id = bar.add_task(task, total=total, completed=done)
        yield lambda count: bar.advance(bar_id, count)


def _live_console() -> "Console | None":
    from rich.console import Console

    console = Console(stderr=True)
    return console if console.is_terminal or console.is_jupyter else None
