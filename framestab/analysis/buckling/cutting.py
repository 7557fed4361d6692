"""Cuts the members that are near or past their own first root into shorter exact elements.

The critical factors stay the same, but K then has no pole up to the given factor, and every mode
moves some node. So a root that falls on a pole keeps its digits, and its shape is a null vector.
"""

from dataclasses import dataclass, replace

import numpy as np

from framestab._types import Floats, Ints
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.structure.numbering import structure_of
from framestab.element.own_root import own_root
from framestab.model.arrays import Loads

_NEAR = 0.8  # share of its own root from which a member is cut
_PIECE = 14.0  # the largest rho of a piece; with a pin at one end its own root is 20.19


@dataclass(frozen=True)
class Pieces:
    """A single case, cut. The frame's own nodes come first."""

    loaded: Loaded
    member: Ints  # that each piece belongs to
    counts: Ints  # of each member's pieces


def piece_counts(loaded: Loaded, factor: float) -> Ints:
    rho = np.maximum(loaded.rho(0.0), loaded.rho(factor)).max(axis=0)[:, 0]
    near = rho > _NEAR * own_root(loaded.structure.arrays.fixity[..., 0])
    return np.where(near, np.maximum(np.ceil(np.sqrt(abs(rho) / _PIECE)), 2), 1).astype(np.intp)


def cut(loaded: Loaded, counts: Ints) -> Pieces:
    member = np.repeat(np.arange(len(counts)), counts)
    if len(member) == len(counts):
        return Pieces(loaded, member, counts)
    arrays = loaded.structure.arrays
    index = np.arange(len(member)) - (counts.cumsum() - counts)[member]
    n = counts[member][:, None]
    span = np.array([index, index + 1])[..., None] / n
    outer = np.array([index == 0, index == counts[member] - 1])

    # Each piece but a member's last ends at a new node, at which the next piece starts.
    inner = ~outer[1]
    new = len(arrays.held) + inner.cumsum() - 1
    ends = np.where(outer, arrays.ends[:, member], [np.roll(new, 1), new])

    def along(values: Floats) -> Floats:
        return values[0, member] + span * (values[-1, member] - values[0, member])

    def extended(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, np.zeros((inner.sum(), *values.shape[1:]), values.dtype)])

    r = arrays.fixity[:, member]
    unloaded = Loads(extended(0 * arrays.scaled.nodal), np.zeros((len(member), 2, 1)), 0.0 * n)
    # The pieces of a member that does not stretch lie along it, so they constrain what it did.
    pieces = replace(
        arrays,
        x=np.concatenate([arrays.x, along(arrays.x[arrays.ends])[1, inner]]),
        y=np.concatenate([arrays.y, along(arrays.y[arrays.ends])[1, inner]]),
        ends=ends,
        L=arrays.L[member] / n,
        cos=arrays.cos[member],
        sin=arrays.sin[member],
        E=arrays.E[member],
        EI=arrays.EI[member],
        EA=arrays.EA[member],
        stretches=arrays.stretches[member],
        fixity=np.where(outer[..., None], r / (r + n * (1 - r)), 1.0),
        held=extended(arrays.held),
        springs=extended(arrays.springs),
        scaled=unloaded,
        constant=unloaded,
    )
    constant, scaled = (along(rho) / n**2 for rho in (loaded.constant, loaded.scaled))
    return Pieces(Loaded(structure_of(pieces), constant, scaled), member, counts)
