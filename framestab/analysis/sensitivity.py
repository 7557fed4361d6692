"""`sensitivity`: what to stiffen in order to raise the critical load factor."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.cutting import cut, piece_counts
from framestab.analysis.buckling.modes import Eigenspace, eigenspace
from framestab.analysis.buckling.result import solution_of
from framestab.analysis.buckling.root_count import count
from framestab.analysis.buckling.solution import Solution
from framestab.analysis.derivatives import changes
from framestab.analysis.derivatives.adjoint import Adjoint
from framestab.analysis.derivatives.result import Sensitivity
from framestab.analysis.read_only import ReadOnly, by_name
from framestab.model.arrays import DIRECTIONS
from framestab.model.frame import Frame, internals, require_frame
from framestab.text import listed

_CLOSE = 0.02  # a second root this near, relatively, takes over after a change of a few percent
_TWIN = 1e-4  # and one this near does so before any change that could be built


def sensitivity(frame: Frame) -> Sensitivity:
    """Differentiate the critical load factor by every stiffness and every parameter.

    The change of the axial forces is included. Nonlinear connections have their initial stiffness.

    Args:
        frame: The frame, with its loads.

    Returns:
        The derivatives, and their ranking. A multiple root has none, and says so in its notes.

    Raises:
        ModelError: For a frame that `buckle` refuses.

    Examples:
        >>> import framestab
        >>> result = framestab.sensitivity(framestab.load("two-bay"))
        >>> result.ranking[0].name, result.ranking[0].key
        ('c2', 'I')
    """
    require_frame(frame)
    inside = internals(frame)
    result = buckle(frame, initial=bool(inside.arrays.laws))
    solution, arrays, names = solution_of(result), inside.arrays, tuple(frame.parameters)
    members = np.full((len(arrays.L), len(changes.STIFFNESSES)), np.nan)
    springs, parameters = np.full(arrays.held.shape, np.nan), np.full(len(names), np.nan)
    multiplicity, notes = 0, list(result.notes)
    if solution.roots:
        space, crowded = _lowest_modes(solution)
        multiplicity = space.x.shape[1]
        if multiplicity == 1:
            adjoint = Adjoint(solution.prestressed, space)
            members, springs = changes.of_members(adjoint), changes.of_springs(adjoint)
            parameters = changes.of_parameters(
                adjoint, solution.prestressed.structure, inside.model
            )
        notes += _notes(solution, multiplicity, crowded, np.compress(np.isnan(parameters), names))
    sprung = np.flatnonzero(arrays.springs.any(axis=(1, 2)))
    return Sensitivity(
        frame,
        result.load_factor,
        multiplicity,
        _table(arrays.member_names, changes.STIFFNESSES, members),
        _table([arrays.node_names[node] for node in sprung], DIRECTIONS, springs[sprung]),
        by_name(names, parameters),
        tuple(notes),
    )


def _lowest_modes(solution: Solution) -> tuple[Eigenspace, bool]:
    """And whether another mode is close. Where none is, one count answers both."""
    root, prestressed = solution.roots[0], solution.prestressed
    pieces = cut(prestressed, piece_counts(prestressed, root.upper))
    if count(pieces.prestressed, root.upper * (1 + _CLOSE)).roots > 1:
        return solution.first_space, True
    return eigenspace(pieces, root.value, 1, root.lower), False


def _has_twin(solution: Solution) -> bool:
    return count(solution.prestressed, solution.roots[0].upper * (1 + _TWIN)).roots > 1


def _table(
    names: Sequence[str], keys: Sequence[str], values: Floats
) -> ReadOnly[ReadOnly[float | None]]:
    rows = [[None] * len(keys)] * len(values) if np.isnan(values).any() else values.tolist()
    return ReadOnly(
        zip(names, (ReadOnly(zip(keys, row, strict=True)) for row in rows), strict=True)
    )


def _notes(
    solution: Solution, multiplicity: int, crowded: bool, fixed: Iterable[str]
) -> Iterator[str]:
    if multiplicity > 1:
        yield (
            f"This is a multiple root, with {multiplicity} modes, so it has no single derivative: "
            "a change that raises one mode may leave another where it is. To see what each "
            "depends on, make the members that buckle together slightly unequal."
        )
        return
    if crowded and _has_twin(solution):
        yield (
            f"The next mode is less than {_TWIN:.2%} higher, so the root is multiple in effect. To "
            "stiffen only what is ranked here gains next to nothing: see that mode's members too."
        )
    elif crowded:
        yield (
            f"The next mode is less than {_CLOSE:.0%} higher, so these derivatives hold only for "
            "small changes: that mode soon takes over."
        )
    if solution.arrays.laws:
        yield "These are the derivatives of that factor, and not of the loading path's limit."
    if solution.arrays.tension_only is not None:
        yield "The derivatives hold while the same tension-only members stay slack."
    if names := listed(fixed):
        yield f"These parameters cannot change by a small amount, so have no derivative: {names}."
