"""Members as runs of stretches, within each of which the section and the loads are smooth."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from framestab._types import Floats, Ints, Mask, PerCase, Shared
from framestab.element.irregular import polynomials as poly

SLIVER = 1e-12  # a stretch this short only stands between two spellings of one place


class Runs(NamedTuple):
    """Consecutive rows for each of some owners."""

    owner: Ints  # of each row, counted among those owners
    rows: Ints
    starts: Ints  # where each owner's run starts

    @classmethod
    def of(cls, first: Ints, counts: Ints) -> "Runs":
        starts = counts.cumsum() - counts
        owner = np.repeat(np.arange(len(counts)), counts)
        return cls(owner, np.arange(len(owner)) + (first - starts)[owner], starts)


def fractions(bounds: Floats, x: Floats | float) -> Floats:
    """The t of places along a member, kept within the `bounds` of a stretch."""
    length = bounds[1] - bounds[0]
    return np.clip((x - bounds[0]) / np.where(length > 0, length, 1), 0, 1)


@dataclass(frozen=True)
class Stretches:
    """Polynomials in each stretch's own t, as (powers, stretches, cases).

    The places of steps and loads may change their order from case to case. So a stretch may have
    no length, and one row need not be the same part of a member in all cases.
    """

    first: Shared[Ints]  # (members,): the row of each member's first stretch
    counts: Shared[Ints]  # (members,): zero for a member that is not described here
    bounds: PerCase[Floats]  # (2, stretches, cases)
    root_EI: PerCase[Floats]  # its `power` is EI, over the member's least
    power: PerCase[Floats]  # (stretches, cases)
    GAs: PerCase[Floats]  # GAs L^2 / EI; zero where the member does not shear
    # These two have a further axis after the powers, for the constant and the scaled loads.
    axial: PerCase[Floats]  # rho from the loads along the member, with its ends held
    moment: PerCase[Floats]  # the bending moment if the member were simply supported

    @property
    def real(self) -> Mask:
        return self.bounds[1] - self.bounds[0] > SLIVER

    def runs(self, members: Ints) -> Runs:
        return Runs.of(self.first[members], self.counts[members])

    def compression(self, runs: Runs, rho: Floats, shares: Floats) -> Floats:
        """`rho` is (members, cases), and `shares` (2, members, cases), for the owners of `runs`."""
        terms = (self.axial[:, :, runs.rows] * shares[:, runs.owner]).sum(axis=1)
        terms = terms + np.zeros(rho.shape[-1])
        terms[0] += rho[runs.owner]
        return terms

    def simple_moment(self, runs: Runs, shares: Floats) -> Floats:
        return (self.moment[:, :, runs.rows] * shares[:, runs.owner]).sum(axis=1)

    def within(self, members: Ints, low: Floats, high: Floats) -> "Stretches":
        """Parts of some members of a single case, as members of their own with the same EI."""
        owner, rows, _ = self.runs(members)
        bounds = np.clip(self.bounds[:, rows], low[owner], high[owner])
        kept = bounds[1, :, 0] > bounds[0, :, 0]
        owner, rows, bounds = owner[kept], rows[kept], bounds[:, kept]
        first, last = fractions(self.bounds[:, rows], bounds)
        length = (high - low)[owner]
        counts = np.bincount(owner, minlength=len(members))
        return Stretches(
            first=counts.cumsum() - counts,
            counts=counts,
            bounds=(bounds - low[owner]) / length,
            root_EI=poly.part(self.root_EI[:, rows], first, last),
            power=self.power[rows],
            GAs=poly.part(self.GAs[:, rows], first, last) * length**2,
            axial=poly.part(self.axial[:, :, rows], first, last) * length**2,
            moment=poly.part(self.moment[:, :, rows], first, last) * length,
        )

    def completed(self, other: "Stretches") -> "Stretches":
        """With the other's description of each member that has none here."""

        def joined(name: str) -> Floats:
            parts = getattr(self, name), getattr(other, name)
            if name not in ("bounds", "power"):
                parts = tuple(poly.padded(p, max(map(len, parts))) for p in parts)  # type: ignore[assignment]
            cases = np.zeros(max(p.shape[-1] for p in parts))
            return np.concatenate([p + cases for p in parts], axis=-2)

        described = self.counts > 0
        names = "bounds", "root_EI", "power", "GAs", "axial", "moment"
        return replace(
            self,
            first=np.where(described, self.first, other.first + len(self.power)),
            counts=np.where(described, self.counts, other.counts),
            **{name: joined(name) for name in names},
        )


def uniform_stretches(shear: Floats, across: Floats) -> Stretches:
    """One stretch for each prismatic member, with its EI / GAs L^2 and its uniform loads."""
    count = across.shape[1]
    ones = np.ones((count, 1))
    GAs = np.divide(ones, shear, out=ones * 0 * shear, where=shear > 0)
    return Stretches(
        first=np.arange(count),
        counts=np.ones(count, np.intp),
        bounds=np.array([0 * ones, ones]),
        root_EI=ones[None],
        power=ones,
        GAs=GAs[None],
        axial=np.zeros((1, 2, count, 1)),
        moment=np.array([0 * across, -across / 2, across / 2]),
    )
