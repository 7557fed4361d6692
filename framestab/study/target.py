"""`target`: the value of one parameter at which a frame has a wanted critical load factor."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, Problem
from framestab.files.models import load
from framestab.model.frame import internals
from framestab.study.comparison.result import plain_data
from framestab.study.sweeps.batch import Job
from framestab.study.sweeps.cases import ranges_of
from framestab.study.sweeps.chunks import one_result
from framestab.study.sweeps.sweep import Source
from framestab.text import number, quoted, wrapped

_SCAN = 256  # steps over the range; two crossings within one of them go unseen
_SECTIONS, _ROUNDS = 8, 14  # each round narrows a crossing to an eighth, and all to 1e-15


@dataclass(frozen=True)
class Target:
    """`values` holds every crossing that was found, from the low end; `value` is the first."""

    parameter: str
    load_factor: float
    values: tuple[float, ...]
    reached_above: bool  # whether the factor is reached just above `value`, or just below it
    least: float  # of the factors in the scan of the range
    greatest: float

    @property
    def value(self) -> float | None:
        return self.values[0] if self.values else None

    def to_dict(self) -> dict[str, Any]:
        return plain_data({"value": self.value} | asdict(self))

    def __str__(self) -> str:
        name, wanted = self.parameter, f"a load factor of {self.load_factor:g}"
        span = f"In the range it runs from {self.least:.6g} to {self.greatest:.6g}."
        if not self.values:
            verdict = (
                "Every value of {} exceeds"
                if self.least > self.load_factor
                else "No value of {} reaches"
            )
            return wrapped(f"{verdict.format(name)} {wanted}. {span}")
        first, *others = (number(value, ".7g") for value in self.values)
        again = f" It is crossed again at {', '.join(others)}." if others else ""
        side = "at least" if self.reached_above else "at most"
        return wrapped(f"{name} must be {side} {first} for {wanted}.{again} {span}")


def target(source: Source, vary: Mapping[str, Sequence[Any]], load_factor: float) -> Target:
    """Find where in one parameter's (low, high) range the exact factor reaches `load_factor`."""
    frame = load(source)
    (name, span), *others = ranges_of(frame, vary).items()
    if others:
        raise ModelError(Problem("vary", "only one parameter can be searched", "Fix the others."))
    if not 0 < load_factor < np.inf:
        cause = f"{quoted(load_factor)} is not a load factor"
        raise ModelError(Problem("load factor", cause, "Give a finite number above zero."))
    job = Job(frame, [name], [])

    def factors(fractions: Floats) -> Floats:
        (found,) = one_result(job, span.at(fractions)[None], "exact", "load_factor")
        if np.isnan(found).any():
            value = float(span.at(fractions)[np.isnan(found).argmax()])
            frame.with_parameters(**{name: value})  # raises the reason, if the value is invalid
            cause = f"rounding swamps the frame at {name} = {value:g}"
            raise ModelError(
                Problem(f"vary {name}", cause, "Narrow the range."), source=internals(frame).source
            )
        return found

    scan = np.linspace(0, 1, _SCAN + 1)
    scanned = factors(scan)
    reached = scanned >= load_factor
    values = []
    for step in np.flatnonzero(reached[1:] != reached[:-1]):
        good, bad = scan[[step, step + 1] if reached[step] else [step + 1, step]]
        for _ in range(_ROUNDS):
            between = np.linspace(good, bad, _SECTIONS + 1)
            fails = np.append(factors(between[1:-1]) < load_factor, True).argmax()
            good, bad = between[fails : fails + 2]
        values.append(float(span.at(np.array(good))))
    return Target(
        name, load_factor, tuple(values), not reached[0], float(scanned.min()), float(scanned.max())
    )
