"""Runs a method on a frame's columns, and turns its K values into a load factor."""

from dataclasses import dataclass, field

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, Problem
from framestab.methods.base import Estimate, Method, NotApplicable
from framestab.methods.frame_view.columns import Columns


@dataclass(frozen=True)
class Outcome:
    """A method's answer for each case: NaN where it does not apply."""

    load_factor: Floats
    column_K: Floats | None = None
    reason: str = ""  # why it does not apply to the first case
    estimate: Estimate = field(default_factory=lambda: Estimate(np.empty((0, 1))))

    def K(self, columns: Columns) -> Floats:
        """(members, cases). The pieces of a column share its effective length."""
        arrays, chains = columns._arrays, columns._layout.columns
        K = np.full((len(arrays.L), arrays.cases), np.nan)
        if self.column_K is not None:
            length = np.where(np.isnan(self.load_factor), np.nan, self.column_K * columns.L)
            K[chains.members] = length[chains.owner] / arrays.L[chains.members]
        return K


def apply_method(method: Method, columns: Columns) -> Outcome:
    cases = columns._arrays.cases
    try:
        if columns._layout.no_columns:
            raise NotApplicable(columns._layout.no_columns)
        # A case that is marked as irregular may carry NaN through the formulas.
        with np.errstate(invalid="ignore", divide="ignore"):
            answer = method.function(columns, **method.options)
    except NotApplicable as reason:
        return Outcome(np.full(cases, np.nan), reason=next(iter(columns._irregular), str(reason)))
    estimate = answer if isinstance(answer, Estimate) else Estimate(np.asarray(answer, float))
    K = _checked_K(method, np.asarray(estimate.K, float), len(columns.names), cases)

    factor = np.broadcast_to(columns.factor_at(K).min(axis=0), cases).copy()
    outside = {
        **columns._irregular,
        **estimate.outside,
        "it gives a K that is not positive": (K <= 0).any(axis=0),
        "no column that it covers has a compression that grows": np.isinf(factor),
    }
    for cases_outside in outside.values():
        factor[np.broadcast_to(cases_outside, cases)] = np.nan
    reasons = (text for text, where in outside.items() if np.ravel(where)[0])
    return Outcome(factor, K, next(reasons, ""), estimate)


def _checked_K(method: Method, K: Floats, count: int, cases: int) -> Floats:
    if K.ndim == 0 or (K.ndim == 1 and len(K) == count and cases == 1):
        K = K.reshape(-1, 1)
    if K.ndim != 2 or K.shape[0] not in (1, count) or K.shape[1] not in (1, cases):
        cause = f"the method gave an array of shape {K.shape} for {count} columns and {cases} cases"
        raise ModelError(
            Problem(method.label, cause, "Return each column's K, shaped like columns.P.")
        )
    return np.broadcast_to(K, (count, K.shape[1]))


def percent_error(approximate: Floats, exact: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 100 * (approximate / exact - 1)
