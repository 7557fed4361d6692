"""The bending moment, the axial force and the deflection along the members of a single case."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from framestab._types import Floats, Ints, Mask
from framestab.element.core import Situation, rigid_ends
from framestab.element.irregular import polynomials as poly
from framestab.element.irregular.chain import Cover, Fields, Spans, chains, march, piece_starts
from framestab.element.irregular.collocation import NODES, Pieces, integrator
from framestab.element.irregular.stretches import SLIVER, Runs

# Each piece is known at these fractions, through which one polynomial passes.
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, len(NODES) + 1))) / 2
_TO_SAMPLES = integrator(_SAMPLES)
_TO_SERIES = np.linalg.inv(legendre.legvander(2 * _SAMPLES - 1, len(NODES)))
_NEWTON_STEPS = 5  # from the nearest sample to a peak

# A tie's bending dies out as exp(-phi x), and is below rounding from phi x = 38 on.
_TAUT = 100.0
_LAYER = np.arange(0.0, 40.0, 2.0)


class Stations(NamedTuple):
    """Points along the members, in order. A step or a point load has one on each side."""

    member: Ints
    at: Floats  # the fraction of the length
    moment: Floats
    compression: Floats


@dataclass(frozen=True)
class Curves:
    """Moments are in the frame's units, and positive where they stretch a member's right side.

    Offsets are to the left of the chord, over the length, and do not include an imperfection.
    """

    member: Ints  # (pieces,), in order along each member
    bounds: Floats  # (2, pieces)
    values: Floats  # (3, samples, pieces): the moment, the offset and the compression

    def at(self, member: Ints, at: Floats) -> tuple[Floats, Floats, Floats]:
        """The moment, the offset and the compression at fractions of some members' lengths.

        At a jump, the value is the one after it.
        """
        # Complex numbers sort by their real part first, and so lose no digit of the place.
        piece = np.searchsorted(self.member + 1j * self.bounds[0], member + 1j * at, "right")
        piece = np.maximum(piece - 1, self._starts[member])
        low, high = self.bounds[:, piece]
        basis = legendre.legvander(2 * (at - low) / (high - low) - 1, len(NODES))
        moment, offset, compression = (
            np.einsum("...k,...k->...", basis, series.T[piece]) for series in self._series
        )
        return moment, offset * ((at > 0) & (at < 1)), compression

    def along(self, at: Floats) -> tuple[Floats, Floats, Floats]:
        """The same as (points, members), at the same fractions of every member."""
        return self.at(np.arange(self.member[-1] + 1), at[:, None])

    def stations(self) -> Stations:
        """Points close enough to draw or check a member by, with every peak of the moment."""
        low, high = self.bounds
        piece, x = self._peaks()
        peaks = [legendre.legval(x, series[:, piece], False) for series in self._series[::2]]
        sampled = np.repeat(np.arange(len(low)), len(_SAMPLES))
        piece, t = np.append(sampled, piece), np.append(np.tile(_SAMPLES, len(low)), (x + 1) / 2)
        order = np.lexsort((t, piece))
        piece, t = piece[order], t[order]
        moment, compression = (
            np.append(values.T, peak)[order]
            for values, peak in zip(self.values[::2], peaks, strict=True)
        )
        return Stations(
            self.member[piece], low[piece] * (1 - t) + high[piece] * t, moment, compression
        )

    def largest_moments(self, noise: float = 0.0) -> tuple[Floats, Floats]:
        """Each member's largest size of moment, and the fraction of its length at which it acts.

        Of moments that differ by no more than rounding or `noise`, the first is named.
        """
        member, at, moment, _ = self.stations()
        starts, sizes = np.searchsorted(member, np.arange(member[-1] + 1)), abs(moment)
        largest = np.maximum.reduceat(sizes, starts)
        equal = sizes >= (largest * (1 - 1e-12) - noise)[member]
        return largest, np.minimum.reduceat(np.where(equal, at, 1), starts)

    @cached_property
    def _starts(self) -> Ints:
        return np.searchsorted(self.member, np.arange(self.member[-1] + 1))

    @cached_property
    def _series(self) -> Floats:
        return _TO_SERIES @ self.values

    def _peaks(self) -> tuple[Ints, Floats]:
        """The pieces in which the shear changes its sign, and the places on -1..1."""
        shear = legendre.legder(self._series[0])
        marks = 2 * _SAMPLES - 1
        signs = legendre.legval(marks, shear) > 0
        piece, gap = np.nonzero(signs[:, 1:] != signs[:, :-1])
        low, high, shear = marks[gap], marks[gap + 1], shear[:, piece]
        x, change = 0.5 * (low + high), legendre.legder(shear)
        for _ in range(_NEWTON_STEPS):
            value, rate = (legendre.legval(x, series, False) for series in (shear, change))
            x = np.clip(x - value / np.where(rate == 0, np.inf, rate), low, high)
        return piece, x


class _Part(NamedTuple):
    """Some pieces, with m and the integral of theta at their samples."""

    item: Ints
    cover: Cover
    m: Floats
    height: Floats


def curves_of(
    situation: Situation, rotations: Floats, forces: Floats, inside: Floats, inner_forces: Floats
) -> Curves:
    """From the rotations and forces of the whole members, and those of their flexible parts."""
    members = situation.members
    everyone = np.arange(len(members.L))
    fields, whole = situation.fields(everyone, loaded=True)
    (a, b, c), length = rotations, whole.high - whole.low
    heights = np.array([whole.low * (a + c), c - (1 - whole.high) * (b + c)])  # at the faces
    taut, phi = _taut(situation, fields, length)
    parts = [_taut_part(fields, whole.only(taut), phi, inner_forces[:, taut], heights[:, taut])]
    if not taut.all():
        for chain in chains(fields, whole.only(~taut)):
            starts = chain.starts(inside.T[chain.items], heights[0, chain.items])
            parts.append(_sampled(chain.leaves, chain.cover, chain.pieces, *starts))
    if members.zones is not None:
        V = (inner_forces[2] - inner_forces[0] - inner_forces[1]) / length
        ends = np.hstack(
            [[a + c, -forces[0], V, 1 + 0 * V], [b + c, inner_forces[1], V, 1 + 0 * V]]
        )
        parts += _rigid_parts(fields, rigid_ends(whole), ends.T, np.append(0 * c, heights[1]))

    member = np.concatenate([part.item for part in parts])
    cover = Cover(*map(np.concatenate, zip(*(part.cover for part in parts), strict=True)))
    m, height = (np.hstack([part[index] for part in parts]) for index in (2, 3))
    x, t = fields.places(cover, _SAMPLES[:, None])
    assert fields.moment is not None
    bends, unit = members.bends[member, 0], members.unit[member, 0]
    rho = situation.fields(everyone, loaded=False, statical=True)[0].P
    values = np.array(
        [
            (m * bends + poly.value(fields.moment[:, cover.row], t)) * unit,
            (height - c[member] * x) * bends,
            poly.value(rho[:, cover.row], t) / members.rho_per_force[member, 0],
        ]
    )
    order = np.lexsort((cover.low, member))
    order = order[(cover.high - cover.low)[order] > SLIVER]
    return Curves(member[order], np.array([cover.low, cover.high])[:, order], values[..., order])


def _sampled(spans: Spans, cover: Cover, pieces: Pieces, starts: Floats, heights: Floats) -> _Part:
    _, theta, thrust = (part[:, 0] for part in pieces.slopes(starts[:, None]))
    m = starts[1] - pieces.length * (_SAMPLES[:, None] * starts[2] + _TO_SAMPLES @ thrust)
    return _Part(spans.item[cover.span], cover, m, heights + pieces.length * (_TO_SAMPLES @ theta))


def _rigid_parts(fields: Fields, ends: Spans, starts: Floats, heights: Floats) -> Iterator[_Part]:
    cover = fields.cover(ends)
    pieces = fields.pieces(ends, cover, rigid=True)
    before = march(pieces, cover, len(ends.item))[0]
    yield _sampled(ends, cover, pieces, *piece_starts(before, cover, starts, heights))


def _taut(situation: Situation, fields: Fields, length: Floats) -> tuple[Mask, Floats]:
    """The plain members in so high a tension that halving them would never end, and their phi."""
    members, rho = situation.members, fields.P[0, fields.first]
    tension = np.maximum(-rho, 0) * fields.geometric
    phi = np.sqrt(
        tension if members.shear is None else tension / (1 + members.shear[:, 0] * tension)
    )
    taut = phi * length > _TAUT
    taut[members.described] = False
    if fields.theta0 is not None:
        taut &= ~fields.theta0[1:].any(axis=0)
    return taut, phi[taut]


def _taut_part(fields: Fields, spans: Spans, phi: Floats, forces: Floats, heights: Floats) -> _Part:
    """The moment is that of a string, w / rho, but for a layer at each end."""
    assert fields.moment is not None
    layer = _LAYER[:, None] / phi
    marks = np.vstack([spans.low + layer, spans.high - layer[::-1]]).T
    span = Runs.of(0 * spans.item, np.full(len(phi), 2 * len(_LAYER) - 1)).owner
    cover = Cover(span, fields.first[spans.item[span]], marks[:, :-1].ravel(), marks[:, 1:].ravel())
    x = fields.places(cover, _SAMPLES[:, None])[0]
    low, high, phi = spans.low[span], spans.high[span], phi[span]
    simple = poly.padded(fields.moment[:, cover.row], max(len(fields.moment), 3))
    rho = fields.P[0, cover.row]
    m0, m1, string = -forces[0, span], forces[1, span], 2 * simple[2] / rho
    m = (
        string
        + (m0 + poly.value(simple, low) - string) * np.exp(phi * (low - x))
        + (m1 + poly.value(simple, high) - string) * np.exp(phi * (x - high))
        - poly.value(simple, x)
    )
    t = (x - low) / (high - low)
    height = (1 - t) * (heights[0, span] + m0 / rho) + t * (heights[1, span] + m1 / rho) - m / rho
    return _Part(spans.item[span], cover, m, height)
