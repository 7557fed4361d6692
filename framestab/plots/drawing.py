"""Draws a frame with its supports, hinges, springs and loads.

Symbols are sized in points, so that they look the same whatever the frame's size and units.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform

from framestab._types import Floats
from framestab.model.arrays import Loads
from framestab.model.frame import Frame, internals
from framestab.plots.style import BLUE, GREY, INK, RED, literal, new_figure

MOST_LABELLED = 60  # members; a larger frame gets no text and smaller symbols
_MOST_DRAWN = 1000  # members; a larger frame gets no symbols at all
_MARGIN = 0.8  # inches around the frame, for its symbols and their text
_CAPTION = 0.3  # inches for a title or the legend

_ANGLE = np.linspace(0, 4.5 * np.pi, 60)
_SPIRAL = np.column_stack([np.cos(_ANGLE), np.sin(_ANGLE)]) * (_ANGLE / _ANGLE[-1])[:, None]
_ZIGZAG = np.array(
    [(0, 0), (0, -5), *[(3 * (-1) ** i, -6.5 - 3 * i) for i in range(4)], (0, -17), (0, -20)]
)
_TRIANGLE = np.array([(0, 0), (-6, -10), (6, -10), (0, 0)])
_HINGE: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": INK, "ms": 5, "ls": "", "zorder": 5}
_SPRING: dict[str, Any] = _HINGE | {"marker": "$@$", "mfc": INK, "mew": 0, "ms": 8}
_PAPER = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8}


def plot_frame(frame: Frame) -> Figure:
    """The frame with its members' names, supports, connections and loads."""
    with frame_panels(frame, 1) as (figure, (drawing,)):
        drawing.members(INK)
        drawing.label_members(list(frame.members))
        drawing.loads()
        drawing.legend()
    return figure


@contextmanager
def frame_panels(frame: Frame, count: int) -> Iterator[tuple[Figure, list["Drawing"]]]:
    """A figure with that many panels, each to the frame's own proportions."""
    arrays = internals(frame).arrays
    size = np.array([np.ptp(arrays.x), np.ptp(arrays.y)])
    across = (
        1 if count == 1 or (size[0] > 2 * size[1] and count < 5) else min(count, 2 + (count > 4))
    )
    down = -(-count // across)
    room = np.array([[5.6, 3.4, 2.8][across - 1], 5.5 if count == 1 else 3.2])
    scale = 1 / (size / room).max()  # inches for each unit of length
    panel = np.maximum(size * scale + 2 * _MARGIN, [4.6 if across == 1 else 2.8, 0])
    width, height = across * panel[0], down * (panel[1] + _CAPTION) + 2 * _CAPTION
    middle = np.array([arrays.x.min(), arrays.y.min()]) + size / 2
    with new_figure(width, height) as figure:
        figure.set_layout_engine("none")
        figure.suptitle(literal(frame.title), y=1 - 0.08 / height, wrap=True)
        drawings = []
        for index in range(count):
            row, column = divmod(index, across)
            bottom = _CAPTION + (down - 1 - row) * (panel[1] + _CAPTION)
            axes = figure.add_axes(
                (column / across, bottom / height, 1 / across, panel[1] / height)
            )
            (left, low), (right, high) = middle - panel / 2 / scale, middle + panel / 2 / scale
            axes.set(xlim=(left, right), ylim=(low, high))
            axes.set_axis_off()
            drawings.append(Drawing(axes, frame, scale))
        yield figure, drawings


class Drawing:
    """One panel that shows a frame."""

    def __init__(self, axes: Axes, frame: Frame, scale: float) -> None:
        self.axes, self.frame, self.arrays = axes, frame, internals(frame).arrays
        self.points = np.hstack([self.arrays.x, self.arrays.y])
        self.along = np.hstack([self.arrays.cos, self.arrays.sin])
        self.labelled = len(self.along) <= MOST_LABELLED
        self.symbols = len(self.along) <= _MOST_DRAWN
        self.point = 1 / (72 * scale)  # in the frame's units of length
        self.zoom = float(np.clip(np.median(self.arrays.L) / self.point / 50, 0.3, 1))
        self.reach = 20 * self.point * max(self.zoom, 0.6)  # of the largest displacement
        self.keys: dict[str, Line2D] = {}

    def members(self, colour: str) -> None:
        """The frame at rest, with its supports and connections."""
        self.lines(list(self.points[self.arrays.ends.T]), colour, 1.6)
        if self.symbols:
            self._connections()
        held = self.arrays.held.any(axis=1) | self.arrays.springs.any(axis=(1, 2))
        for node in np.flatnonzero(held):
            self._support(node)

    def lines(self, curves: list[Floats], colour: str, width: float, name: str = "") -> None:
        lines = LineCollection(
            curves, colors=colour, linewidths=width * self.zoom, capstyle="round"
        )
        self.axes.add_collection(lines, autolim=False)
        if name:
            self.keys[name] = Line2D([], [], color=colour, lw=width, ls="-")

    def displaced(self, curves: list[Floats], name: str) -> None:
        """The members moved by their (points, 2) displacements, of which the largest is 1."""
        self.lines(self.moved(curves), BLUE, 1.8, name)

    def moved(self, curves: list[Floats]) -> list[Floats]:
        pairs = zip(self.points[self.arrays.ends.T], curves, strict=True)
        return [np.linspace(a, b, len(curve)) + self.reach * curve for (a, b), curve in pairs]

    def label_members(
        self, labels: list[str], moved: Floats | None = None, loaded: bool = True
    ) -> None:
        """Text along each member: clear of its load, or else of the way that it has `moved`."""
        if not self.labelled:
            return
        loads = (abs(self.arrays.scaled.along) + abs(self.arrays.constant.along)).sum(axis=(1, 2))
        for index, (label, (cos, sin)) in enumerate(zip(labels, self.along, strict=True)):
            angle = 90 - (90 - np.degrees(np.arctan2(sin, cos))) % 180
            below = np.array([np.sin(np.radians(angle)), -np.cos(np.radians(angle))])
            shift = 0 if moved is None else max(moved[index] @ below, 0) / self.point
            flipped = shift > 2 and not (loaded and loads[index])
            start, end = self.points[self.arrays.ends[:, index]]
            self.axes.annotate(
                literal(label),
                start + (end - start) * (0.4 if cos and sin else 0.5),  # diagonals may cross
                below * (-3 if flipped else 3 + shift),
                textcoords="offset points",
                rotation=angle,
                rotation_mode="anchor",
                ha="center",
                va="bottom" if flipped else "top",
                fontsize=8 if self.zoom == 1 else 6.5,
                bbox=_PAPER,
                zorder=6,
            )

    def loads(self) -> None:
        kinds = (self.arrays.scaled, RED, "load"), (self.arrays.constant, GREY, "constant load")
        for tier, (loads, colour, name) in enumerate(kinds):
            if self.symbols and (loads.nodal.any() or loads.along.any()):
                self.keys[name] = Line2D([], [], color=colour, lw=1, ls="-", marker=">", ms=3)
                self._nodal_loads(loads, colour, tier)
                self._member_loads(loads, colour, tier)

    def legend(self) -> None:
        if self.keys:
            place: dict[str, Any] = {"loc": "lower center", "ncols": len(self.keys), "fontsize": 8}
            spacing: dict[str, Any] = {
                "handlelength": 1.4,
                "columnspacing": 1.2,
                "handletextpad": 0.4,
            }
            self.axes.figure.legend(self.keys.values(), self.keys, **place, **spacing)

    def _at(self, point: Floats, angle: float = 0) -> Transform:
        """Coordinates in points around a place in the frame."""
        local = (
            Affine2D().rotate_deg(angle).scale(self.zoom / 72) + self.axes.figure.dpi_scale_trans
        )
        return local + ScaledTranslation(point[0], point[1], self.axes.transData)  # type: ignore[arg-type]

    def _stroke(self, where: Transform, points: Any, colour: str = INK) -> None:
        x, y = np.transpose(points)
        self.axes.add_line(Line2D(x, y, transform=where, color=colour, lw=0.8 * self.zoom, ls="-"))

    def _connections(self) -> None:
        fixity = self.arrays.fixity[..., 0]
        inset = np.minimum(7 * self.zoom * self.point, self.arrays.L / 4) * self.along
        places = self.points[self.arrays.ends] + np.array([inset, -inset])
        kinds = ("pin", fixity == 0, _HINGE), ("semi-rigid", (fixity > 0) & (fixity < 1), _SPRING)
        for name, chosen, look in kinds:
            if chosen.any():
                self.axes.plot(*places[chosen].T, **(look | {"ms": look["ms"] * self.zoom}))
                self.keys[name] = Line2D([], [], **look)

    def _support(self, node: np.intp) -> None:
        (x, y, rz), springs = self.arrays.held[node], self.arrays.springs[node, :, 0] > 0
        point, (starts, ends) = self.points[node], self.arrays.ends == node
        inward = self.along[starts].sum(axis=0) - self.along[ends].sum(axis=0)
        # The ground lies on the side away from the members.
        side = 90 if inward[0] < -1e-9 else -90
        under = 180 if inward[1] < -0.9 and abs(inward[0]) < 0.5 else 0
        flat = abs(inward[1]) < 0.1 < abs(inward[0])
        if x or y:
            where = self._at(point, side if not y or (x and rz and flat) else under)
            depth = 0 if rz else -10
            if not rz:
                self._stroke(where, _TRIANGLE)
            if not (x and y):  # it slides
                self._stroke(where, [(-9, depth), (9, depth)])
                depth -= 3
            self._ground(where, depth)
        elif rz:
            self._stroke(self._at(point), [(-4, -4), (4, -4), (4, 4), (-4, 4), (-4, -4)])
        for direction, angle in enumerate((side, under)):
            if springs[direction]:
                self._stroke(self._at(point, angle), _ZIGZAG)
                self._ground(self._at(point, angle), -20)
        if springs[2]:
            self._stroke(self._at(point), 8 * _SPIRAL)

    def _ground(self, where: Transform, depth: float) -> None:
        self._stroke(where, [(-9, depth), (9, depth)])
        hatch = [[(x, depth), (x - 3, depth - 4), (np.nan, np.nan)] for x in range(-7, 10, 4)]
        self._stroke(where, np.concatenate(hatch))

    def _arrow(self, tip: Floats, force: Floats, near: float, far: float, colour: str) -> None:
        """An arrow in the direction of `force`, between two distances in points from `tip`."""
        where = self._at(tip, np.degrees(np.arctan2(force[1], force[0])))
        head = [(-near - 4, 2), (-near, 0), (-near - 4, -2)]
        self._stroke(where, [(-far, 0), (-near, 0), *head], colour)

    def _value(self, text: str, place: Floats, away: Floats, distance: float, colour: str) -> None:
        if self.labelled:
            away = away / np.hypot(*away)
            self.axes.annotate(
                text,
                tuple(place),
                distance * self.zoom * away,
                textcoords="offset points",
                ha=("right", "center", "left")[1 + round(away[0])],
                va=("top", "center", "bottom")[1 + round(away[1])],
                fontsize=7,
                color=colour,
            )

    def _nodal_loads(self, loads: Loads, colour: str, tier: int) -> None:
        force, length = self.frame.units or ("", "")
        for node, direction in np.argwhere(loads.nodal[..., 0]):
            size, point = loads.nodal[node, direction, 0], self.points[node]
            if direction == 2:
                turn = np.radians(np.linspace(-60, 200, 30))
                arc = (12 + 4 * tier) * np.column_stack(
                    [np.sign(size) * np.cos(turn), np.sin(turn)]
                )
                self._stroke(
                    self._at(point), [*arc, *(arc[-1] + [(-2, 4), (0, 0), (3, 3.5)])], colour
                )
                text = f"{abs(size):.4g} {force}{length}"
                self._value(text, point, np.array([1.0, 1.0]), 16 + 12 * tier, colour)
                continue
            way = np.sign(size) * np.eye(2)[direction]
            # The arrow stands above the node or outside the frame, clear of the members.
            outside = np.array([0.0, 1.0])
            if direction == 0:
                outside = np.array([1.0 if point[0] > self.points[:, 0].mean() else -1.0, 0.0])
            beside = (
                point
                + tier
                * self.arrays.scaled.nodal[node, direction].any()
                * 8
                * self.point
                * outside[::-1]
            )
            near, far = 3, 22 + 10 * tier
            self._arrow(beside, way, *((near, far) if way @ outside < 0 else (-far, -near)), colour)
            if direction == 0:
                beside, outside, far = (
                    beside + outside * 24 * self.zoom * self.point,
                    np.array([0, 1.0]),
                    1,
                )
            self._value(f"{abs(size):.4g} {force}".strip(), beside, outside, far + 2, colour)

    def _member_loads(self, loads: Loads, colour: str, tier: int) -> None:
        unit = " {}/{}".format(*self.frame.units) if self.frame.units else ""
        for member in np.flatnonzero(loads.along.any(axis=(1, 2))):
            w, (start, end) = loads.along[member, :, 0], self.points[self.arrays.ends[:, member]]
            size, along = np.hypot(*w), self.along[member]
            raised = 20 * tier * self.arrays.scaled.along[member].any()
            normal = np.array([-along[1], along[0]])
            axial = abs(w @ normal) < 0.2 * size  # its arrows would lie on the member
            aside = (6 + raised) * self.point * normal * axial
            count = int(np.clip(self.arrays.L[member, 0] / self.point / 18, 2, 12))
            for t in (np.arange(count) + 0.5) / count:
                self._arrow(start + t * (end - start) + aside, w, 2 + raised, 11 + raised, colour)
            away = normal if axial else -normal * np.sign(w @ normal)
            self._value(
                f"{size:.4g}{unit}",
                (start + end) / 2,
                away,
                13 + 18 * abs(along.prod()) + raised,
                colour,
            )
