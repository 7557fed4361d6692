"""First-order analysis: the axial forces that buckling starts from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from framestab._types import Floats, Mask
from framestab.analysis.linalg.factorisation import Factors
from framestab.analysis.structure.applied import Applied, applied
from framestab.analysis.structure.mechanism import free_motion, scattered, stiffness_share
from framestab.analysis.structure.numbering import Basic, Structure
from framestab.element.members import Actions, Members
from framestab.model.arrays import Loads
from framestab.model.cases import take

EPSILON = float(np.finfo(float).eps)

_SUSPECT = 1e-12  # a stiffness share that may belong to a mechanism
_SWAMPED = 30 * EPSILON  # one that rounding can no longer tell from zero
_NOISY = 1e-8  # one below which stiff members add to the rounding of the forces
_MOST_REFINEMENTS = 12


@dataclass(frozen=True)
class LinearState:
    displacements: Floats  # (nodes, 3, cases)
    moments: Floats  # (2, members, cases): on the start and the end, anticlockwise
    actions: Actions
    members: Members  # with the loads to which `actions` refers
    misfits: Mask | None  # as in `Applied`

    @property
    def compression(self) -> Floats:
        """(2, members, cases) at the start and the end; (1, ...) if all are uniform."""
        return self.members.end_forces(self.actions)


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
            share = stiffness_share(energy, self.diagonal, self.softest)
        self.share = np.where(self.factors.positive, np.where(np.isnan(share), 1.0, share), 0.0)

    @cached_property
    def mechanism(self) -> Mask:
        """The cases in which the frame, or a loaded node on its own, is free to move."""
        structure, arrays = self.structure, self.structure.arrays
        free = np.zeros(arrays.cases, bool)
        if structure.unattached.any():
            free |= loaded_unattached(structure).any(axis=0)
        if len(suspects := np.flatnonzero((self.share < _SUSPECT) & ~free)):
            free[suspects] = free_motion(take(structure, suspects))[0]
        return free

    @property
    def swamped(self) -> Mask:
        """The cases that are no mechanism, but in which rounding hides whether they stand."""
        return (self.share < _SWAMPED) & ~self.mechanism

    def alone(self, constant: float = 0.0, scaled: float = 0.0) -> Actions:
        """Shares of the frame's loads, with no axial force as yet."""
        return Actions(np.zeros((len(self.structure.arrays.L), 1)), constant, scaled)

    def solve(self, loads: Loads) -> LinearState:
        """Under one of the frame's own two sets of loads, or any other."""
        structure, arrays, members = self.structure, self.structure.arrays, self.structure.members
        which = 0 if loads is arrays.constant else 1
        on_members = loads.along.any() or loads.lines or loads.points
        if on_members and loads is not (arrays.constant, arrays.scaled)[which]:
            members = Members.of(replace(arrays, scaled=loads))
        on_ends = members.loads_on_ends if on_members else None
        acting = applied(structure, loads, None if on_ends is None else on_ends[which])
        shares = self.alone(1.0 - which, float(which)) if on_members else self.alone()

        x, forces, largest = self.equilibrium(acting, members, shares)
        tension = structure.tension(acting.nodal, forces)
        least, most = members.force_range(shares)
        noise = self._noise(forces, abs(tension) + most - least, largest)
        if (self.share < _NOISY).any():  # other digits in the loads reveal the further noise
            moved = acting.deformation and acting.deformation.times(0.7)
            other = Applied(0.7 * acting.nodal, deformation=moved)
            again = self.equilibrium(other, members, self.alone().plus(0.7, shares))[1]
            noise = noise + 8 * abs(structure.tension(other.nodal, again) / 0.7 - tension).max(
                axis=0
            )
        # A force that is only rounding is zero, at whichever place along the member.
        compression = np.where(abs(least - tension) > noise, -tension, 0.0 - least)
        if most is not least:
            compression = np.where(abs(most - tension) > noise, compression, -most)

        return LinearState(
            displacements=acting.moved(structure, x).reshape(len(arrays.held), 3, -1),
            moments=np.array(np.broadcast_arrays(forces.a, forces.b)),
            actions=replace(shares, compression=compression + loads.stated),
            members=members,
            misfits=acting.misfits,
        )

    def equilibrium(
        self, acting: Applied, members: Members, shares: Actions
    ) -> tuple[Floats, Basic, Floats | float]:
        """The unknowns, the forces, and the largest force that the imposed movements began with."""
        structure, none = self.structure, np.zeros((len(self.structure.arrays.L), 1))
        forces = Basic(none, none, none, np.zeros((len(structure.axial), 1)))
        if members.loads_on_ends is not None and (shares.constant or shares.scaled):
            a, b, c = members.under(shares, geometric=False).fixed_end_forces
            forces = Basic(a, b, c, forces.axial)
        largest: Floats | float = 0.0
        if acting.deformation is not None:
            imposed = structure.forces(structure.unloaded, acting.deformation)
            forces = forces.plus(imposed)
            largest = ((abs(imposed.a) + abs(imposed.b)) / structure.arrays.L).max(axis=0)
            largest = largest + abs(imposed.axial).max(axis=0, initial=0)
        worst = max(self.share.min(where=self.share >= _SWAMPED, initial=1), _SWAMPED)
        passes = 1 + int(np.log(EPSILON) / np.log(min(10 * EPSILON / worst, 0.5)))
        x, forces = structure.balanced(
            structure.unloaded,
            lambda loads: self.factors.solve(loads) * (self.share >= _SWAMPED),
            acting.nodal,
            forces,
            min(passes, _MOST_REFINEMENTS),
        )
        return x, forces, largest

    def _noise(self, forces: Basic, axial: Floats, imposed: Floats | float) -> Floats:
        """The size below which an axial force is only rounding, of the sums or the coordinates."""
        arrays = self.structure.arrays
        start = arrays.ends[0]
        reach = 1 + (abs(arrays.x[start]) + abs(arrays.y[start])) / arrays.L
        carried = axial + abs(forces.a + forces.b) / arrays.L + imposed
        bent = (abs(forces.a) + abs(forces.b)) / arrays.L
        return 16 * EPSILON * (reach * carried + bent).max(axis=0)


def loaded_unattached(structure: Structure) -> Mask:
    """(displacements, cases): where a load acts and nothing is attached."""
    arrays = structure.arrays
    loaded = (arrays.scaled.nodal != 0) | (arrays.constant.nodal != 0)
    return loaded.reshape(arrays.held.size, -1) & (structure.unattached > 0)
