"""Each method's result on a single frame, with its errors, notes and working.

With nonlinear connections, a method that has an option `level` is held against buckling with the
tangents frozen at that load level. Any other takes the initial stiffnesses, and is held against
the limit of the loading path.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.prestress import Prestressed
from framestab.analysis.buckling.refusals import critical_or_refusal
from framestab.analysis.buckling.result import Buckling, solution_of
from framestab.errors import ModelError
from framestab.methods.base import Method
from framestab.methods.frame_view.reading import Bracing, FrameReading
from framestab.model.frame import internals
from framestab.study.comparison.cautions import cautions
from framestab.study.comparison.method_factor import (
    Outcome,
    apply_methods,
    described,
    load_level,
    percent_error,
    require_an_outcome,
)
from framestab.study.comparison.scores import UNSAFE, MethodResult, Step


def first_order_forces(exact: Buckling) -> Prestressed:
    """Those of the buckling analysis, unless that followed nonlinear connections."""
    if internals(exact.frame).arrays.laws:
        return critical_or_refusal(exact.frame).prestressed
    return solution_of(exact).prestressed


def read_frame(exact: Buckling, braced: Bracing = None) -> FrameReading:
    return FrameReading.of(first_order_forces(exact), braced)


def method_results(
    methods: Sequence[Method], reading: FrameReading, exact: Buckling
) -> dict[str, MethodResult]:
    outcomes = apply_methods(methods, reading)
    require_an_outcome(outcomes)
    if not reading.arrays.laws:
        return {method.label: _scored(method, outcomes[method.label], exact) for method in methods}

    @cache
    def frozen(level: float) -> Buckling | ModelError:
        try:
            return buckle(exact.frame, frozen_at=level)
        except ModelError as error:
            return error

    results = {}
    for method in methods:
        outcome, level = outcomes[method.label], load_level(method)
        if level is None or outcome.reason or outcome.failure:
            result = _noted(_scored(method, outcome, exact), _INITIAL)
        elif isinstance(reference := frozen(level), ModelError):
            reason = f"Does not apply at this load level: {reference.problems[0].cause}."
            result = MethodResult(notes=(reason,))
        else:
            result = _against_limit(_scored(method, outcome, reference), level, exact.load_factor)
            if any(len(placed.nodes) for placed in reading.arrays.laws):
                result = _noted(result, _ON_SUPPORTS)
        results[method.label] = result
    return results


_INITIAL = "Takes each connection's initial stiffness."
_ON_SUPPORTS = "A nonlinear support has no beam line, and keeps its initial stiffness."


def _noted(result: MethodResult, *notes: str) -> MethodResult:
    return replace(result, notes=(*notes, *result.notes)) if result.applies else result


def _against_limit(result: MethodResult, level: float, limit: float | None) -> MethodResult:
    """Frozen tangents stop softening, so a factor that is safe beside them may be out of reach."""
    if result.reference is None or result.load_factor is None:
        return result
    notes = [
        f"Scored against buckling with the tangents frozen at load level {level:g}, "
        f"whose load factor is {result.reference.load_factor:.5g}."
    ]
    error = None if limit is None else float(percent_error(result.load_factor, limit))
    if error is not None and error >= UNSAFE:
        notes.append(
            f"The frame cannot reach this method's load factor: its connections go on softening, "
            f"and its limit is {limit:.5g}."
        )
    return _noted(replace(result, limit_error=error), *notes)


def _scored(method: Method, outcome: Outcome, exact: Buckling) -> MethodResult:
    if outcome.failure:
        return MethodResult(notes=(f"Failed: {described(outcome.failure)}",))
    if exact.load_factor is None or outcome.reason:
        reason = outcome.reason if exact.load_factor else "the frame has no critical load"
        return MethodResult(notes=(f"Does not apply: {reason}.",), working=_working(outcome))
    reading = outcome.reading
    members = np.sort(reading.layout.columns.members)
    names = [reading.arrays.member_names[member] for member in members]
    K, factor = outcome.member_K[members, 0], float(outcome.load_factor[0])
    K_error = percent_error(K, np.array([exact.K[name] for name in names], float))
    error = float(percent_error(factor, exact.load_factor))
    return MethodResult(
        load_factor=factor,
        error=error,
        K=_by_name(names, K),
        K_error=_by_name(names, K_error),
        notes=(*outcome.estimate.notes, *cautions(method, outcome, unsafe=error >= UNSAFE)),
        reference=exact,
        working=_working(outcome),
    )


def _by_name(names: Iterable[str], values: Floats) -> dict[str, float | None]:
    return {name: None if x != x else x for name, x in zip(names, values.tolist(), strict=True)}


def _working(outcome: Outcome) -> tuple[Step, ...]:
    return tuple(
        Step(kind, {heading: _by_name(rows, np.asarray(x)) for heading, x in values.items()})
        for kind, rows, values in outcome.estimate.working
    )
