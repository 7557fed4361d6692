"""Draws the supports."""

import numpy as np

from framestab._types import Floats
from framestab.plots.drawing.labels import turned
from framestab.plots.drawing.panel import Panel
from framestab.plots.style import INK, PURPLE

# In points, with the node at the origin and the ground below it.
_TRIANGLE = [(0, 0), (-6, -10), (6, -10), (0, 0)]
_SQUARE = [(-4, -4), (4, -4), (4, 4), (-4, 4), (-4, -4)]
_ZIGZAG = [(0, 0), (0, -5), *[(3 * (-1) ** i, -6.5 - 3 * i) for i in range(4)], (0, -17), (0, -20)]
_TURNS = np.linspace(0, 4.5 * np.pi, 60)
SPIRAL = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]) * (_TURNS / _TURNS[-1])[:, None]


def draw_supports(panel: Panel) -> None:
    arrays = panel.arrays
    inward = np.zeros_like(panel.nodes)
    np.add.at(inward, arrays.ends[0], panel.directions)
    np.add.at(inward, arrays.ends[1], -panel.directions)
    nonlinear = {node for placed in arrays.laws for node in placed.nodes}
    for node in np.flatnonzero(arrays.held.any(axis=1) | arrays.springs.any(axis=(1, 2))):
        _support(panel, int(node), inward[node], node in nonlinear)


def _support(panel: Panel, node: int, inward: Floats, nonlinear: bool) -> None:
    """`inward` points to where the node's members lie; the ground is drawn on the other side."""
    arrays, at = panel.arrays, panel.nodes[node]
    (x, y, rz), springs = arrays.held[node], arrays.springs[node, :, 0] > 0
    skew = 0 if arrays.support_angle is None else np.degrees(arrays.support_angle[node, 0])
    inward = turned(inward, -skew)
    side = skew + (90 if inward[0] < -1e-9 else -90)
    under = skew + (180 if inward[1] < -0.9 and abs(inward[0]) < 0.5 else 0)
    level = abs(inward[1]) < 0.1 < abs(inward[0])
    if x or y:
        angle, depth = side if not y or (x and rz and level) else under, 0 if rz else -10
        if not rz:
            panel.symbol(_TRIANGLE, at, angle)
        if not (x and y):  # it slides
            panel.symbol([(-9, depth), (9, depth)], at, angle)
            depth -= 3
        _ground(panel, at, angle, depth)
    elif rz:
        panel.symbol(_SQUARE, at, skew)
    for direction, angle in enumerate((side, under)):
        if springs[direction]:
            panel.symbol(_ZIGZAG, at, angle)
            _ground(panel, at, angle, -20)
    if springs[2]:
        colour = PURPLE if nonlinear else INK
        panel.symbol(8 * SPIRAL, at, skew, colour)
        name = "nonlinear base" if nonlinear else "rotational spring"
        panel.key(name, marker=SPIRAL, ms=10, mew=0.7, mec=colour, mfc="none", ls="")


def _ground(panel: Panel, at: Floats, angle: float, depth: float) -> None:
    panel.symbol([(-9, depth), (9, depth)], at, angle)
    for x in range(-7, 10, 4):
        panel.symbol([(x, depth), (x - 3, depth - 4)], at, angle)
