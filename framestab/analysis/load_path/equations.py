"""The equations of a single frame in second-order theory, and their derivatives.

Rotations are small, and a member's bending does not shorten its chord. The unknowns are the
structure's own, the rotation of each pin and spring, and the axial forces, which are thus iterated
together with the rest. They are scaled so that every equation is a moment.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, vstack

from framestab._types import Floats, Ints
from framestab.analysis.linalg.case_matrix import CaseMatrix
from framestab.analysis.structure.constraints import elongations
from framestab.analysis.structure.first_order import axial_and_transverse, nodal_loads
from framestab.analysis.structure.numbering import Structure
from framestab.element.span import Spans
from framestab.element.stability import CLAMPED
from framestab.element.stiffness import bare_bending
from framestab.model.arrays import FrameArrays, Loads, spring_stiffness

_STEP = 1e-5  # of rho in the central differences, whose error is then about 1e-10
_STILL = 1e-14  # a connection's rotation that is only rounding


class Acting(NamedTuple):
    """Loads, as the equations take them."""

    nodal: Floats  # (displacements,)
    rho: Floats  # (2, members): what they add to the force at mid-length, at the start and the end
    across: Floats  # (members,): w L^3 / EI

    @classmethod
    def of(cls, arrays: FrameArrays, loads: Loads) -> Self:
        axial, transverse = axial_and_transverse(arrays, loads.along)
        half, per_force = 0.5 * arrays.L * axial, arrays.L / arrays.EI_L
        rho = np.array([loads.stated - half, loads.stated + half]) * per_force
        return cls(
            nodal_loads(arrays, loads)[:, 0], rho[..., 0], (transverse * arrays.L * per_force)[:, 0]
        )

    def plus(self, factor: float, other: "Acting") -> "Acting":
        return Acting(*(mine + factor * theirs for mine, theirs in zip(self, other, strict=True)))


class Imperfection(NamedTuple):
    """The shape in which the frame is free of stress."""

    chords: Floats  # (members,): their rotations
    bow: Floats  # as in `Spans`


@dataclass(frozen=True)
class State:
    """The frame at some values of the unknowns, which need not be in equilibrium."""

    z: Floats
    loads: Acting
    rho: Floats  # (2, members), even in a first-order analysis
    spans: Spans
    forces: Floats  # (3, members): on a, b and c
    tangents: Floats  # the stiffness of each hinge
    residual: Floats
    per_factor: Floats  # the residual's derivative with the growing loads
    jacobian: csc_array
    error: float  # the largest residual, as a share of the terms that make it up
    own_roots: bool  # whether a member has buckled with both its ends clamped


class Equations:
    """A hinge is a member's end that is not rigid. Its rotation is the joint's less the end's."""

    def __init__(
        self, structure: Structure, imperfection: Imperfection | None = None, order: int = 2
    ) -> None:
        self.structure, self.order = structure, order
        self.arrays = arrays = structure.arrays
        m = len(arrays.L)
        self.imperfection = imperfection or Imperfection(np.zeros(m), np.zeros((0, m)))
        self.EI_L, self.rho_per_force = arrays.EI_L[:, 0], (arrays.L / arrays.EI_L)[:, 0]

        linear = spring_stiffness(arrays.fixity, arrays.EI, arrays.L)[..., 0]
        for placed in arrays.laws:
            linear[placed.at] = 0
        self.hinges = np.flatnonzero(np.isfinite(linear))  # into (2, members)
        self._linear = linear.ravel()[self.hinges]
        self.laws = [
            (placed.law, np.searchsorted(self.hinges, placed.ends * m + placed.members))
            for placed in arrays.laws
        ]
        self._connect(structure)

    def _connect(self, structure: Structure) -> None:
        """The linear maps from the unknowns, and those from the forces to the equations."""
        arrays, m = self.arrays, len(self.EI_L)
        self.length = length = float(np.median(arrays.L))
        force = float(np.median(self.EI_L)) / length
        stretching = np.flatnonzero(arrays.stretches)
        counts = structure.size, len(self.hinges), len(stretching), len(structure.dependent)
        self.size, self.motions = sum(counts), counts[0] + counts[1]
        own, turn, pull, tie = (
            eye_array(count, self.size, k=sum(counts[:i]), format="csr")
            if count
            else csr_array((0, self.size))
            for i, count in enumerate(counts)
        )
        self.turning = slice(counts[0], self.motions)
        self.scale = np.where(structure.names % 3 == 2, 1, length)
        self.nodes = _single(structure.basis) @ _rows_times(self.scale, own)
        tied = _placed(structure.dependent, arrays.held.size) @ tie
        self._tests = tests = self.nodes + length * tied

        strains = _single(structure.strains)
        chords = strains[2 * m : 3 * m]
        self._bends = vstack([strains[:m] - chords, strains[m : 2 * m] - chords, chords], "csr")
        self._elongations = elongation = _single(elongations(arrays, np.arange(m)))
        inside = _placed(self.hinges, 3 * m) @ turn
        self._rotations = self._bends @ self.nodes - inside
        self._conjugate = csr_array((self._bends @ tests - inside).T)
        self.angles = vstack([self._rotations, turn], "csr")

        # Members that do not stretch share their forces as a truss of one common area would.
        truss = (arrays.E / arrays.L)[:, 0] * ~arrays.stretches
        self._tensions = force * (
            _placed(stretching, m) @ pull
            + _rows_times(truss / (truss.max() or 1), elongation @ tied)
        )
        axial, springs = np.split(structure.axial[:, 0], [len(stretching)])
        sprung, stretched = strains[3 * m + len(stretching) :], elongation[stretching] @ self.nodes
        self._straight = csr_array(
            tests.T
            @ (elongation.T @ self._tensions + sprung.T @ _rows_times(springs, sprung @ self.nodes))
            + force * pull.T @ (stretched - _rows_times(force / axial, pull))
        )
        self._axial = stretched.T @ _rows_times(axial, stretched)
        self._pattern = _Pattern.of(
            self._straight, self._conjugate, self._rotations, self._tensions, turn
        )

    def at(self, z: Floats, loads: Acting, growing: Acting) -> State | None:
        """None if the values are far outside any equilibrium, or outside a connection's law."""
        tension = self._tensions @ z
        rho = loads.rho - tension * self.rho_per_force
        moments, tangents = self._springs(z[self.turning])
        bends = rho * (self.order - 1)
        if not (np.isfinite(moments + tangents).all() and bends.max() < 100 * CLAMPED):
            return None
        spans = Spans(
            bends, (self._rotations @ z).reshape(3, -1), loads.across, self.imperfection.bow
        )
        forces, derivatives, per_factor, own_roots = self._members(spans, growing)

        applied = self._tests.T @ loads.nodal
        residual = self._straight @ z + self._conjugate @ forces.ravel() - applied
        residual[self.turning] += moments
        per_factor = self._conjugate @ per_factor.ravel() - self._tests.T @ growing.nodal
        jacobian = self._pattern.matrix(derivatives, tangents)
        typical = max(abs(forces).max(), abs(tension).max() * self.length, 1e-300)
        terms = abs(jacobian) @ abs(z) + abs(applied) + typical
        error = float((abs(residual) / terms).max(initial=0))
        return State(
            z, loads, rho, spans, forces, tangents, residual, per_factor, jacobian, error, own_roots
        )

    def _springs(self, rotations: Floats) -> tuple[Floats, Floats]:
        moments, tangents = self._linear * rotations, self._linear.copy()
        for law, hinges in self.laws:
            turned = rotations[hinges]
            moments[hinges] = law.moment(turned)
            tangents[hinges] = law.tangent(turned * (abs(turned) > _STILL))
        return moments, tangents

    def _members(self, spans: Spans, growing: Acting) -> tuple[Floats, Floats, Floats, bool]:
        """The forces, their derivatives with a, b, c and the tension, and with the load factor.

        Five copies of the members are evaluated at once: as they are, and on either side of that
        in the axial force and in the factor.
        """
        second = self.order - 1
        step = _STEP * np.maximum(abs(spans.rho).max(axis=0), 1)
        rise = 1 / np.maximum(abs(growing.rho).max(axis=0) / step, abs(growing.across) + 1e-100)
        in_force, in_factor = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[..., None]
        rho = spans.rho[:, None] + second * (
            in_force * step + in_factor * rise * growing.rho[:, None]
        )
        load = spans.load + in_factor * rise * growing.across

        k = bare_bending(rho)[0]
        a, b, c = spans.rotations
        forces = np.array(k.forces(a, b, c + self.imperfection.chords))
        if load.any() or spans.bow.any():
            still = np.zeros((3, load.size))
            copies = Spans(rho.reshape(2, -1), still, load.ravel(), np.tile(spans.bow, 5))
            forces += copies.fixed_end_forces().reshape(forces.shape)
        forces *= self.EI_L
        derivatives = np.empty((3, 4, len(a)))
        derivatives[:, :3] = k.matrix()[0].T * self.EI_L
        derivatives[:, 3] = (forces[:, 2] - forces[:, 1]) / (2 * step) * self.rho_per_force
        per_factor = (forces[:, 3] - forces[:, 4]) / (2 * rise)
        return forces[:, 0], derivatives, per_factor, k.roots is not None and bool(k.roots[0].any())

    @cached_property
    def elastic(self) -> csr_array:
        """A positive definite stiffness on the motions, to measure the tangent against.

        A nonlinear connection counts as no stiffer than its member, so that its softening alone
        is not taken for the nearness of a limit.
        """
        m = len(self.EI_L)
        derivatives = np.zeros((3, 4, m))
        derivatives[:, :3] = bare_bending(np.zeros((1, m)))[0].matrix().T * self.EI_L
        springs = self._springs(np.zeros(len(self.hinges)))[1]
        for _, hinges in self.laws:
            springs[hinges] = np.minimum(springs[hinges], self.EI_L[self.hinges[hinges] % m])
        whole = csr_array(self._pattern.matrix(derivatives, springs) + self._axial)
        return whole[: self.motions, : self.motions]

    def reactions(self, state: State) -> Floats:
        """(nodes, 3): what the supports and their springs exert."""
        inner = self._bends.T @ state.forces.ravel() + self._elongations.T @ (
            self._tensions @ state.z
        )
        sprung = -self.arrays.springs.ravel() * (self.nodes @ state.z)
        return np.where(self.arrays.held.ravel(), inner - state.loads.nodal, sprung).reshape(-1, 3)


@dataclass(frozen=True)
class _Pattern:
    """The map from the members' and hinges' derivatives to the entries of the Jacobian."""

    rows: Ints
    starts: Ints
    spread: csr_array  # its last column holds the terms that never change

    @classmethod
    def of(cls, straight: Any, conjugate: Any, rotations: Any, tensions: Any, turn: Any) -> Self:
        size, m = straight.shape[0], tensions.shape[0]
        maps = vstack([conjugate.T, rotations, tensions, turn], "csr").tocoo()
        stacked = CaseMatrix(
            maps.shape, maps.row.astype(np.intp), maps.col.astype(np.intp), maps.data[:, None]
        )
        force, cause, member = np.indices((3, 4, m)).reshape(3, -1)
        hinges = np.arange(7 * m, maps.shape[0])
        left, right = (
            np.append(force * m + member, hinges),
            np.append((3 + cause) * m + member, hinges),
        )
        coefficient, first, second = stacked.products(left, right)
        fixed = straight.tocoo()
        i = np.append(stacked.columns[first], fixed.row)
        j = np.append(stacked.columns[second], fixed.col)
        weights = np.append(maps.data[first] * maps.data[second], fixed.data)
        coefficient = np.append(coefficient, np.full(fixed.nnz, len(left)))
        keys, places = np.unique(j * size + i, return_inverse=True)
        return cls(
            (keys % max(size, 1)).astype(np.intc),
            np.searchsorted(keys, np.arange(size + 1) * size).astype(np.intc),
            csr_array((weights, (places, coefficient)), (len(keys), len(left) + 1)),
        )

    def matrix(self, derivatives: Floats, tangents: Floats) -> csc_array:
        entries = self.spread @ np.concatenate([derivatives.ravel(), tangents, [1.0]])
        return csc_array((entries, self.rows, self.starts), (len(self.starts) - 1,) * 2)


def _single(matrix: CaseMatrix) -> Any:
    return csr_array((matrix.values[:, 0], (matrix.rows, matrix.columns)), matrix.shape)


def _placed(places: Ints, height: int) -> Any:
    """The matrix that puts entry i of a vector at `places[i]`."""
    count = len(places)
    return csr_array((np.ones(count), (places, np.arange(count))), (height, count))


def _rows_times(factors: Floats, matrix: Any) -> Any:
    return diags_array(factors, format="csr") @ matrix if len(factors) else matrix
