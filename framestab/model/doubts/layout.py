"""Doubts about how the nodes and members lie."""

from collections.abc import Iterator

import numpy as np

from framestab._types import Floats, Ints
from framestab.errors import Problem
from framestab.model.arrays import FrameArrays
from framestab.model.doubts.doubt import Doubt
from framestab.text import quoted

_TOUCHING = 1e-3  # of a member's length: some millimetres, as coordinates are rounded
_ALL_PAIRS = 20_000  # of a node and a member, up to which no tree is worth its import
_MOST = 1_000  # doubts of one kind
_NO_AREA = 2_000  # L over the radius of gyration, from which an area stands for "does not stretch"
_KINKS = 1e-12, 0.03  # radians: above rounding, and below what is meant


def layout_doubts(arrays: FrameArrays) -> Iterator[Doubt]:
    nodes, members = arrays.node_names, arrays.member_names
    joined = np.bincount(arrays.ends.ravel(), minlength=len(nodes))
    for index in np.flatnonzero(joined == 0)[:_MOST]:
        problem = Problem("nodes", f"no member meets {nodes[index]}", "Join or remove each.")
        yield Doubt("lone-node", problem, (nodes[index],))

    links = arrays.ends.min(axis=0) * len(nodes) + arrays.ends.max(axis=0)
    order = np.argsort(links, kind="stable")
    for place in np.flatnonzero(np.diff(links[order]) == 0)[:_MOST]:
        first, second = (members[index] for index in order[place : place + 2])
        cause = f"it joins the same two nodes as {quoted(first)}, so both carry the load"
        problem = Problem(f"members.{second}", cause, "Remove one, or correct its nodes.")
        yield Doubt("twin-members", problem, members=(first, second))

    node, member, end = _touching(arrays)
    passed = end < 0
    for n, m in zip(node[passed][:_MOST], member[passed], strict=False):
        cause = f"it passes through the node {quoted(nodes[n])}, and is not joined to it"
        remedy = "To join them, cut the member in two at that node."
        problem = Problem(f"members.{members[m]}", cause, remedy)
        yield Doubt("through-node", problem, (nodes[n],), (members[m],))
    node, end = node[~passed], end[~passed]
    pairs = np.unique(np.minimum(node, end) * len(nodes) + np.maximum(node, end))
    for pair in pairs[~np.isin(pairs, links)][:_MOST]:
        first, second = (nodes[index] for index in divmod(pair, len(nodes)))
        cause = f"it is in the same place as {quoted(first)}, and the two are not joined"
        problem = Problem(f"nodes.{second}", cause, "To join them, use one node for both.")
        yield Doubt("same-place", problem, (first, second))


def kink_doubts(arrays: FrameArrays) -> Iterator[Doubt]:
    """Where a huge area lets a rounded coordinate hold a node; see also `constraints.Kink`."""
    slenderness = (arrays.L * np.sqrt(arrays.EA / arrays.EI))[:, 0]
    taut = (slenderness > _NO_AREA) & (True if arrays.bars is None else ~arrays.bars)
    if not taut.any():
        return
    nodes, (one, other), angle = arrays.pairs_meeting(~arrays.held[:, :2].any(axis=1))
    holds = angle * np.minimum(slenderness[one], slenderness[other]) > 1
    odd = taut[one] & taut[other] & holds & (_KINKS[0] < angle) & (angle < _KINKS[1])
    for node, kink in zip(nodes[odd][:_MOST], angle[odd], strict=False):
        cause = (
            f"its members are {kink:.2g} rad out of line, and their area is so large beside their "
            "I that this kink holds the node like a support"
        )
        remedy = 'Give their real area, or exact coordinates, as in "5/3".'
        name = arrays.node_names[node]
        yield Doubt("kink", Problem(f"nodes.{name}", cause, remedy), (name,))


def _touching(arrays: FrameArrays) -> tuple[Ints, Ints, Ints]:
    """Nodes that lie on a member not their own: the node, the member, and the end there or -1."""
    points, L = np.hstack([arrays.x, arrays.y]), arrays.L[:, 0]
    near = _TOUCHING * np.minimum(L, np.sort(L)[len(L) // 2])
    node, member = _candidates(points, points[arrays.ends].mean(axis=0), L / 2 + near)
    start, end = arrays.ends[:, member]
    dx, dy = (points[node] - points[start]).T
    cos, sin, near = arrays.cos[member, 0], arrays.sin[member, 0], near[member]
    along = dx * cos + dy * sin
    on_line = (abs(dy * cos - dx * sin) <= near) & (node != start) & (node != end)
    on = on_line & (along >= -near) & (along <= L[member] + near)
    at_end = np.select([along <= near, along >= L[member] - near], [start, end], -1)
    return node[on], member[on], at_end[on]


def _candidates(points: Floats, middles: Floats, reach: Floats) -> tuple[Ints, Ints]:
    """Pairs of a point and a member, among which are all within that member's reach."""
    if len(points) * len(middles) <= _ALL_PAIRS:
        return np.divmod(np.arange(len(points) * len(middles)), len(middles))
    from scipy.spatial import KDTree

    tree, found = KDTree(points), []
    # Members of like length are searched together, which is far quicker than one by one.
    sizes = np.ceil(np.log2(reach))
    for size in np.unique(sizes):
        group = np.flatnonzero(sizes == size)
        pairs = tree.sparse_distance_matrix(
            KDTree(middles[group]), reach[group].max() * 1.001, output_type="ndarray"
        )
        found.append((pairs["i"], group[pairs["j"]]))
    node, member = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((node, member))
    return node[order], member[order]
