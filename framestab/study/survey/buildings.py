"""The models of the built-in families, in kN and m.

Each model follows from its ranges. A name that has one is a parameter, and any other stands for 1.
Floors are numbered i from the lowest, and column lines and bays j from the left:

    H, hi        The story height, and a factor on that of story i.
    Wj           A bay's width.
    Ic, cj, si   A column's I, and factors on it by line and by story.
    taper        A column's I and a diagonal's area go with the floors above, to this power.
    Ib, bi       A beam's I, and a factor on it by floor; in a single story, by bay.
    pj, qi       Factors on the load of each joint, by line and by floor.
    base         The stiffness of each base, in its column's EI/L.
    rk           The fixity of each beam end on a floor, from the left.
    Ad           The area of a diagonal in the first bay of each story.
    leaning, cl  A leaning column's load over all the others', and its I over Ic for each 500 kN.
    w, roof      The load along each beam, and on each column's head.
    gamma, used  A softening connection: EI/L of its beam over R, and w L^2 / 12 over Mu.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from framestab.model.frame import member

Span: TypeAlias = tuple[float, float] | tuple[float, float, str]

_E = 2e8
_SINGLE_STORY_LOAD, _EDGE_LOAD, _INNER_LOAD = 500, 200, 400
_COLUMN_RADIUS, _BEAM_RADIUS = 0.12, 0.17  # of gyration: about those of HEB 280 and IPE 400
_LINK = 6  # the distance to the leaning column
_SOFTENING = {
    "model": "power",
    "R": "E * Ib / (W1 * gamma)",
    "Mu": "w * W1**2 / (12 * used)",
    "n": 1.5,
}


def middle(ranges: Mapping[str, Span]) -> dict[str, float]:
    return {
        name: math.sqrt(span[0] * span[1]) if span[2:] else (span[0] + span[1]) / 2
        for name, span in ranges.items()
    }


@dataclass(frozen=True)
class Building:
    stories: int
    bays: int
    ranges: Mapping[str, Span]
    held: bool = False  # each floor has a support at its left end
    stretches: bool = False  # the members have areas

    def model(self, title: str) -> dict[str, Any]:
        floors, lines = range(1, self.stories + 1), range(1, self.bays + 2)
        model: dict[str, Any] = {
            "title": title,
            "units": {"force": "kN", "length": "m"},
            "parameters": {"E": _E, **middle(self.ranges)},
            "nodes": {f"n{i}_{j}": self._place(i, j) for i in (0, *floors) for j in lines},
            "members": {name: entry for i in floors for name, entry in self._story(i).items()},
            "supports": {f"n0_{j}": self._base(j) for j in lines},
            "loads": [load for i in floors for load in self._loads(i)],
        }
        if self.held:
            model["supports"] |= {f"n{i}_1": {"x": "fixed"} for i in floors}
        if "gamma" in self.ranges:
            model["connections"] = {"plate": _SOFTENING}
        if "leaning" in self.ranges:
            self._add_leaning_column(model)
        return model

    def _times(self, first: object, *names: str) -> str:
        return " * ".join([str(first), *(name for name in names if name in self.ranges)])

    def _place(self, i: int, j: int) -> list[str | float]:
        own = [f"h{k}" for k in range(1, i + 1) if f"h{k}" in self.ranges]
        heights = " + ".join([*own, str(i - len(own))] if len(own) < i else own)
        return [" + ".join(f"W{k}" for k in range(1, j)) or 0, f"H * ({heights})" if i else 0]

    def _column_I(self, i: int, j: int) -> str:
        return self._times("Ic", f"c{j}", f"s{i}") + self._taper(i)

    def _taper(self, i: int) -> str:
        return f" * {self.stories + 1 - i} ** taper" if "taper" in self.ranges else ""

    def _section(self, I: str, radius: float) -> dict[str, str]:
        return {"E": "E", "I": I} | ({"A": f"{I} / {radius}**2"} if self.stretches else {})

    def _story(self, i: int) -> dict[str, Any]:
        members = {}
        for j in range(1, self.bays + 2):
            section = self._section(self._column_I(i, j), _COLUMN_RADIUS)
            members[f"c{i}_{j}"] = member(f"n{i - 1}_{j}", f"n{i}_{j}", **section)
        for j in range(1, self.bays + 1):
            I = self._times("Ib", f"b{j if self.stories == 1 else i}")
            keys = self._section(I, _BEAM_RADIUS) | self._connections(j)
            members[f"b{i}_{j}"] = member(f"n{i}_{j}", f"n{i}_{j + 1}", **keys)
        if "Ad" in self.ranges:
            members[f"d{i}"] = member(
                f"n{i - 1}_1", f"n{i}_2", E="E", A=f"Ad{self._taper(i)}", bar=True
            )
        return members

    def _connections(self, j: int) -> dict[str, Any]:
        if "gamma" in self.ranges:
            return {"start": "plate", "end": "plate"}
        ends = {"start": f"r{2 * j - 1}", "end": f"r{2 * j}"}
        return {end: {"r": name} for end, name in ends.items() if name in self.ranges}

    def _base(self, j: int) -> dict[str, str]:
        spring = f"base * E * {self._column_I(1, j)} / ({self._times('H', 'h1')})"
        return {"x": "fixed", "y": "fixed", "rz": spring}

    def _loads(self, i: int) -> list[dict[str, str]]:
        lines = range(1, self.bays + 2)
        if "w" in self.ranges:
            on_roof = [{"node": f"n{i}_{j}", "fy": "-roof"} for j in lines if i == self.stories]
            return [*({"member": f"b{i}_{j}", "wy": "-w"} for j in lines[:-1]), *on_roof]
        sizes = [_EDGE_LOAD, *[_INNER_LOAD] * (self.bays - 1), _EDGE_LOAD]
        if self.stories == 1:
            sizes = [_SINGLE_STORY_LOAD] * len(lines)
        return [
            {"node": f"n{i}_{j}", "fy": self._times(-size, f"q{i}", f"p{j}")}
            for j, size in zip(lines, sizes, strict=True)
        ]

    def _add_leaning_column(self, model: dict[str, Any]) -> None:
        """It stands for as many gravity columns as its load needs, and may buckle first."""
        last = self.bays + 1
        x = f"{self._place(0, last)[0]} + {_LINK}"
        columns = f"({' + '.join(f'p{j}' for j in range(1, last + 1))}) * leaning"
        model["nodes"] |= {"foot": [x, 0], "head": [x, "H"]}
        model["members"] |= {
            "leaning": member("foot", "head", E="E", I=f"Ic * cl * {columns}"),
            "link": member(f"n1_{last}", "head", E="E", I="Ib", start="pinned", end="pinned"),
        }
        model["supports"]["foot"] = "pinned"
        model["loads"].append({"node": "head", "fy": f"-{_SINGLE_STORY_LOAD} * {columns}"})


def continuous_column(title: str) -> dict[str, Any]:
    """Hellesland and Bjorhovde's (1996) Figure 2, type 1, with each beam as a spring of 2 EI/L.

    g is the lower column's EI/L over a beam's; PL and Q are its P L and P/Pe over the upper one's.
    """
    beam = {"x": "fixed", "rz": "2 / g"}
    return {
        "title": title,
        "parameters": {"g": 1, "PL": 1, "Q": 1},
        "nodes": {"A": [0, 0], "B": [0, 1], "C": [0, 2]},
        "members": {
            "c1": member("A", "B", E=1, I=1, P="PL"),
            "c2": member("B", "C", E=1, I="Q / PL", P=1),
        },
        "supports": {"A": "fixed", "B": beam, "C": beam},
    }
