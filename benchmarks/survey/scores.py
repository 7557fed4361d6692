"""Every method's errors on one family of frames."""

from dataclasses import dataclass

import numpy as np

import framestab
from benchmarks.survey.families import Family
from framestab._types import Floats
from framestab.methods.registry import BUILT_IN

UNSAFE = 5.0  # percent

_NONLINEAR = ("beam-line", "barakat-chen")  # with linear connections they are the alignment chart
_UNTESTED = framestab.method("means-2", "means-2, no test", test=False)


@dataclass(frozen=True)
class Score:
    """Errors in percent for each frame, and NaN where the method does not apply."""

    errors: Floats
    least_K_errors: Floats

    @property
    def applies(self) -> float:
        return float(np.isfinite(self.errors).mean())

    @property
    def percentiles(self) -> Floats:
        return np.nanpercentile(self.errors, [1, 50, 99])

    @property
    def unsafe(self) -> tuple[float, float]:
        """The shares of its answers whose load factor, and whose worst K, are that unsafe."""
        given = np.isfinite(self.errors)
        return (self.errors[given] > UNSAFE).mean(), (self.least_K_errors[given] < -UNSAFE).mean()

    @property
    def worst(self) -> int:
        return int(np.nanargmax(self.errors))


@dataclass(frozen=True)
class Scores:
    family: Family
    methods: dict[str, Score]
    parameters: dict[str, Floats]

    def frame(self, case: int) -> framestab.Frame:
        values = {name: float(values[case]) for name, values in self.parameters.items()}
        return self.family.frame().with_parameters(**values)


def scores_of(family: Family) -> Scores:
    chosen = [m for name, m in BUILT_IN.items() if (name in _NONLINEAR) == family.nonlinear]
    chosen += [] if family.braced or family.nonlinear else [_UNTESTED]
    data = framestab.sweep(
        family.frame(), family.ranges, chosen, sample=family.count, seed=family.seed, K=True
    )
    if (failed := data["status"] != "ok").any():
        raise ArithmeticError(f"{failed.sum().item()} frames of {family.name} have no exact answer")
    methods = {}
    for label in (method.label for method in chosen):
        K = data[f"{label}_K_error"]
        if data[label].notnull().any():
            arrays = data[f"{label}_error"], K.min("member")
            methods[label] = Score(*(array.to_numpy() for array in arrays))
    return Scores(family, methods, {name: data[name].to_numpy() for name in family.ranges})
