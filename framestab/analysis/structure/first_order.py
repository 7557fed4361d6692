"""First-order analysis: the axial forces that buckling starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from framestab._types import Floats, Mask
from framestab.analysis.linalg.assembly import assembler
from framestab.analysis.linalg.case_matrix import selection
from framestab.analysis.linalg.factorisation import Factors, Solver
from framestab.analysis.structure.constraints import elongations
from framestab.analysis.structure.mechanism import free_motion, scattered, stiffness_share
from framestab.analysis.structure.numbering import Parts, Structure, joined
from framestab.model.arrays import FrameArrays, Loads
from framestab.model.cases import stack, take

EPSILON = float(np.finfo(float).eps)

_SUSPECT = 1e-12  # a stiffness share that may belong to a mechanism
_SWAMPED = 30 * EPSILON  # one that rounding can no longer tell from zero
_MOST_REFINEMENTS = 12


@dataclass(frozen=True)
class Response:
    displacements: Floats  # (nodes, 3, cases)
    moments: Floats  # (2, members, cases): on the start and the end, anticlockwise
    compression: Floats  # (2, members, cases) at the start and the end; (1, ...) if uniform


class FirstOrder:
    """A structure with its elastic stiffness factorised, ready for any loads."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        layout, stored = structure.assemble.layout, structure.stored(structure.unloaded)
        self.diagonal = stored[layout.diagonal()].copy()
        self.factors: Factors = layout.factorise(stored, structure.arrays.cases)
        # One step of inverse iteration: it shows a singular matrix, and starts the search.
        self.softest = self.factors.solve(np.sqrt(self.diagonal) * scattered(structure.size))
        with np.errstate(invalid="ignore"):
            energy = structure.energy(structure.unloaded, structure.deform(self.softest))
            share = np.nan_to_num(stiffness_share(energy, self.diagonal, self.softest), nan=1.0)
        self.share = share * self.factors.positive

    @cached_property
    def mechanism(self) -> Mask:
        """The cases in which the frame, or a loaded node on its own, is free to move."""
        structure, arrays = self.structure, self.structure.arrays
        free = np.zeros(arrays.cases, bool)
        if structure.idle.any():
            free |= loaded_idle(structure).any(axis=0)
        if len(suspects := np.flatnonzero((self.share < _SUSPECT) & ~free)):
            free[suspects] = free_motion(take(structure, suspects))[0]
        return free

    @property
    def swamped(self) -> Mask:
        """The cases that are no mechanism, but in which rounding hides whether they stand."""
        return (self.share < _SWAMPED) & ~self.mechanism

    def solve(self, loads: Loads) -> Response:
        arrays = self.structure.arrays
        x, forces, tension = self._equilibrium(loads)
        half_load = 0.5 * arrays.L * axial_and_transverse(arrays, loads.along)[0]
        noise = self._noise(forces, tension, half_load)
        if (self.share < 1e-8).any():
            # Very stiff members make more noise than that. Other digits in the loads reveal it.
            other = Loads(0.7 * loads.nodal, 0.7 * loads.along, loads.stated)
            noise = noise + 8 * abs(self._equilibrium(other)[2] / 0.7 - tension).max(axis=0)
        half_load = half_load * (abs(half_load) > noise)
        ends = (
            stack(-half_load - tension, half_load - tension) if half_load.any() else -tension[None]
        )
        return Response(
            displacements=(self.structure.basis @ x).reshape(len(arrays.held), 3, -1),
            moments=stack(forces.a, forces.b),
            compression=ends * (abs(ends) > noise) + loads.stated,
        )

    def _equilibrium(self, loads: Loads) -> tuple[Floats, Parts, Floats]:
        """The unknowns, the forces, and each member's tension at mid-length."""
        structure, arrays = self.structure, self.structure.arrays
        nodal, forces = nodal_loads(arrays, loads), self._fixed_end_forces(loads)
        applied = structure.basis.transposed_times(nodal)
        x = np.zeros((structure.size, 1))
        # The forces are corrected, not recomputed: a stiff member's force would else keep only
        # the few digits of the difference between its ends' displacements.
        worst = max(self.share.min(where=self.share >= _SWAMPED, initial=1), _SWAMPED)
        passes = 1 + int(np.log(EPSILON) / np.log(min(10 * EPSILON / worst, 0.5)))
        for _ in range(min(passes, _MOST_REFINEMENTS)):
            step = self.factors.solve(applied - structure.on_unknowns(forces))
            step = step * (self.share >= _SWAMPED)
            change = structure.forces(structure.unloaded, structure.deform(step))
            x, forces = x + step, Parts(*map(np.add, forces, change))
        return x, forces, self.tension(nodal, forces)

    def tension(self, nodal: Floats, forces: Parts) -> Floats:
        """Each member's tension. Those that do not stretch carry what the others leave."""
        structure, stretches = self.structure, self.structure.arrays.stretches
        stretching = forces.straight[: np.count_nonzero(stretches)]
        if stretches.all():
            return stretching
        rigid = self._rigid_forces(nodal - structure.on_nodes(forces))
        return joined(stretching, rigid)[np.argsort(np.argsort(~stretches, kind="stable"))]

    @cached_property
    def _rigid_forces(self) -> Solver:
        """Solves the truss of the rigid members with one common area, whose size cancels."""
        arrays, dependent = self.structure.arrays, self.structure.dependent
        members = np.flatnonzero(~arrays.stretches)
        number = np.full(arrays.held.size, -1)
        number[dependent] = np.arange(len(dependent))
        each = np.arange(len(members))
        strains = elongations(arrays, members).times(selection(number, len(dependent)))
        truss = assembler(strains, each, each)
        stiffness = (arrays.E / arrays.L)[members]
        factors = truss.layout.factorise(truss(stiffness), arrays.cases)

        def solve(unbalanced: Floats) -> Floats:
            loads = unbalanced[dependent[truss.order]]
            first = stiffness * (truss.strains @ factors.solve(loads))
            left = loads - truss.strains.transposed_times(first)
            return first + stiffness * (truss.strains @ factors.solve(left))

        return solve

    def _fixed_end_forces(self, loads: Loads) -> Parts:
        """The moments that undo the end rotations, w L^3 / 24 EI, of a simply supported span."""
        structure, arrays = self.structure, self.structure.arrays
        turn = axial_and_transverse(arrays, loads.along)[1] * arrays.L**3 / (24 * arrays.EI)
        still = np.zeros((len(structure.straight), 1))
        return structure.forces(structure.unloaded, Parts(-turn, turn, 0 * turn, still))

    def _noise(self, forces: Parts, tension: Floats, half_load: Floats) -> Floats:
        """The size below which an axial force is only rounding, of the sums or the coordinates."""
        arrays = self.structure.arrays
        start = arrays.ends[0]
        reach = 1 + (abs(arrays.x[start]) + abs(arrays.y[start])) / arrays.L
        carried = abs(tension) + abs(half_load) + abs(forces.a + forces.b) / arrays.L
        bent = (abs(forces.a) + abs(forces.b)) / arrays.L
        return 16 * EPSILON * (reach * carried + bent).max(axis=0)


def axial_and_transverse(arrays: FrameArrays, along: Floats) -> tuple[Floats, Floats]:
    """A load along each member, towards its end and to the left of that."""
    wx, wy = along[:, 0], along[:, 1]
    return arrays.cos * wx + arrays.sin * wy, arrays.cos * wy - arrays.sin * wx


def nodal_loads(arrays: FrameArrays, loads: Loads) -> Floats:
    """The load on each displacement, with half of each member's load on each of its nodes."""
    nodal = loads.nodal.reshape(arrays.held.size, -1)
    if not loads.along.any():
        return nodal
    half = 0.5 * arrays.L[:, None] * loads.along
    places = 3 * arrays.ends[..., None] + (0, 1)
    spread = selection(places.ravel(), arrays.held.size)
    return nodal + spread.transposed_times(stack(half, half).reshape(places.size, -1))


def loaded_idle(structure: Structure) -> Mask:
    """(displacements, cases): where a load acts and nothing is attached."""
    arrays = structure.arrays
    loaded = (arrays.scaled.nodal != 0) | (arrays.constant.nodal != 0)
    return loaded.reshape(arrays.held.size, -1) & (structure.idle > 0)
