"""The families of frames: a model file each, and the ranges from which its parameters come."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import framestab

Span: TypeAlias = tuple[float, float] | tuple[float, float, str]


@dataclass(frozen=True)
class Family:
    name: str
    description: str
    model: str
    ranges: Mapping[str, Span]
    seed: int
    braced: bool = False

    @property
    def nonlinear(self) -> bool:
        return self.model == "softening"

    @property
    def count(self) -> int:
        """Each nonlinear frame follows a loading path, and costs as much as a thousand others."""
        return 512 if self.nonlinear else 10_240

    def frame(self) -> framestab.Frame:
        """A braced family has each floor held sideways at its left end."""
        frame = framestab.load(Path(__file__).parent / f"{self.model}.toml")
        data = frame.to_dict()
        if self.braced:
            left_ends = [node for node, (x, y) in frame.nodes.items() if x == 0 and y > 0]
            data["supports"] = {node: {"x": "fixed"} for node in left_ends} | data["supports"]
        return framestab.load(data)


def _each(prefix: str, count: int, span: Span) -> dict[str, Span]:
    return {f"{prefix}{number}": span for number in range(1, count + 1)}


_UNEVEN: Span = (0.5, 2, "log")
# R L / EI from about 0.5 to 25, which EN 1993-1-8 classes as semi-rigid in an unbraced frame.
_SEMI_RIGID: Span = (0.15, 0.9)


def _common(bays: int) -> dict[str, Span]:
    sizes: dict[str, Span] = {"Ic": (5e-5, 2e-4, "log"), "Ib": (1.5e-4, 1e-3, "log")}
    return {"H": (3, 5), **sizes, "base": (0.1, 30, "log"), **_each("W", bays, (5, 10))}


def _one_story(bays: int) -> dict[str, Span]:
    columns = _each("c", bays + 1, _UNEVEN) | _each("p", bays + 1, _UNEVEN)
    return _common(bays) | columns | _each("b", bays, _UNEVEN)


_ONE = _one_story(3)
_ONE_SEMI = _ONE | _each("r", 6, _SEMI_RIGID)
_LEANING = _one_story(2) | _each("r", 4, (0.5, 1)) | {"leaning": (0.25, 4, "log")}

# An ordinary building: a stiffer middle column, a taller first story and a lighter roof.
_FOUR = _common(2) | _each("p", 3, (0.8, 1.25, "log"))
_FOUR |= {"taper": (0, 1), "c2": (1, 2), "h1": (1, 1.3), "b4": (0.5, 1), "q4": (0.5, 1)}
_FOUR_SEMI = _FOUR | _each("r", 4, _SEMI_RIGID)
_ABRUPT = _FOUR | _each("h", 4, (0.8, 1.5, "log"))
_ABRUPT |= _each("s", 4, _UNEVEN) | _each("b", 4, _UNEVEN) | _each("q", 4, _UNEVEN)
_SOFT = _common(1)
_SOFT |= {"w": (10, 30), "roof": (0, 200), "gamma": (0.02, 1, "log"), "used": (0.2, 1)}
# Hellesland and Bjorhovde's own frame, over the range that they call practical.
_COLUMN: dict[str, Span] = {"g": (0.1, 10, "log"), "PL": (1, 2), "Q": _UNEVEN}
_THEIRS = "../hellesland_bjorhovde/two-story"

FAMILIES = {
    family.name: family
    for family in (
        Family("one-rigid", "Unbraced, one story, rigid", "one-story", _ONE, 1),
        Family("one-semi", "Unbraced, one story, semi-rigid", "one-story", _ONE_SEMI, 2),
        Family("one-leaning", "Unbraced, one story, leaning column", "leaning", _LEANING, 3),
        Family("four-rigid", "Unbraced, four stories, rigid", "four-story", _FOUR, 4),
        Family("four-semi", "Unbraced, four stories, semi-rigid", "four-story", _FOUR_SEMI, 5),
        Family("four-abrupt", "Unbraced, four stories, abrupt", "four-story", _ABRUPT, 6),
        Family("braced-column", "Braced, a continuous column", _THEIRS, _COLUMN, 13, True),
        Family("braced-one", "Braced, one story, rigid", "one-story", _ONE, 7, True),
        Family("braced-rigid", "Braced, four stories, rigid", "four-story", _FOUR, 8, True),
        Family(
            "braced-semi", "Braced, four stories, semi-rigid", "four-story", _FOUR_SEMI, 9, True
        ),
        Family("braced-abrupt", "Braced, four stories, abrupt", "four-story", _ABRUPT, 10, True),
        Family("soft", "Unbraced, two stories, softening", "softening", _SOFT, 11),
        Family("braced-soft", "Braced, two stories, softening", "softening", _SOFT, 12, True),
    )
}
