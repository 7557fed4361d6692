"""`check`: each compressed member's axial strength, with its K from the frame."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from framestab._types import Floats, Mask
from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.result import Buckling
from framestab.analysis.read_only import ReadOnly
from framestab.design.column_curves import Curve, find_curve, stiffness_reduction
from framestab.design.frame_check.result import Check, MemberCheck
from framestab.design.slender_plates import slender_elements, slender_note
from framestab.errors import ModelError, Problem
from framestab.methods.base import Method
from framestab.methods.frame_view.columns import Bracing
from framestab.methods.registry import Choice
from framestab.methods.registry import method as chosen_method
from framestab.model.arrays import fixity_factor, spring_stiffness
from framestab.model.frame import Frame, internals, require_frame, with_arrays
from framestab.model.quantities.values import YIELD_STRESS
from framestab.study.comparison.method_results import columns_of, first_order_forces, method_results
from framestab.text import listed

_ASD_TO_STRENGTH = 1.6  # AISC 360 C2.3: tau_b is found at the level of factored loads
_CARRIED = 3  # a K from which the remark on lightly loaded members is made


class _Options(NamedTuple):
    curve: Curve
    method: Method | None
    braced: Bracing
    tau_b: bool


class _Outcome(NamedTuple):
    members: dict[str, MemberCheck]
    unchecked: dict[str, str]
    stable: bool
    notes: list[str]


def check(
    frame: Frame,
    method: Choice | None = None,
    *,
    curve: str = "aisc-360",
    tau_b: bool = False,
    braced: Bracing = None,
) -> Check:
    """Check each compressed member's axial strength, under every combination of the model.

    K comes from the exact analysis, or from a `method` with `braced` as in `compare`. With `tau_b`
    either runs on a frame whose members have AISC's inelastic stiffness reduction.
    """
    require_frame(frame)
    rule = find_curve(curve)
    chosen = None if method is None or method == "exact" else chosen_method(method)
    options = _Options(rule, chosen, braced, tau_b)
    source = chosen.label if chosen else "the exact analysis"
    if options.method is None and braced is not None:
        cause = "the exact analysis finds the bracing itself"
        raise ModelError(Problem("braced", cause, "Choose a method, or leave this out."))
    yield_load = _yield_loads(frame)
    loadings: dict[str | None, Frame] = {n: frame.with_combination(n) for n in frame.combinations}
    outcomes = [
        _under(name, loaded, yield_load, options)
        for name, loaded in (loadings or {None: frame}).items()
    ]
    members = {
        name: max(rows, key=lambda row: row.utilisation)
        for name in frame.members
        if (rows := [outcome.members[name] for outcome in outcomes if name in outcome.members])
    }
    rules = {
        "Loads": f"each of {listed(frame.combinations)}" if loadings else "as the model gives them",
        "K": f"from {source}",
        **({"Stiffness": "EI times tau_b (AISC 360 C2.3) in finding K"} if tau_b else {}),
        "Strength": str(options.curve),
    }
    notes = [*(note for outcome in outcomes for note in outcome.notes), *_remarks(frame, members)]
    return Check(
        frame,
        ReadOnly(members),
        ReadOnly({n: why for outcome in outcomes for n, why in outcome.unchecked.items()}),
        all(outcome.stable for outcome in outcomes),
        ReadOnly(rules),
        tuple(dict.fromkeys(notes)),
    )


def _yield_loads(frame: Frame) -> Floats:
    """A Fy of each member, or NaN where it lacks either."""
    model, arrays = internals(frame).model, internals(frame).arrays
    Fy = [
        model.scope.number(p[0].first.Fy or 1, YIELD_STRESS) * p[0].first.has("Fy")
        for p in model.parts.values()
    ]
    loads = (arrays.EA / arrays.E)[:, 0] * Fy
    if not loads.any():
        remedy = 'Give both on the members or their sections, as in Fy = "50 ksi".'
        problem = Problem("members", "none has both an area A and a yield stress Fy", remedy)
        raise ModelError(problem, source=internals(frame).source)
    return np.where(loads > 0, loads, np.nan)


def _under(
    combination: str | None, frame: Frame, yield_load: Floats, options: _Options
) -> _Outcome:
    arrays, curve, exact = internals(frame).arrays, options.curve, buckle(frame)
    P = first_order_forces(exact).compression(1.0)[:, 0]
    if not (P > 0).any():
        return _Outcome({}, {}, True, [])
    notes, tau = [], np.ones_like(P)
    if options.tau_b:
        share = np.nan_to_num(P / yield_load) * (_ASD_TO_STRENGTH if curve.allowable else 1)
        if (share >= 1).any():
            names = listed(np.array(arrays.member_names)[share >= 1])
            notes.append(f"tau_b is 0 in {names}, so K is that of the elastic frame.")
        else:
            tau = stiffness_reduction(share)
            exact = buckle(_softened(frame, tau))
    K, more = _factors(exact, P > 0, options)

    members, unchecked = {}, {}
    for index in np.flatnonzero(P > 0):
        name, Py = arrays.member_names[index], yield_load[index]
        if (factor := K[name]) is None or np.isnan(Py):
            unchecked[name] = "A or Fy" if np.isnan(Py) else "a K, as the critical load gives none"
            continue
        slenderness = factor * np.sqrt(Py / arrays.euler_load[index, 0])
        capacity = curve.phi * curve.strength(slenderness) * Py
        values = P[index], tau[index], factor, slenderness, capacity, P[index] / capacity
        members[name] = MemberCheck(combination, *map(float, values))
    stable = exact.load_factor is None or exact.load_factor > 1
    return _Outcome(members, unchecked, stable, [*notes, *exact.notes, *more])


def _softened(frame: Frame, tau: Floats) -> Frame:
    """The frame with each member's EI multiplied, and its connections as stiff as before."""
    arrays = internals(frame).arrays
    EI = arrays.EI * tau[:, None]
    fixity = fixity_factor(spring_stiffness(arrays.fixity, arrays.EI, arrays.L), EI, arrays.L)
    return with_arrays(frame, replace(arrays, EI=EI, fixity=fixity))


def _factors(
    exact: Buckling, pressed: Mask, options: _Options
) -> tuple[Mapping[str, float | None], list[str]]:
    """Each member's K, and the method's notes. The exact K stands in where a method has none."""
    if options.method is None:
        return exact.K, []
    columns = columns_of(exact, options.braced)
    [(label, result)] = method_results([options.method], columns, exact).items()
    if not result.applies:
        cause = f"{label}: {' '.join(result.notes).removesuffix('.')}"
        remedy = "Choose another method, or none for the exact K."
        raise ModelError(Problem("method", cause, remedy), source=internals(exact.frame).source)
    given = {name: K for name, K in result.K.items() if K is not None}
    notes = [f"{label}: {note}" for note in result.notes]
    if left := [n for n, used in zip(exact.K, pressed, strict=True) if used and n not in given]:
        notes.append(f"{label} gives no K for {listed(left)}, so the exact one is taken.")
    return {**exact.K, **given}, notes


def _remarks(frame: Frame, members: Mapping[str, MemberCheck]) -> Iterator[str]:
    model, E = (
        internals(frame).model,
        dict(zip(frame.members, internals(frame).arrays.E[:, 0], strict=True)),
    )
    for name in members:
        section = model.parts[name][0].first
        if section.shape and section.Fy:
            shape, Fy = section.shape, model.scope.number(section.Fy, YIELD_STRESS)
            if elements := slender_elements(shape, Fy, E[name]):
                yield slender_note(shape.name, elements)
    if internals(frame).arrays.laws:
        yield "The axial forces are those for the connections' initial stiffness."
    if any(member.K > _CARRIED for member in members.values()):
        yield (
            "A member with little force has a large K, and its use then measures the frame's "
            "margin against buckling more than its own."
        )
