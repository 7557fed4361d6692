"""Buckling of a frame whose connections are linear."""

from itertools import chain, islice, repeat

from framestab.analysis.buckling.higher_roots import Found, all_roots
from framestab.analysis.buckling.refusals import critical_or_refusal, rounding_remedy
from framestab.analysis.buckling.result import Buckling
from framestab.analysis.buckling.root_count import Root
from framestab.analysis.buckling.solution import Solution
from framestab.analysis.buckling.status import Status
from framestab.model.frame import Frame

TOLERANCE = 1e-10  # the relative distance of the bounds, where rounding allows

NO_CRITICAL_LOAD = "No compression grows with the load factor, so the frame has no critical load."


def linear_buckling(frame: Frame, modes: int) -> Buckling:
    """Any nonlinear connections have their initial stiffnesses."""
    lowest = critical_or_refusal(frame)
    if lowest.status[0] == Status.NO_COMPRESSION:
        return Buckling(frame, (), (), (NO_CRITICAL_LOAD,), Solution(lowest.prestressed, ()))

    first = Root(float(lowest.factor[0]), float(lowest.lower[0]), float(lowest.upper[0]))
    found = list(all_roots(lowest.prestressed, first, modes)) if modes > 1 else [Found(first, 1)]
    roots = tuple(islice(chain.from_iterable(repeat(f.root, f.multiplicity) for f in found), modes))
    notes = []
    if (width := max((root.upper - root.lower) / root.value for root in roots)) > TOLERANCE:
        note = f"Rounding limits the accuracy: the bounds are a relative {width:.1e} apart."
        notes.append(f"{note} {rounding_remedy(lowest.first_order)}" if width > 1e-8 else note)
    return Buckling(
        frame,
        tuple(root.value for root in roots),
        tuple((root.lower, root.upper) for root in roots),
        tuple(notes),
        Solution(lowest.prestressed, roots, tuple(each.space for each in found)),
    )
