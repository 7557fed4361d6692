"""Whether a shallow arch or roof would snap through, which second-order theory cannot show.

Snapping needs the ends of a chord to draw together as it turns. The loading path is followed once
more with that term, for the frames whose first-order deflections show that it might matter.
"""

from dataclasses import replace

import numpy as np

from framestab.analysis.structure.first_order import FirstOrder
from framestab.analysis.structure.numbering import Structure, structure_of

_NOTED_BELOW = 0.7  # of the reported factor

# A two-bar truss snaps when first-order theory has turned its bars by 0.19 of their slope.
_OF_SLOPE = 0.05
_ANY_SLOPE = 0.01  # radians: a turn that may matter in a shallow arch that is itself inclined
_NO_SNAP = 1.05  # if the path ends this soon after without the shortening, that is not the cause
_RIGID = 1e6  # times the largest EI / L^3: the axial stiffness for a member without an area


def snap_through_notes(structure: Structure, reported: float, load: float = 0.0) -> list[str]:
    """A note if the frame snaps well below a `reported` limit, or below a `load` that it is given.

    The structure's laws are followed, so it must have none if its connections are taken as linear.
    """
    below = max(_NOTED_BELOW * reported if np.isfinite(reported) else 0, load)
    if not (below and slopes(structure) and _flattens(structure, below)):
        return []
    if (factor := _limit(_stretching(structure), below, shortening=True)) is None:
        return []
    if (plain := _limit(structure, _NO_SNAP * factor, shortening=False)) is not None:
        return [
            f"The frame's loading path ends at a load factor of about {plain:.3g}, since its axial "
            "forces change as it deflects. Take that factor as the limit."
        ]
    return [
        f"The frame snaps through at a load factor of about {factor:.3g}. This analysis cannot "
        "show that: it omits the shortening of the members' chords as they turn, which lets a "
        "shallow arch or roof flatten. Take that factor as the limit, or give the frame more rise."
    ]


def slopes(structure: Structure) -> bool:
    """Whether any member is neither level nor upright."""
    return bool((structure.arrays.cos * structure.arrays.sin).any())


def _limit(structure: Structure, below: float, shortening: bool) -> float | None:
    """Where the loading path ends, if that is below a factor. Most frames never import it."""
    from framestab.analysis.load_path.ends import LIMITS
    from framestab.analysis.load_path.equations import Equations
    from framestab.analysis.load_path.equilibrium import Theory
    from framestab.analysis.load_path.newton import together
    from framestab.analysis.load_path.stages import Stages

    equations = Equations(structure, Theory(shortening=shortening))
    [path] = together(equations, [Stages.of(equations, 0, np.inf, drawn=False).towards(below)])
    return (0.0 if path.preloading else path.factor) if path.end in LIMITS else None


def _flattens(structure: Structure, factor: float) -> bool:
    """Whether a compressed, sloping member has by then turned far enough to change its slope."""
    arrays, solver = structure.arrays, FirstOrder(structure)
    turns = compression = np.zeros((len(arrays.L), 1))
    for share, loads in ((1.0, arrays.constant), (factor, arrays.scaled)):
        if loads:
            response = solver.solve(loads)
            turns = turns + share * structure.deform_nodes(response.displacements.reshape(-1, 1)).c
            compression = compression + share * response.actions.compression
    slope = np.minimum(abs(arrays.cos), abs(arrays.sin))
    far = abs(turns) > np.minimum(_OF_SLOPE * slope, _ANY_SLOPE)
    return bool((far & (slope > 0) & (compression > 0)).any())


def _stretching(structure: Structure) -> Structure:
    """The same frame, in which every member has a length that can change."""
    arrays, members = structure.arrays, structure.members
    if arrays.stretches.all():
        return structure
    stiff = _RIGID * (arrays.EI_L / arrays.L**2).max()
    axial = np.where(arrays.stretches[:, None], members.axial_stiffness, stiff)
    arrays = replace(arrays, stretches=np.ones_like(arrays.stretches))
    return structure_of(arrays, members.with_axial_stiffness(axial))
