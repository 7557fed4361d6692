"""A member between its ends: what a load across it and an initial bow add, and its moments.

The slope is a Legendre series along the member, long enough to have converged to rounding. The
same series serves in compression, in any tension, and where the axial force varies.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import solve_banded

from framestab._types import Floats, Ints
from framestab.element.stability import curvatures
from framestab.errors import ModelError, Problem

_MOST_TERMS = 2**15
_SAMPLES = -np.cos(np.linspace(0, np.pi, 129))  # on -1..1, and dense where a tie's moment changes
_NEWTON_STEPS = 4  # from the nearest sample to a peak


@dataclass(frozen=True)
class Spans:
    """Members below their first clamped root, one on each place of the last axis."""

    rho: Floats  # (2, members) at the start and the end, or (1, members) if uniform
    rotations: Floats  # (3, members): a, b and c of the member itself, inside any springs
    load: Floats  # (members,): w L^3 / EI, to the left of the way from the start to the end
    bow: Floats  # (terms, members): the series of the slope from the chord when free of stress

    def fixed_end_forces(self) -> Floats:
        """(3, members): the forces on a, b and c, in EI / L, that hold all three at zero."""
        moment = self.load / (2 * curvatures(self.rho[0]).double)
        forces = np.array([-moment, moment, 0 * moment])
        general = ((self.rho[0] != self.rho[-1]) & (self.load != 0)) | self.bow.any(axis=0)
        for members, _, slope in self._series(np.flatnonzero(general), 0 * self.rotations):
            g = self._work(members, slope)
            forces[:, members] = (g[1] - g[2]) / 2, -(g[1] + g[2]) / 2, -g[0]
        return forces

    def along(self, at: Floats) -> tuple[Floats, Floats]:
        """(points, members): the moment in EI / L, and the offset from the chord over L."""
        moments, offsets = np.empty((2, len(at), len(self.load)))
        for members, curvature, slope in self._series(np.arange(len(self.load)), self.rotations):
            slope[0] = 0
            moments[:, members] = legendre.legval(2 * at - 1, curvature).T
            offset = legendre.legint(slope, lbnd=-1, scl=0.5)
            offsets[:, members] = legendre.legval(2 * at - 1, offset).T
        return moments, offsets

    def peaks(self) -> tuple[Floats, Floats]:
        """The largest of the moment's peaks inside each member, or zero, and its place."""
        peaks, places = np.zeros((2, len(self.load)))
        for members, curvature, _ in self._series(np.arange(len(self.load)), self.rotations):
            sizes = np.pad(abs(legendre.legval(_SAMPLES, curvature)), ((0, 0), (1, 1)))
            owner, i = np.nonzero(
                (sizes[:, 1:-1] >= sizes[:, :-2]) & (sizes[:, 1:-1] > sizes[:, 2:])
            )
            x, low, high = (_SAMPLES.take(i + shift, mode="clip") for shift in (0, -1, 1))
            shear, change = (legendre.legder(curvature, n)[:, owner] for n in (1, 2))
            for _ in range(_NEWTON_STEPS):
                value, rate = (legendre.legval(x, c, tensor=False) for c in (shear, change))
                x = np.clip(x - value / np.where(rate == 0, np.inf, rate), low, high)
            value = legendre.legval(x, curvature[:, owner], tensor=False) * (abs(x) < 1)
            order = np.argsort(abs(value))  # so that each member's largest is written last
            peaks[members[owner[order]]] = value[order]
            places[members[owner[order]]] = (x[order] + 1) / 2
        return peaks, places

    def _series(self, chosen: Ints, rotations: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
        """In groups of one length: members, and the series of their curvatures and slopes."""
        # In tension the terms fall as exp(-k^2 / phi), which is at rounding for k = 6 sqrt(phi).
        needed = 16 + len(self.bow) + 6 * abs(self.rho[:, chosen]).max(axis=0) ** 0.25
        if needed.max(initial=0) > _MOST_TERMS:
            cause = "a member has almost no bending stiffness for its axial force"
            raise ModelError(Problem("members", cause, "Give its real I."))
        lengths = 2 ** np.ceil(np.log2(needed)).astype(int)
        for terms in np.unique(lengths):
            members = chosen[lengths == terms]
            yield members, *self._solve(members, rotations[:, members], int(terms))

    def _solve(self, members: Ints, rotations: Floats, terms: int) -> tuple[Floats, Floats]:
        """By Galerkin's method. Curvature P_k has the slope s_k (P_k+1 - P_k-1).

        From k = 2 on that is zero at both ends and on average, so it leaves a, b and c alone.
        """
        a, b, c = rotations
        slope = np.zeros((terms + 1, len(members)))
        slope[:3] = c, (b - a) / 2, (a + b) / 2
        k = np.arange(2, terms)
        s = 1 / (4 * k[:, None] + 2)
        same, beside = self._weights(members, terms + 3)
        band = np.zeros((7, len(k), len(members)))
        band[3] = 2 * s - s * s * (same[k + 1] + same[k - 1])
        below = (-beside[k + 1] - beside[k - 1] + beside[k]), same[k + 1], beside[k + 1]
        for step, entries in enumerate(below, 1):
            band[3 + step, :-step] = band[3 - step, step:] = s[:-step] * s[step:] * entries[:-step]
        g = self._work(members, slope)
        loads = s * (g[k + 1] - g[k - 1])
        found = solve_banded((3, 3), band.swapaxes(1, 2).reshape(7, -1), loads.T.ravel())
        bubbles = found.reshape(len(members), -1).T
        slope[k + 1] += s * bubbles
        slope[k - 1] -= s * bubbles
        return np.vstack([b - a, 3 * (a + b), bubbles]), slope

    def _weights(self, members: Ints, terms: int) -> tuple[Floats, Floats]:
        """The integrals of rho P_k P_k and of rho P_k P_k+1. No others differ from zero."""
        k, start, end = np.arange(terms)[:, None], self.rho[0, members], self.rho[-1, members]
        return (start + end) / (4 * k + 2), (end - start) * (k + 1) / ((4 * k + 2) * (2 * k + 3))

    def _work(self, members: Ints, slope: Floats) -> Floats:
        """The work that the axial force and the load do on each term of a further slope."""
        total = slope.copy()
        total[: len(self.bow)] += self.bow[:, members]
        same, beside = self._weights(members, len(total))
        work = same * total
        work[:-1] += beside[:-1] * total[1:]
        work[1:] += beside[:-1] * total[:-1]
        work[1] -= self.load[members] / 6
        return work
