"""The lowest mode in which each compressed member takes part."""

from dataclasses import dataclass, replace

import numpy as np

from framestab._types import Floats, Ints, Mask
from framestab.analysis.buckling.higher_roots import all_roots
from framestab.analysis.buckling.modes import Eigenspace
from framestab.analysis.buckling.participation import members_in
from framestab.analysis.buckling.prestress import Prestressed
from framestab.analysis.buckling.root_count import Root, count, shapes_at
from framestab.analysis.structure.numbering import Structure
from framestab.element.members import Actions
from framestab.errors import ModelError

# The search gives up after so many modes for each member, and so many modes times members.
_MODES_A_MEMBER, _EFFORT = 20, 1_500_000
_FEWEST_MODES, _MOST_MODES = 100, 2_000
_MARGIN = 1e-9  # relative: within it, a root is the Euler load of a pin-ended member
_HALVINGS = 54  # of a bracket whose ends are a few times apart, which reach its last digit
_EULER_RANGE = 8.0  # times the Euler load; the peak of a varying force seldom needs more


@dataclass(frozen=True)
class OwnModes:
    compression: Floats  # (members,): the largest in each at its own mode; NaN if it has none
    roots: tuple[Root | None, ...]  # of those modes
    number: Ints  # of each one's mode, from 1; 0 if it has none
    pin_ended: Mask  # those whose own mode is Euler's
    missing: Ints  # the compressed members for which the search gave up
    searched: int  # modes
    reached: float  # the factor of the last of them

    @classmethod
    def none(cls, members: int) -> "OwnModes":
        zeros = np.zeros(members, np.intp)
        return cls(np.full(members, np.nan), (None,) * members, zeros, zeros > 0, zeros[:0], 0, 0.0)


def own_modes(prestressed: Prestressed, first: Root, space: Eigenspace) -> OwnModes:
    """`space` holds the modes of the `first` root."""
    arrays = prestressed.structure.arrays
    compressed = (prestressed.compression(first.value) > 0)[:, 0] & ~np.isnan(
        arrays.euler_load[:, 0]
    )
    own = _euler_modes(prestressed, first, compressed & _pin_ended(prestressed.structure))
    compression, roots, number = own.compression, list(own.roots), own.number
    waiting, passed, root = compressed & ~own.pin_ended, 0, first

    def record(root: Root, space: Eigenspace) -> None:
        at_root = prestressed.compression(root.value)[:, 0]
        found = np.flatnonzero(members_in(space) & waiting & (at_root > 0))
        compression[found], number[found], waiting[found] = at_root[found], passed + 1, False
        for member in found:
            roots[member] = root

    record(first, space)
    most = min(_MODES_A_MEMBER * len(waiting), _EFFORT // len(waiting))
    most = int(np.clip(most, _FEWEST_MODES, _MOST_MODES))
    for root, multiplicity, shapes in all_roots(prestressed, first, most) if waiting.any() else ():
        if passed:
            record(root, shapes or shapes_at(prestressed, root, passed))
        passed += multiplicity
        if not waiting.any():
            break
    missing = np.flatnonzero(waiting)
    return replace(own, roots=tuple(roots), missing=missing, searched=passed, reached=root.value)


def _pin_ended(structure: Structure) -> Mask:
    """Prismatic members with a pin at each end, or a joint there that nothing else holds."""
    arrays, holds = structure.arrays, structure.members.holds_joints[..., 0]
    holders = np.bincount(arrays.ends[holds], minlength=len(arrays.held))
    holders += arrays.held[:, 2] | (arrays.springs[:, 2, 0] > 0)
    pinned = (~holds | (holders[arrays.ends] == 1)).all(axis=0)
    if arrays.rigid_ends is not None:
        pinned &= ~arrays.rigid_ends.any(axis=(0, 2))
    if arrays.segments is not None:
        pinned[arrays.segments.member] = False
    return pinned


def _euler_modes(prestressed: Prestressed, first: Root, chosen: Mask) -> OwnModes:
    """Of some pin-ended members. One whose force does not grow has a K_own, but no mode."""
    own = OwnModes.none(len(chosen))
    if not chosen.any():
        return own
    at_first = prestressed.actions(first.value)
    buckling = _euler_compression(prestressed.structure, at_first, chosen[:, None])[:, 0]
    chosen = chosen & np.isfinite(buckling)
    now, growth = prestressed.compression(first.value)[:, 0], prestressed.growth()[:, 0]
    roots, numbers = list(own.roots), dict[float, int]()
    for member in np.flatnonzero(chosen & (growth > 0)):
        factor = first.value + float((buckling[member] - now[member]) / growth[member])
        roots[member] = root = Root(factor, factor * (1 - _MARGIN), factor * (1 + _MARGIN))
        key = float(f"{factor:.11g}")
        if key not in numbers:
            numbers[key] = _first_mode_at(prestressed, root)
        own.number[member] = numbers[key]
    compression = np.where(chosen, buckling, np.nan)
    return replace(own, compression=compression, roots=tuple(roots), pin_ended=chosen)


def _euler_compression(structure: Structure, actions: Actions, chosen: Mask) -> Floats:
    """The largest force in each member when a multiple of its `actions` buckles it between pins.

    NaN where only a short part of it is compressed, so that no such multiple is near.
    """
    arrays, none = structure.arrays, Actions(np.zeros_like(actions.compression))
    pinned = structure.members.with_connections(replace(arrays, fixity=0 * arrays.fixity))
    now = pinned.force_range(actions)[1]

    def buckled(multiple: Floats) -> Mask:
        roots = pinned.stiffness(none.plus(multiple, actions)).roots
        return np.zeros_like(chosen) if roots is None else roots > 0

    high = np.where(chosen, _EULER_RANGE * arrays.euler_load / np.where(chosen, now, 1), 0)
    low, reached = 0 * high, buckled(high)
    for _ in range(_HALVINGS):
        passed = buckled(middle := 0.5 * (low + high))
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return np.where(reached, high * now, np.nan)


def _first_mode_at(prestressed: Prestressed, root: Root) -> int:
    """Zero if the factor is so high that the modes below it are past counting."""
    if root.upper >= prestressed.shear_limit():
        return 0
    try:
        return count(prestressed, root.lower).roots + 1
    except ModelError:
        return 0
