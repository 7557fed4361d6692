"""Works through a sweep's cases in chunks, here or on an executor, and shows the progress."""

import pickle
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, Problem
from framestab.study.sweeps.batch import run
from framestab.study.sweeps.inputs.cases import Cases, Listed
from framestab.study.sweeps.job import Job

if TYPE_CHECKING:
    from rich.console import Console

_AHEAD = 64  # chunks handed out at a time, which bounds the memory


def results(job: Job, cases: Cases, executor: Executor | None, start: int = 0) -> Iterator[Floats]:
    """The table of results for each chunk from case `start` on, in order."""
    chunks = cases.chunks(job.chunk, start)
    if executor is None:
        yield from (run(job, values) for values in chunks)
        return
    pending: deque[Future[Floats]] = deque()
    with workers_may_stop(pending):
        for values in chunks:
            part = replace(job, frames=job.frames.needed_for(job.names, values))
            pending.append(executor.submit(run, sendable(part, executor), values))
            if len(pending) >= _AHEAD:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def table_for(job: Job, values: Floats) -> Floats:
    """The whole table of results for (names, cases) values, worked out here."""
    return np.hstack([*results(job, Listed(job.names, values), None)])


@contextmanager
def workers_may_stop(pending: Collection[Future[Any]]) -> Iterator[None]:
    """Explains the loss of a worker, and cancels what is still pending however the block ends."""
    try:
        yield
    except BrokenExecutor:
        cause = "a worker process could not start, was killed or ran out of memory"
        remedy = (
            'A script must start its workers under if __name__ == "__main__". Otherwise run it '
            "again; a sweep that writes a file resumes where it stopped."
        )
        raise ModelError(Problem("", cause, remedy)) from None
    finally:
        for future in pending:
            future.cancel()


def sendable(value: Any, executor: Executor) -> Any:
    """What turns into `value` in a worker, even if it holds a lambda or a notebook's function."""
    return _ByValue(value) if isinstance(executor, ProcessPoolExecutor) else value


class _ByValue:
    def __init__(self, value: object) -> None:
        import cloudpickle

        try:
            self.data = cloudpickle.dumps(value)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            cause = f"a function of yours cannot be sent to other processes ({error})"
            remedy = "Define it with def at the top level of a module, or use no executor."
            raise ModelError(Problem("", cause, remedy)) from None

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return pickle.loads, (self.data,)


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
