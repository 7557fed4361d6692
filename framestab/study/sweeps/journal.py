"""Holds a sweep's finished chunks on disk, so that memory stays flat and a run can resume."""

import hashlib
import inspect
import json
import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from framestab._types import Floats
from framestab.methods.base import Method
from framestab.study.sweeps.batch import Job
from framestab.study.sweeps.cases import Cases, Grid, Listed
from framestab.study.sweeps.chunks import progress_bar, results
from framestab.study.sweeps.sweep import record


@dataclass(frozen=True)
class Journal:
    """A file of one row of floats for each case, in order, and nothing else.

    Its length says how far the sweep got, and its name says which sweep it belongs to.
    """

    job: Job
    cases: Cases
    path: Path

    @classmethod
    def beside(cls, output: Path, job: Job, cases: Cases) -> "Journal":
        return cls(
            job, cases, output.with_name(f"{output.name}.{_fingerprint(job, cases)}.partial")
        )

    @property
    def count(self) -> int:
        return math.prod(self.cases.shape)

    @property
    def done(self) -> int:
        """The cases in whole chunks. What an interruption cut short is worked out again."""
        rows = self.path.stat().st_size // (8 * self.job.height) if self.path.exists() else 0
        return self.count if rows >= self.count else rows - rows % self.job.chunk

    def fill(self, executor: Executor | None, progress: bool) -> None:
        done = self.done
        self.path.touch()
        with (
            self.path.open("r+b") as file,
            progress_bar("Solving", self.count, progress, done) as advance,
        ):
            file.seek(8 * self.job.height * done)
            for table in results(self.job, self.cases, executor, done):
                file.write(table.T.astype("<f8").tobytes())
                file.flush()
                advance(table.shape[1])

    def read(self, start: int, stop: int) -> Floats:
        height = self.job.height
        rows = np.fromfile(self.path, "<f8", (stop - start) * height, offset=8 * height * start)
        return rows.reshape(stop - start, height).T

    @property
    def block(self) -> int:
        """How many cases to read at a time."""
        return max(200_000 // self.job.height, 1)

    def blocks(self) -> Iterator[Floats]:
        for start in range(0, self.count, self.block):
            yield self.read(start, min(start + self.block, self.count))


def _fingerprint(job: Job, cases: Cases) -> str:
    facts = record(job, cases), job.names, list(job.fields), cases.shape, job.chunk
    digest = hashlib.sha256(json.dumps([facts, [*map(_code, job.methods)]], default=str).encode())
    listed = [cases.table] if isinstance(cases, Listed) else []
    for values in cases.values.values() if isinstance(cases, Grid) else listed:
        digest.update(values.tobytes())
    return digest.hexdigest()[:12]


def _code(method: Method) -> str:
    """The text of the method's file, so that a user's edit to it starts the sweep afresh."""
    function = inspect.unwrap(method.function)
    try:
        return inspect.getsource(function) + Path(inspect.getfile(function)).read_bytes().hex()
    except (OSError, TypeError):
        return getattr(function, "__qualname__", type(function).__qualname__)
