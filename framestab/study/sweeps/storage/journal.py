"""Holds a sweep's finished chunks on disk, so that memory stays flat and a run can resume."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from framestab._types import Floats
from framestab.files.disk import PathLike, refuse
from framestab.study.sweeps.chunks import progress_bar, results
from framestab.study.sweeps.inputs.cases import Cases
from framestab.study.sweeps.job import Job
from framestab.study.sweeps.storage.fingerprint import fingerprint

_WORD = np.dtype("<u8")
_BLOCK = 200_000  # values that are read at a time


@dataclass(frozen=True)
class Journal:
    """A file with a row for each case, in order: its results, and then their checksum.

    Its name says which sweep it belongs to.
    """

    job: Job
    cases: Cases
    path: Path

    @property
    def count(self) -> int:
        return math.prod(self.cases.shape)

    @property
    def block(self) -> int:
        """How many cases to read at a time."""
        return max(_BLOCK // self.job.height, 1)

    @property
    def _width(self) -> int:
        return self.job.height + 1

    def done(self) -> int:
        """The cases in whole, sound chunks. What was cut short or spoilt is worked out again."""
        size = self.path.stat().st_size if self.path.exists() else 0
        sound = min(size // (_WORD.itemsize * self._width), self.count)
        for start in range(0, sound, self.block):
            rows = self._rows(start, min(start + self.block, sound))
            if len(spoilt := np.flatnonzero(rows[:, -1] != _checksums(rows[:, :-1], start))):
                sound = start + int(spoilt[0])
                break
        return sound if sound == self.count else sound - sound % self.job.chunk

    def fill(self, executor: Executor | None, progress: bool) -> None:
        done = self.done()
        self.path.touch()
        with (
            self.path.open("r+b") as file,
            progress_bar("Solving", self.count, progress, done) as advance,
        ):
            file.seek(_WORD.itemsize * self._width * done)
            file.truncate()
            for table in results(self.job, self.cases, executor, done):
                rows = np.ascontiguousarray(table.T, "<f8").view(_WORD)
                file.write(np.column_stack([rows, _checksums(rows, done)]).tobytes())
                file.flush()
                done += len(rows)
                advance(len(rows))

    def _rows(self, start: int, stop: int) -> NDArray[np.uint64]:
        offset = _WORD.itemsize * self._width * start
        words = np.fromfile(self.path, _WORD, (stop - start) * self._width, offset=offset)
        return words.reshape(stop - start, self._width)

    def read(self, start: int, stop: int) -> Floats:
        return self._rows(start, stop).view("<f8")[:, :-1].T

    def blocks(self) -> Iterator[Floats]:
        for start in range(0, self.count, self.block):
            yield self.read(start, min(start + self.block, self.count))


def _checksums(rows: NDArray[np.uint64], start: int) -> NDArray[np.uint64]:
    """With each case's number from 1, so that the zeros which a power cut leaves do not pass."""
    numbers = np.arange(start + 1, start + 1 + len(rows), dtype=_WORD)
    return (rows >> np.uint64(1)).sum(axis=1, dtype=_WORD) + numbers


@contextmanager
def journal_for(path: PathLike, job: Job, cases: Cases) -> Iterator[Journal]:
    """A journal that is removed once the block succeeds, or if it holds nothing to resume."""
    output = Path(path)
    journal = Journal(job, cases, Path(f"{output}.{fingerprint(job, cases)}.partial"))
    try:
        with _alone_on(output):
            try:
                yield journal
                journal.path.unlink()
            finally:
                if not journal.done():
                    journal.path.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        refuse(path, f"cannot write the results ({error.strerror})", "Make room, and run it again.")


@contextmanager
def _alone_on(output: Path) -> Iterator[None]:
    """The lock is the operating system's, so that a sweep which is killed does not keep it."""
    from filelock import FileLock, Timeout

    lock = FileLock(f"{output}.lock", timeout=0)
    try:
        with suppress(NotImplementedError):  # some network drives have no locks
            lock.acquire()
    except Timeout:
        remedy = "Wait for it to end, or choose another name for the output."
        refuse(output, "another sweep is writing this file", remedy)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes it on release
            Path(lock.lock_file).unlink()
        lock.release()
