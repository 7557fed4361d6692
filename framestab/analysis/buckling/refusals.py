"""Words for why a single frame cannot be analysed."""

import numpy as np

from framestab.analysis.buckling.lowest_root import lowest_roots
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.buckling.status import Critical, Status, critical
from framestab.analysis.structure.first_order import FirstOrder, loaded_idle
from framestab.analysis.structure.mechanism import free_motion
from framestab.analysis.structure.numbering import Structure, structure_of
from framestab.errors import ModelError, Problem
from framestab.model.frame import Frame, internals
from framestab.model.quantities.values import FORCE
from framestab.text import quoted

_MOTIONS = ("move in x", "move in y", "turn (rz)")


def critical_or_refusal(frame: Frame) -> Critical:
    """The frame's lowest root, which may be infinite. A frame that cannot stand is refused."""
    try:
        result = critical(structure_of(internals(frame).arrays))
    except ModelError as error:
        raise ModelError(*error.problems, source=internals(frame).source) from None
    if problem := refusal(result):
        raise ModelError(problem, source=internals(frame).source)
    return result


def require_factor(factor: object, place: str) -> None:
    is_number = isinstance(factor, int | float | np.integer | np.floating)
    if not (is_number and FORCE.allows(factor) and factor >= 0):  # type: ignore[operator]
        cause = f"{quoted(factor)} is not a load factor"
        raise ModelError(Problem(place, cause, "Give a finite number from zero up."))


def refusal(result: Critical) -> Problem | None:
    status, first_order = result.status[0], result.first_order
    if status == Status.MECHANISM:
        return _mechanism(first_order.structure)
    if status == Status.BUCKLED:
        return _buckled(first_order, result.loaded)
    if status == Status.ILL_CONDITIONED:
        cause = (
            "rounding swamps the stiffness of the frame, so no digit of an answer could be trusted"
        )
        return Problem("", cause, rounding_remedy(first_order))
    return None


def _mechanism(structure: Structure) -> Problem:
    arrays = structure.arrays
    if len(loose := np.flatnonzero(loaded_idle(structure))):
        node, direction = divmod(loose[0], 3)
        why = "a load acts on it, and no member or support resists that"
    else:
        motion = abs(structure.basis @ free_motion(structure)[1]).reshape(-1, 3)
        motion[:, 2] *= 1e-6 * arrays.L.min()  # a translation is the easier to picture
        node, direction = divmod(np.flatnonzero(motion >= 0.999 * motion.max())[0], 3)
        why = "no member bends or stretches when it does"
    name = arrays.node_names[node]
    return Problem(
        f"nodes.{name}",
        f"the frame is a mechanism: node {quoted(name)} is free to {_MOTIONS[direction]}, "
        f"and {why}",
        "Add a support or a brace, or give a pinned connection some fixity.",
    )


def _buckled(first_order: FirstOrder, loaded: Loaded) -> Problem:
    alone = Loaded(loaded.structure, 0 * loaded.scaled, loaded.constant)
    start = first_order.factors, first_order.diagonal, first_order.softest
    return overloaded(lowest_roots(alone, alone.ceiling(), *start).value[0])


def overloaded(share: float) -> Problem:
    return Problem(
        "loads",
        f"the constant loads alone buckle the frame, at {share:.4g} times their size",
        "Reduce them, stiffen the frame, or remove constant = true so that the factor scales them.",
    )


def rounding_remedy(first_order: FirstOrder) -> str:
    """Names the member whose stiffness does the most harm."""
    structure, arrays = first_order.structure, first_order.structure.arrays
    moved = (structure.basis @ first_order.softest).reshape(-1, 3)[arrays.ends, :2]
    cos, sin = arrays.cos[:, 0], arrays.sin[:, 0]
    along = ((moved[..., 0] * cos) ** 2 + (moved[..., 1] * sin) ** 2).sum(axis=0)
    across = ((moved[..., 0] * sin) ** 2 + (moved[..., 1] * cos) ** 2).sum(axis=0)
    axial = along * (arrays.EA / arrays.L)[:, 0]
    flexural = across * (12 * arrays.EI / arrays.L**3 * arrays.fixity.max(axis=0))[:, 0]
    name = quoted(arrays.member_names[np.maximum(axial, flexural).argmax()])
    if axial.max() > flexural.max():
        return (
            f"Member {name} is far stiffer along its axis than the frame is against buckling. "
            "If its area is meant as rigid, leave out A: that is exact."
        )
    return (
        f"Member {name} is far stiffer in bending than the frame is against buckling. Join short "
        "pieces into one member, reduce a huge I, or stiffen what is nearly a mechanism."
    )
