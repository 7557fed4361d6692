"""Members in line that make up one column or one beam."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from framestab._types import Floats, Ints, Mask
from framestab.analysis.linalg.case_matrix import CaseMatrix, selection
from framestab.model.arrays import FrameArrays


@dataclass(frozen=True)
class Chains:
    """Each chain runs upward or to the right, whichever way its members were drawn."""

    members: Ints  # the pieces, chain after chain
    flipped: Mask  # the pieces that are drawn against their chain
    owner: Ints  # the chain of each piece
    nodes: Ints  # (2, pieces): where each piece starts and ends, in its chain's direction

    @classmethod
    def join(cls, arrays: FrameArrays, chosen: Mask, stops: Mask) -> "Chains":
        """Join the chosen members, except at the nodes in `stops` and where lines fork."""
        members = np.flatnonzero(chosen)
        flipped = (arrays.cos + arrays.sin)[members, 0] < 0
        nodes = np.where(flipped, arrays.ends[::-1, members], arrays.ends[:, members])
        leaving, arriving = (np.bincount(side, minlength=len(stops)) for side in nodes)
        through = (leaving == 1) & (arriving == 1) & ~stops
        following = {node: piece for piece, node in enumerate(nodes[0].tolist()) if through[node]}
        order, owner = [], []
        for chain, first in enumerate(np.flatnonzero(~through[nodes[0]]).tolist()):
            piece: int | None = first
            while piece is not None:
                order.append(piece)
                owner.append(chain)
                piece = following.get(nodes[1, piece])
        pieces = np.array(order, np.intp)
        return cls(members[pieces], flipped[pieces], np.array(owner, np.intp), nodes[:, pieces])

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def first(self) -> Ints:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def last(self) -> Ints:
        return np.flatnonzero(np.diff(self.owner, append=-1))

    @cached_property
    def ends(self) -> Ints:
        """(2, chains): the nodes at which each starts and ends."""
        return np.array([self.nodes[0, self.first], self.nodes[1, self.last]])

    @property
    def uncut(self) -> bool:
        return len(self.members) == len(self)

    @cached_property
    def _spread(self) -> CaseMatrix:
        return selection(self.owner, len(self))

    def total(self, on_pieces: Floats) -> Floats:
        return on_pieces if self.uncut else self._spread.transposed_times(on_pieces)

    def any(self, on_pieces: Mask) -> Mask:
        return on_pieces if self.uncut else np.logical_or.reduceat(on_pieces, self.first)

    def spans(self, arrays: FrameArrays) -> Floats:
        """(members, cases): the length of each member's chain, or its own if it is in none."""
        spans = arrays.L.copy()
        spans[self.members] = self.total(arrays.L[self.members])[self.owner]
        return spans

    def largest(self, on_pieces: Floats) -> Floats:
        return on_pieces if self.uncut else np.maximum.reduceat(on_pieces, self.first)

    def oriented(self, on_ends: Floats) -> Floats:
        """(2, pieces, cases), from values at the start and the end of every member."""
        values = on_ends[:, self.members]
        return np.where(self.flipped[:, None], values[::-1], values)

    def outer(self, on_pieces: Floats) -> Floats:
        """(2, chains, cases): the values at the chains' own two ends."""
        return np.array([on_pieces[0, self.first], on_pieces[1, self.last]])

    def attached(self, arrays: FrameArrays) -> Mask:
        """(2, chains): the ends that are no pins, in the first case."""
        return self.outer(self.oriented(arrays.fixity[..., :1]))[..., 0] > 0

    @cached_property
    def inner(self) -> Mask:
        """(2, pieces): the ends at which two pieces meet."""
        inner = np.ones(self.nodes.shape, bool)
        inner[0, self.first] = inner[1, self.last] = False
        return inner

    def names(self, arrays: FrameArrays) -> list[str]:
        names = [arrays.member_names[member] for member in self.members]
        pairs = zip(self.first, self.last, strict=True)
        return [names[a] if a == b else f"{names[a]}..{names[b]}" for a, b in pairs]


def groups(count: int, ties: Ints) -> Ints:
    """The number of each item's group, where each of the (2, ties) puts two items in one."""
    graph = coo_array((np.ones(ties.shape[1], bool), (ties[0], ties[1])), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.intp)
