"""What a frame has that a column's L, EI and end restraints do not describe."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from framestab._types import Mask
from framestab.methods.frame_view.chains import Chains
from framestab.methods.frame_view.reading import FrameReading
from framestab.text import listed, quoted

_SAME_SECTION = 1e-9  # the relative difference in EI that is only the rounding of units


class Obstacle(NamedTuple):
    """What puts a frame outside every method that does not handle it."""

    feature: str  # as `handles` takes it; empty if no method can
    reason: str
    cases: Mask


def stepped(reading: FrameReading) -> Mask:
    """(columns, cases): those whose EI varies."""
    arrays, chains = reading.arrays, reading.layout.columns
    return chains.any(
        abs(arrays.EI[chains.members] / reading.column.EI[chains.owner] - 1) > _SAME_SECTION
    )


def obstacles(reading: FrameReading) -> Iterator[Obstacle]:
    arrays, columns, beams = reading.arrays, reading.layout.columns, reading.layout.beams

    def inside(chains: Chains, on_ends: Mask) -> Mask:
        start, end = chains.inner[..., None] & (chains.oriented(1.0 * on_ends) > 0)
        return chains.any(start | end)

    found = []
    if not columns.uncut:
        found.append(("", "column {} has a splice", columns, inside(columns, arrays.fixity < 1)))
    if not columns.uncut or arrays.segments is not None:
        found.append(("steps", "column {} is stepped or tapered", columns, stepped(reading)))
    if not beams.uncut:
        hinged = inside(beams, arrays.fixity == 0)
        found.append(("hinges", "beam {} has a hinge inside its span", beams, hinged))
    for feature, text, chains, odd in found:
        if odd.any():
            name = chains.names(arrays)[np.argmax(odd.any(axis=1))]
            yield Obstacle(feature, text.format(quoted(name)), np.asarray(odd.any(axis=0)))


def ignored(reading: FrameReading, handled: frozenset[str]) -> Iterator[str]:
    """Notes on what a method leaves out of the columns of a single frame."""
    arrays, chains = reading.arrays, reading.layout.columns
    present = [
        ("shear", arrays.GAs, "Shear deformation is ignored in {}, which is unsafe."),
        ("rigid ends", arrays.rigid_ends, "The rigid ends of {} are ignored."),
    ]
    for feature, values, text in present:
        if values is not None and feature not in handled:
            members = values[..., 0].reshape(-1, len(arrays.L)).max(axis=0) > 0
            if len(rows := np.flatnonzero(chains.any(members[chains.members]))):
                yield text.format(listed(reading.names[row] for row in rows))
    if "vertical springs" not in handled and len(soft := np.flatnonzero(arrays.springs[:, 1, 0])):
        names = listed(arrays.node_names[node] for node in soft)
        yield f"The vertical springs at {names} are taken as rigid, which is unsafe."
