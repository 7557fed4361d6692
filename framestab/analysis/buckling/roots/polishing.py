"""Finds the next few roots of a single case together, each with a proof that it is one.

K is linearised at a load factor, and the pencil's modes are polished by residual inverse iteration.
Nothing here shows that no root was missed: that is left to the root count.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.prestress import Prestressed, rounding_error
from framestab.analysis.buckling.root_count import Root
from framestab.analysis.buckling.roots.lowest import HALF_WIDTH
from framestab.analysis.linalg.factorisation import Factors
from framestab.analysis.linalg.indefinite import pivoted_solver
from framestab.analysis.linalg.lanczos import eigenpairs_above
from framestab.analysis.structure.numbering import Basic, dot
from framestab.element.members import Bending

_SECANT = 1e-5  # the relative step that gives K's slope
_FACTORISATIONS, _STEPS = 3, 4  # the most for one root, and the most steps on each
_ENTRIES = 2_000_000  # of the matrices that are factorised at one time, which bounds the memory


@dataclass(frozen=True)
class Polisher:
    """`prestressed` is cut so that no piece is near a root of its own up to the factor `limit`."""

    prestressed: Prestressed
    limit: float

    def roots(self, start: float, stop: float, wanted: int) -> Iterator[tuple[Root, Floats]]:
        """At most `wanted` roots with their shapes, sought upward from `start`.

        They come in no order, and one may come twice or lie outside the range.
        """
        if not (self.prestressed.structure.size and self._elastic.positive[0]):
            return
        diagonal = self.prestressed.diagonal(start)
        factors, shapes = self._guesses(start, wanted, diagonal[:, 0])
        chosen = np.flatnonzero((factors > start) & (factors < stop + 0.1 * (stop - start)))
        together = max(_ENTRIES // self.prestressed.structure.assemble.layout.entries, 1)
        for first in range(0, len(chosen), together):
            some = chosen[first : first + together]
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                polished = self._polished(factors[some], shapes[:, some], diagonal)
            yield from polished

    @cached_property
    def _at_rest(self) -> Bending:
        return self.prestressed.bending(0.0)

    @cached_property
    def _elastic(self) -> Factors:
        return self.prestressed.structure.factorise(self._at_rest)

    def _softening(self, factor: Floats | float, k: Bending) -> Bending:
        """Minus the slope of the members' stiffness, which is `k` at that factor."""
        step = _SECANT * factor
        return self.prestressed.bending(factor - step).minus(k).times(1 / step)

    def _guesses(self, start: float, wanted: int, diagonal: Floats) -> tuple[Floats, Floats]:
        """From the tangent B - factor G at `start`. K is concave, so B is positive definite."""
        structure, layout = self.prestressed.structure, self.prestressed.structure.assemble.layout
        k = self.prestressed.bending(start)
        K, G = structure.stored(k)[:, 0], structure.stored(self._softening(start, k), 0.0)[:, 0]
        scattered = np.random.default_rng(0).standard_normal(layout.size)
        solve, B = pivoted_solver(layout, K, diagonal), layout.matrix(K + start * G)
        return eigenpairs_above(B, start, solve, scattered / np.sqrt(diagonal), wanted)

    def _polished(self, factor: Floats, x: Floats, diagonal: Floats) -> list[tuple[Root, Floats]]:
        """A column for each guess. Those that do not converge are left out."""
        prestressed, structure = self.prestressed, self.prestressed.structure
        found, factor = [], np.minimum(factor, self.limit)
        deformation, k = structure.deform(x), prestressed.bending(factor)
        for _ in range(_FACTORISATIONS):
            softening = self._softening(factor, k)
            factor = self._newton(factor, k, softening, deformation)
            solvers = [
                pivoted_solver(structure.assemble.layout, stored, diagonal[:, 0])
                for stored in structure.stored(prestressed.bending(factor)).T
            ]
            loads, x = structure.on_unknowns(_pushes(softening, deformation)), np.zeros_like(x)
            waiting = np.ones(len(factor), bool)
            for _ in range(_STEPS):
                for index in np.flatnonzero(waiting):
                    x[:, index] -= solvers[index](loads[:, index])
                x /= abs(x).max(axis=0)
                deformation = structure.deform(x)
                factor = self._newton(factor, prestressed.bending(factor), softening, deformation)
                k = prestressed.bending(factor)
                loads = structure.on_unknowns(structure.forces(k, deformation))
                slope = _pushes(softening, deformation).work(deformation)
                rounding = rounding_error(diagonal, x, abs(slope))
                reach = self._distance(loads, deformation) * factor
                waiting = ~(reach <= np.maximum(HALF_WIDTH * factor, rounding))
                if not waiting.any():
                    break
            margin = np.maximum(HALF_WIDTH * factor, reach) + rounding
            lower, upper = factor - margin, factor + margin
            value = np.clip(self._newton(factor, k, softening, deformation), lower, upper)
            roots = np.array([value, lower, upper]).T.tolist()
            found += [(Root(*roots[index]), x[:, [index]]) for index in np.flatnonzero(~waiting)]
            if not len(left := np.flatnonzero(waiting & np.isfinite(reach))):
                break
            factor, x = factor[left], x[:, left]
            deformation, k = structure.deform(x), prestressed.bending(factor)
        return found

    def _newton(self, factor: Floats, k: Bending, softening: Bending, shape: Basic) -> Floats:
        """A step towards the factor at which x'Kx is zero."""
        energy = self.prestressed.structure.energy(k, shape)
        step = energy / softening.work(*shape[:3]).sum(axis=0)
        return np.clip(factor + np.nan_to_num(step), 0.5 * factor, self.limit)

    def _distance(self, residual: Floats, shape: Basic) -> Floats:
        """A bound on the relative distance to a root.

        Measured against K(0), some eigenvalue of K is no larger than the residual. That eigenvalue
        is 1 at factor zero and concave, so it passes through zero within the same share.
        """
        energy = self.prestressed.structure.energy(self._at_rest, shape)
        return np.sqrt(abs(dot(residual, self._elastic.solve(residual))) / energy)


def _pushes(softening: Bending, shape: Basic) -> Basic:
    return Basic(*softening.forces(*shape[:3]), np.zeros((len(shape.axial), 1)))
