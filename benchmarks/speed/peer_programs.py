"""The critical load of a rigid frame in each peer, through its public interface.

This file runs as a script, in an environment that may hold nothing but one peer. It reads a
request as JSON, and prints the load factor and the least time.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

_CLOCK = time.perf_counter if sys.platform == "win32" else time.process_time
_BUDGET = 3.0  # seconds, after which a peer is not run again
_STEP = 1.25  # of a search; a longer one passes two roots of the 10 x 3 frame at once


class Request(NamedTuple):
    points: list[list[float]]
    members: list[tuple[int, int, float, float, float]]  # start, end, E, A, I
    held: list[list[bool]]
    loads: list[list[float]]
    start: float = 1.0  # a factor below the critical one, for the peers that need a search

    def subdivided(self, elements: int) -> "Request":
        points, members = list(self.points), []
        for start, end, E, A, I in self.members:
            chain = [start, *range(len(points), len(points) + elements - 1), end]
            points += np.linspace(points[start], points[end], elements + 1)[1:-1].tolist()
            members += [(a, b, E, A, I) for a, b in pairwise(chain)]
        return self._replace(points=points, members=members)


def _root(function: Callable[[float], float], frame: Request) -> float:
    """Raises the load until the function turns negative, then closes in by Brent's method."""
    from scipy.optimize import brentq

    known, high = cache(function), _STEP * frame.start
    while known(high) > 0:
        high *= _STEP
    return brentq(known, high / _STEP, high, rtol=1e-8)


def calfem(frame: Request) -> float:
    """Its exact beam-column element, and the zero of the determinant."""
    import calfem.core as cf

    size, points = 3 * len(frame.points), np.array(frame.points)
    bars: list[Any] = [
        (np.r_[3 * a + 1 : 3 * a + 4, 3 * b + 1 : 3 * b + 4], *points[[a, b]].T, [E, A, I])
        for a, b, E, A, I in frame.members
    ]
    held, loads, K = np.ravel(frame.held), np.reshape(frame.loads, (-1, 1)), np.zeros((size, size))
    for dofs, *bar in bars:
        cf.assem(dofs, K, cf.beam2e(*bar))
    moved = np.ravel(cf.solveq(K, loads, np.flatnonzero(held) + 1)[0])
    forces = [np.ravel(cf.beam2s(*bar, moved[dofs - 1]))[0] for dofs, *bar in bars]
    # Its closed forms lose their digits near zero force, so rounding is not passed to them.
    forces = [force * (abs(force) > 1e-4 * abs(loads).max()) for force in forces]
    free = np.ix_(~held, ~held)
    unloaded = np.linalg.slogdet(K[free])[1]

    def determinant(factor: float) -> float:
        K = np.zeros((size, size))
        for (dofs, *bar), force in zip(bars, forces, strict=True):
            cf.assem(dofs, K, cf.beam2gxe(*bar, factor * force))
        sign, logarithm = np.linalg.slogdet(K[free])
        return sign * np.exp(logarithm - unloaded)

    return _root(determinant, frame)


def anastruct(frame: Request) -> float:
    from anastruct import SystemElements

    system, ids = SystemElements(), {}
    for a, b, E, A, I in frame.members:
        system.add_element([frame.points[a], frame.points[b]], EA=E * A, EI=E * I)
    for node, (held, (fx, fy, _)) in enumerate(zip(frame.held, frame.loads, strict=True)):
        ids[node] = system.find_node_id(frame.points[node])
        if any(held):
            (system.add_support_fixed if held[2] else system.add_support_hinged)(ids[node])
        if fx or fy:
            system.point_load(ids[node], Fx=fx, Fy=fy)
    system.solve(geometrical_non_linear=True)
    return system.buckling_factor


def stablex(frame: Request) -> float:
    import stablex as sx

    nodes = [sx.Node(x, y) for x, y in frame.points]
    elements = [
        sx.FrameElement(nodes[a], nodes[b], sx.UserDefinedSection(A, I), True, E)
        for a, b, E, A, I in frame.members
    ]
    for node, held, loads in zip(nodes, frame.held, frame.loads, strict=False):
        dofs = node.x_dof, node.y_dof, node.rz_dof
        for dof, restrained, force in zip(dofs, held, loads, strict=True):
            dof.restrained, dof.force = restrained, force
    sort = sx.EigenSolver.create_sorted_dict
    # Its first mode would else be a huge negative factor that comes from rounding.
    with patch.object(sx.EigenSolver, "create_sorted_dict", lambda x, v: sort(x[x > 0], v[x > 0])):
        return sx.EigenSolver(sx.Structure(elements)).solve(mode_shape=1)[0]


def openseespy(frame: Request) -> float:
    """Elastic elements with P-Delta, and the load at which the lowest eigenvalue is zero."""
    import openseespy.opensees as ops

    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("PDelta", 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for tag, point in enumerate(frame.points, 1):
        ops.node(tag, *point, "-mass", 1.0, 1.0, 1.0)
    for tag, (a, b, E, A, I) in enumerate(frame.members, 1):
        ops.element("elasticBeamColumn", tag, a + 1, b + 1, A, E, I, 1)
    for tag, (held, loads) in enumerate(zip(frame.held, frame.loads, strict=True), 1):
        ops.fix(tag, *map(int, held))
        ops.load(tag, *loads)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")

    def lowest(factor: float) -> float:
        ops.reset()
        ops.integrator("LoadControl", factor)
        ops.analyze(1)
        return min(ops.eigen(3))  # it finds those nearest to zero, which need not be the lowest

    return _root(lowest, frame)


PEERS = {"CALFEM": calfem, "anaStruct": anastruct, "stableX": stablex, "OpenSeesPy": openseespy}


def _measure(peer: str, elements: int, frame: dict[str, Any]) -> dict[str, float]:
    """The first run also pays for the imports, so there are always two."""
    request, times = Request(**frame), list[float]()
    while len(times) < 2 or (sum(times[1:]) < _BUDGET and len(times) < 200):
        start = _CLOCK()
        factor = float(np.real(PEERS[peer](request.subdivided(elements))))
        times.append(_CLOCK() - start)
    return {"load_factor": factor, "seconds": min(times)}


if __name__ == "__main__":
    print(json.dumps(_measure(**json.load(sys.stdin))))
