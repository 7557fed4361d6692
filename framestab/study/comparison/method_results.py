"""Each method's result on a single frame, with its errors, notes and working.

With nonlinear connections, a method that has an option `level` is held against buckling with the
tangents frozen at that load level. Any other takes the initial stiffnesses, and is held against
the limit of the loading path.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.buckling.refusals import require_factor
from framestab.analysis.buckling.result import Buckling
from framestab.analysis.structure.first_order import FirstOrder
from framestab.analysis.structure.numbering import structure_of
from framestab.errors import ModelError
from framestab.methods.base import Method
from framestab.methods.frame_view.columns import Bracing, Columns
from framestab.model.frame import Frame, internals
from framestab.study.comparison.method_factor import Outcome, apply_method, percent_error
from framestab.study.comparison.result import MethodResult, Step
from framestab.text import listed

_SIGNIFICANT = 0.1  # share of its Euler load from which a beam's or a brace's force is mentioned


def first_order_forces(exact: Buckling) -> Loaded:
    """Those of the buckling analysis, unless that followed nonlinear connections."""
    arrays = internals(exact.frame).arrays
    return Loaded.of(FirstOrder(structure_of(arrays))) if arrays.laws else exact._loaded


def columns_of(exact: Buckling, braced: Bracing) -> Columns:
    return Columns.of(first_order_forces(exact), braced)


def method_results(
    methods: Sequence[Method], columns: Columns, exact: Buckling
) -> dict[str, MethodResult]:
    if columns._arrays.laws:
        return _nonlinear(methods, columns, exact)
    return {method.label: _scored(method, columns, exact) for method in methods}


def _nonlinear(
    methods: Sequence[Method], columns: Columns, exact: Buckling
) -> dict[str, MethodResult]:
    frozen: dict[float, Buckling | ModelError] = {}
    results = {}
    for method in methods:
        reference: Buckling | ModelError = exact
        if (level := (method.defaults() | dict(method.options)).get("level")) is not None:
            require_factor(level, f"{method.label}.level")
            if level not in frozen:
                frozen[level] = _frozen(exact.frame, level)
            reference = frozen[level]
        if isinstance(reference, ModelError):
            reason = f"Does not apply at this load level: {reference.problems[0].cause}."
            results[method.label] = MethodResult(notes=(reason,))
            continue
        result = _scored(method, columns, reference)
        if result.applies:
            note = "Takes each connection's initial stiffness."
            if level is not None:
                note = (
                    f"Scored against buckling with the tangents frozen at load level {level:g}, "
                    f"whose load factor is {reference.load_factor:.5g}."
                )
            result = replace(result, notes=(note, *result.notes))
        results[method.label] = result
    return results


def _frozen(frame: Frame, level: float) -> Buckling | ModelError:
    try:
        return buckle(frame, frozen_at=level)
    except ModelError as error:
        return error


def _scored(method: Method, columns: Columns, exact: Buckling) -> MethodResult:
    outcome = apply_method(method, columns)
    if exact.load_factor is None or outcome.reason:
        reason = outcome.reason if exact.load_factor else "the frame has no critical load"
        return MethodResult(notes=(f"Does not apply: {reason}.",), working=_working(outcome))
    members = np.sort(columns._layout.columns.members)
    names = [columns._arrays.member_names[member] for member in members]
    K = outcome.K(columns)[members, 0]
    exact_K = np.array([exact.K[name] for name in names], float)
    factor = float(outcome.load_factor[0])
    return MethodResult(
        load_factor=factor,
        error=float(percent_error(outcome.load_factor, np.array(exact.load_factor))[0]),
        K=_by_name(names, K),
        K_error=_by_name(names, percent_error(K, exact_K)),
        notes=(*outcome.estimate.notes, *_omissions(columns, factor)),
        reference=exact,
        working=_working(outcome),
    )


def _by_name(names: Iterable[str], values: Floats) -> dict[str, float | None]:
    return {name: None if x != x else x for name, x in zip(names, values.tolist(), strict=True)}


def _working(outcome: Outcome) -> tuple[Step, ...]:
    return tuple(
        Step(
            kind,
            {
                heading: _by_name(rows, np.broadcast_to(np.ravel(value).astype(float), len(rows)))
                for heading, value in values.items()
            },
        )
        for kind, rows, values in outcome.estimate.working
    )


def _omissions(columns: Columns, factor: float) -> list[str]:
    """What matters in this frame, and no method takes into account."""
    arrays, loaded, chains = columns._arrays, columns._loaded, columns._layout.columns
    notes = []
    force = (loaded.rho(factor) * (arrays.EI_L / arrays.L))[..., 0]
    length = columns._layout.beams.spans(arrays)
    pressed = force.max(axis=0) > _SIGNIFICANT * (np.pi**2 * arrays.EI / length**2)[:, 0]
    pressed[chains.members] = False
    if pressed.any():
        names = listed(arrays.member_names[member] for member in np.flatnonzero(pressed))
        notes.append(f"Compression of over a tenth of the Euler load is ignored in {names}.")
    least = -chains.largest(-force.min(axis=0)[chains.members, None])
    uneven = least < 0.99 * (most := columns.P_constant + factor * columns.P)
    return notes + columns._note(
        uneven & (most > 0), "The force varies along {}; its largest is taken."
    )
