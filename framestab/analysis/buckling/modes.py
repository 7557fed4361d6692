"""The shapes that belong to a critical factor, and how much each member drives them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.sparse import diags_array

from framestab._types import Floats
from framestab.analysis.buckling.cutting import Pieces
from framestab.analysis.buckling.lowest_root import rounding_error
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.linalg.factorisation import indefinite_solver
from framestab.analysis.structure.numbering import Parts
from framestab.element.shape import offsets
from framestab.element.stiffness import bending

_ITERATIONS = 3  # each gains the ratio of the root's error to its distance from the next
_STEP = 1e-4  # of the central differences, whose error is then about 1e-8


@dataclass(frozen=True)
class Eigenspace:
    """The shapes of one root of a single case, a column of unknowns for each."""

    pieces: Pieces
    factor: float
    x: Floats

    @cached_property
    def deformation(self) -> Parts:
        return self.pieces.loaded.structure.deform(self.x)

    def shares(self) -> Floats:
        """Each member's part of the work that the axial forces do, averaged over the shapes."""
        work = _work(
            self.pieces.loaded, self.factor, self.pieces.loaded.rho(self.factor), self.deformation
        )
        firsts = self.pieces.counts.cumsum() - self.pieces.counts
        return np.add.reduceat((work / work.sum(axis=0)).mean(axis=1), firsts)

    def polished(self) -> tuple[float, float]:
        """The root after a step of Newton's method on x'Kx, and its rounding error."""
        loaded, structure = self.pieces.loaded, self.pieces.loaded.structure
        slope = _work(loaded, self.factor, self.factor * loaded.scaled, self.deformation)
        slope = slope.sum(axis=0) / self.factor
        energy = structure.energy(loaded.bending(self.factor), self.deformation)
        rounding = rounding_error(_diagonal(loaded, self.factor), self.x, abs(slope))
        return self.factor + float(np.mean(energy / slope)), float(rounding.max())

    def curves(self, shape: int, segments: int) -> tuple[Floats, list[Floats]]:
        """The nodes' displacements (nodes, 3), and each member's (points, 2) in x and y."""
        loaded, arrays = self.pieces.loaded, self.pieces.loaded.structure.arrays
        nodes = (loaded.structure.basis @ self.x[:, [shape]]).reshape(-1, 3)
        at = np.linspace(0, 1, segments + 1)
        rho = loaded.rho(self.factor)[[0, -1], :, 0]
        rotations = np.array([part[:, shape] for part in self.deformation[:3]])
        offset = np.pad(offsets(rho, arrays.fixity[..., 0], rotations, at[1:-1]), ((1, 1), (0, 0)))
        points = arrays.displaced(nodes, at, offset)
        members = np.split(points.swapaxes(0, 1), self.pieces.counts.cumsum()[:-1])
        return nodes, [np.vstack([*each[:, :-1], each[-1, -1:]]) for each in members]


def eigenspace(pieces: Pieces, factor: float, multiplicity: int) -> Eigenspace:
    """The null vectors of K at a root, by inverse iteration."""
    loaded = pieces.loaded
    diagonal = _diagonal(loaded, factor)
    scale = 1 / np.sqrt(diagonal)
    matrix = loaded.structure.matrix(loaded.bending(factor)) * scale * scale.T
    # The shift, a few roundings, keeps a pivot from being exactly zero.
    solve = indefinite_solver((matrix + diags_array(np.full(len(scale), 1e-15))).tocsc())
    x: Floats = np.random.default_rng(0).standard_normal((len(scale), multiplicity))
    for _ in range(_ITERATIONS):
        x = np.linalg.qr(solve(x))[0]
    if multiplicity > 1:
        x = _separated(x)
    return Eigenspace(pieces, factor, x * scale)


def _diagonal(loaded: Loaded, factor: float) -> Floats:
    """The size of the terms on K's diagonal, with tension but with no compression to cancel."""
    structure = loaded.structure
    stiffened = bending(np.minimum(loaded.rho(factor), 0), structure.arrays.fixity)
    return structure.stored(stiffened)[structure.assemble.layout.diagonal()]


def _separated(x: Floats) -> Floats:
    """The basis in which each shape is still where another moves most, as for separate parts."""
    _, triangle, order = qr(x.T, mode="economic", pivoting=True)
    count = x.shape[1]
    basis = solve_triangular(triangle[:, :count], triangle)[np.argsort(order[:count])]
    return basis[:, np.argsort(order)].T


def _work(loaded: Loaded, factor: float, part: Floats, deformation: Parts) -> Floats:
    """The integral of P w'^2 along each member, for a part of its force: -d(x'kx) / d(log P)."""
    arrays, rho = loaded.structure.arrays, loaded.rho(factor)
    # A small force gets a larger step, so that the difference is not lost in rounding.
    step = _STEP / np.clip(abs(part).max(axis=0), 1e-100, 1)
    less, more = (
        sum(
            map(
                np.multiply,
                bending(rho + h * part, arrays.fixity).forces(*deformation[:3]),
                deformation,
            )
        )
        for h in (-step, step)
    )
    return arrays.EI_L * (less - more) / (2 * step)
