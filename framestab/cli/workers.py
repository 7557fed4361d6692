"""The executors behind --jobs and --scheduler."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from framestab.errors import ModelError, Problem

if TYPE_CHECKING:
    from concurrent.futures import Executor

_CONNECT_SECONDS = 10


@contextmanager
def executor(jobs: int, scheduler: str | None) -> Iterator["Executor | None"]:
    if scheduler is not None and jobs > 1:
        raise click.UsageError("Give --jobs or --scheduler, not both.")
    if scheduler is not None:
        with _cluster(scheduler) as cluster:
            yield cluster
    elif jobs > 1:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(name, "1")  # the workers would else compete for every core
        with ProcessPoolExecutor(jobs, get_context("spawn"), _follow_parent) as pool:
            yield pool
    else:
        yield None


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive one that is killed."""
    from multiprocessing import parent_process
    from threading import Thread

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator["Executor"]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        remedy = 'Install it with: pip install "dask[distributed]"'
        raise ModelError(Problem("--scheduler", "dask.distributed is missing", remedy)) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start the scheduler, and give its address as tcp://HOST:PORT."
        raise ModelError(Problem("--scheduler", f"cannot connect ({error})", remedy)) from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except KilledWorker:
            remedy = "Give the workers more memory and run it again; it resumes where it stopped."
            raise ModelError(Problem("--scheduler", "workers keep dying", remedy)) from None
