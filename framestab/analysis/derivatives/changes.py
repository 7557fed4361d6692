"""Changes each stiffness and each parameter a little, and takes the root's derivative."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.status import critical
from framestab.analysis.derivatives.adjoint import Adjoint
from framestab.analysis.structure.numbering import Structure, structure_of
from framestab.element.members import Members
from framestab.model.arrays import ENDS, FrameArrays
from framestab.model.cases import take
from framestab.model.evaluation import evaluate
from framestab.model.quantities.values import Scope, resolve
from framestab.model.reading.reader import Model

STIFFNESSES = ("I", "A", "As", *ENDS)

_STEP = 1e-5  # relative: both the truncation and the rounding of a difference are near 1e-10
_STEPS = np.array([-1.0, 1.0, -2.0, 2.0])
_LADDER = _STEP * 0.1 ** np.arange(12)
_LOST = 1e-9  # of the factor: a change over one step that keeps too few digits
_ROUNDING, _AGREED = 1e-15, 1e-7  # of the factor, and of a derivative
_TOGETHER = 8  # parameters for which the model is evaluated at one time


def of_members(adjoint: Adjoint) -> Floats:
    """(members, stiffnesses): d ln factor / d ln stiffness.

    A member's term depends on no other's stiffness, so all members are changed at once.
    """
    arrays = adjoint.arrays
    found = np.zeros((len(arrays.L), len(STIFFNESSES)))
    for index, kind in enumerate(STIFFNESSES):
        if _has(arrays, kind):
            less, more = (
                adjoint.terms(_scaled(arrays, kind, np.exp(step))).members
                for step in (-_STEP, _STEP)
            )
            found[:, index] = (more - less) / (2 * _STEP)
    return found * (adjoint.per_term / adjoint.factor) + 0.0


def of_springs(adjoint: Adjoint) -> Floats:
    """(nodes, 3): the same for the supports, whose terms are in proportion to their stiffness."""
    springs = adjoint.arrays.springs.ravel() * adjoint.springs
    return springs.reshape(-1, 3) * (adjoint.per_term / adjoint.factor) + 0.0


def _has(arrays: FrameArrays, kind: str) -> bool:
    if kind in ENDS:
        r = arrays.fixity[ENDS.index(kind)]
        return bool(((r > 0) & (r < 1)).any())
    return kind != "As" or arrays.GAs is not None


def _scaled(arrays: FrameArrays, kind: str, scale: float) -> FrameArrays:
    """With that stiffness of every member times `scale`."""
    r, segments = arrays.fixity, arrays.segments
    if kind in ENDS:
        chosen = np.array([end == kind for end in ENDS])[:, None, None]
        return replace(arrays, fixity=np.where(chosen, _with_stiffer_springs(r, scale), r))
    if kind == "I":
        if segments:
            segments = replace(segments, root_EI=segments.root_EI * scale ** (1 / segments.power))
        r = _with_stiffer_springs(r, 1 / scale)  # the connections keep their R
        return replace(arrays, EI=scale * arrays.EI, fixity=r, segments=segments)
    if kind == "A":
        segments = segments and replace(segments, EA=scale * segments.EA)
        return replace(arrays, EA=scale * arrays.EA, segments=segments)
    assert arrays.GAs is not None
    segments = segments and replace(segments, GAs=scale * segments.GAs)
    return replace(arrays, GAs=scale * arrays.GAs, segments=segments)


def _with_stiffer_springs(r: Floats, scale: float) -> Floats:
    return scale * r / (scale * r + (1 - r))


def of_parameters(adjoint: Adjoint, structure: Structure, model: Model) -> Floats:
    """d factor / d parameter, to one side at the end of a range; NaN for one that cannot change."""
    values = {name: float(quantity.value) for name, quantity in model.scope.parameters.items()}
    steps = {name: _STEP * (abs(value) or 1.0) for name, value in values.items()}
    slopes = partial(_slopes, adjoint, structure, model, values)
    found = slopes(steps)
    for name, value in values.items():
        lost = abs(value) < 1 and abs(found[name]) * steps[name] < _LOST * adjoint.factor
        if lost or not value:
            found[name] = _with_best_step(slopes, name, abs(value), adjoint.factor, found[name])
    return np.array([*found.values()])


def _with_best_step(
    slopes: Callable[[dict[str, float]], dict[str, float]],
    name: str,
    size: float,
    factor: float,
    best: float,
) -> float:
    """A value at or near zero says nothing of the step that suits it, so ever smaller ones are
    tried until two agree.
    """
    least, before = np.inf, np.nan
    for step in _LADDER[size * _STEP < _LADDER].tolist():
        slope = slopes({name: step})[name]
        if (error := abs(slope - before) + _ROUNDING * factor / step) < least:
            least, best = error, before
        if error > 10 * least or abs(slope - before) <= _AGREED * abs(slope):
            break
        before = slope
    return best


def _slopes(
    adjoint: Adjoint,
    structure: Structure,
    model: Model,
    values: dict[str, float],
    steps: dict[str, float],
) -> dict[str, float]:
    """For the parameters that have a step."""
    units, given = model.scope.units, model.data.get("parameters", {})
    scopes = {
        name: resolve(units, given, {name: values[name] + step * _STEPS})[0]
        for name, step in steps.items()
    }
    found = dict.fromkeys(steps, np.nan)
    free = [name for name in steps if not _counts_members(model, scopes[name])]
    for first in range(0, len(free), _TOGETHER):
        some = free[first : first + _TOGETHER]
        cases = {
            name: np.concatenate(
                [scopes[each].parameters[name].value + 0 * _STEPS for each in some]
            )
            for name in values
        }
        arrays = evaluate(model, {name: row for name, row in cases.items() if np.ptp(row) != 0})
        for name, own in zip(some, np.arange(arrays.cases).reshape(len(some), -1), strict=True):
            found[name] = _per_step(adjoint, structure, take(arrays, own)) / steps[name]
    return found


def _per_step(adjoint: Adjoint, structure: Structure, arrays: FrameArrays) -> float:
    """The root's rate of change, from a case for each of `_STEPS`."""

    def at(steps: float) -> FrameArrays:
        return take(arrays, np.flatnonzero(steps == _STEPS))

    valid = dict(zip(_STEPS.tolist(), arrays.valid.tolist(), strict=True))
    if valid[-1] and valid[1]:
        return _by_adjoint(adjoint, at(-1))(at(1)) / 2
    for side in (1, -1):
        if valid[side] and valid[2 * side]:
            solved_anew = _joins_pins(structure, at(side))
            change = _anew(adjoint.factor) if solved_anew else _by_adjoint(adjoint, adjoint.arrays)
            return side * (4 * change(at(side)) - change(at(2 * side))) / 2
    return np.nan


def _by_adjoint(adjoint: Adjoint, start: FrameArrays) -> Callable[[FrameArrays], float]:
    """The change of the root from that of `start`."""
    before = adjoint.terms(start)
    return lambda arrays: adjoint.terms(arrays).minus(before).total() * adjoint.per_term + 0.0


def _anew(factor: float) -> Callable[[FrameArrays], float]:
    return lambda arrays: float(critical(structure_of(arrays)).factor[0]) - factor


def _joins_pins(structure: Structure, changed: FrameArrays) -> bool:
    """Whether a member comes to hold a joint that none held, and whose turn the mode lacks."""
    loose = structure.unattached[3 * changed.ends + 2] > 0
    return bool((Members.of(changed).holds_joints & loose).any())


def _counts_members(model: Model, scope: Scope) -> bool:
    """Whether the number of stories or bays depends on the parameters that vary in this scope."""
    regular = model.data.get("regular") or {}
    counts = (given for key in ("stories", "bays") if isinstance(given := regular.get(key), str))
    return any(np.ndim(scope.quantity(given).value) for given in counts)
