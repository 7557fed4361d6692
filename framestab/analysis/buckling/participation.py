"""Which members take part in a mode."""

from dataclasses import dataclass

import numpy as np

from framestab._types import Floats, Mask
from framestab.analysis.buckling.modes import Eigenspace
from framestab.analysis.buckling.prestress import Prestressed
from framestab.analysis.buckling.root_count import Root, shapes_at
from framestab.analysis.buckling.status import Critical, Status
from framestab.analysis.linalg.factorisation import Factors
from framestab.analysis.structure.numbering import Basic
from framestab.element.members import Bending
from framestab.model.cases import take

# A tenth, less a margin that keeps rounding from deciding for a member at exactly a tenth.
_TAKES_PART = 0.1 * (1 - 1e-5)

_STEP = 3e-7  # of the forces, in a one-sided difference that is good to about 1e-6
_NEAR_POLE = 1e-2  # a member's own root this near, relatively, would spoil that difference
_MOST_TOGETHER = 8  # modes of one root; a case with more is worked out on its own


def takes_part(work: Floats, energy: Floats) -> Mask:
    """The rule, from each member's work and bending energy. The members are on the first axis."""
    return _among_largest(work) | _among_largest(energy)


def _among_largest(values: Floats) -> Mask:
    return (values > 0) & (values >= _TAKES_PART * values.max(axis=0))


def members_in(space: Eigenspace, by_bending: Mask | bool = False) -> Mask:
    """(members,): those that take part in a root's modes. For some, only bending may count."""
    space = space.orthonormal()
    work, energy = space.work().sum(axis=1), space.bending_energy().sum(axis=1)
    bent = energy >= _TAKES_PART * np.maximum(energy.max(), work.max())
    return np.where(by_bending, bent, takes_part(work, energy))


def governing_members(critical: Critical) -> Mask:
    """(members, cases): those that take part in the first mode; none where there is no root."""
    prestressed = critical.prestressed
    governs = np.zeros((len(prestressed.structure.arrays.L), len(critical.status)), bool)
    if not len(cases := np.flatnonzero(critical.status == Status.OK)):
        return governs
    sound = prestressed if len(cases) == len(critical.status) else take(prestressed, cases)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        governs[:, cases], sure = _together(sound, critical.lower[cases], critical.upper[cases])
    for case in cases[~sure]:
        root = Root(critical.factor[case], critical.lower[case], critical.upper[case])
        governs[:, case] = members_in(shapes_at(take(prestressed, np.array([case])), root))
    return governs


@dataclass(frozen=True)
class _AtRoot:
    """Many cases, each between close bounds on its lowest root."""

    prestressed: Prestressed
    below: Bending
    above: Bending
    geometric: Bending  # whose work is the integral of P w'^2

    def next_mode(self, factors: Factors, found: list[Basic]) -> tuple[Basic, Mask]:
        """A shape of unit work that is orthogonal to those `found`, and where it is a mode too."""
        structure = self.prestressed.structure
        start = np.random.default_rng(len(found)).standard_normal((structure.size, 1))
        pushed = self.geometric.forces(*structure.deform(start)[:3])
        loads = structure.on_unknowns(Basic(*pushed, np.zeros_like(structure.axial[:, :1])))
        shape = structure.deform(factors.solve(loads))
        for other in found:
            shape = shape.plus(other.times(-self._work(other, shape)))
        shape = shape.times(1 / np.sqrt(self._work(shape, shape)))
        is_mode = structure.energy(self.above, shape) < 0
        return Basic(*(np.where(is_mode, part, 0) for part in shape)), is_mode

    def _work(self, one: Basic, other: Basic) -> Floats:
        forces = self.geometric.forces(*one[:3])
        return np.sum([(f * x).sum(axis=0) for f, x in zip(forces, other, strict=False)], axis=0)


def _together(prestressed: Prestressed, lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
    """Who takes part, and the cases for which that is sure."""
    structure, actions = prestressed.structure, prestressed.actions(lower)
    below, above = structure.members.stiffness(actions), prestressed.bending(upper)
    relieved = structure.members.stiffness(actions.plus(-_STEP, actions))
    root = _AtRoot(prestressed, below, above, relieved.minus(below).times(1 / _STEP))
    factors = structure.assemble.layout.factorise(structure.stored(below), len(lower))

    # A member that buckles between joints that stay still has a mode to itself.
    alone = _own_roots(above) > 0
    work = energy = alone + np.zeros((len(structure.arrays.L), len(lower)))
    found: list[Basic] = []
    for _ in range(_MOST_TOGETHER):
        shape, is_mode = root.next_mode(factors, found)
        if not is_mode.any():
            break
        found.append(shape)
        driving = root.geometric.work(*shape[:3])
        work, energy = work + driving, energy + driving + below.work(*shape[:3])

    near = _near_a_pole(prestressed, upper * (1 + _NEAR_POLE))
    governs = takes_part(work, energy)
    return governs, factors.positive & ~is_mode & ~near & governs.any(axis=0)


def _near_a_pole(prestressed: Prestressed, factor: Floats) -> Mask:
    """The cases in which a member that holds a joint has passed a root of its own."""
    structure = prestressed.structure
    past_euler = prestressed.compression(factor) >= structure.arrays.euler_load
    if structure.arrays.GAs is None and not past_euler.any():
        return np.zeros(1, bool)
    passed = _own_roots(prestressed.bending(factor)) > 0
    return (passed & structure.members.holds_joints.any(axis=0)).any(axis=0)


def _own_roots(k: Bending) -> np.ndarray:
    return np.zeros((1, 1), np.intp) if k.roots is None else k.roots
