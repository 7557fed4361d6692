"""A family of frames is a model and the ranges of its parameters. These are the built-in ones."""

import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from framestab.errors import ModelError, Problem, unknown
from framestab.model.frame import Frame
from framestab.study.survey.buildings import Building, Span, continuous_column
from framestab.study.sweeps.inputs.frames import Source
from framestab.study.sweeps.inputs.many_models import frames_of
from framestab.text import quoted

LOW, TALL = "one story, sway", "several stories, sway"
HELD, DIAGONALS, SOFTENING = "braced by supports", "braced by diagonals", "softening connections"


@dataclass(frozen=True, eq=False)
class Family:
    """Frames for `survey`: a model, and the ranges from which its parameters are drawn.

    Args:
        name: Its name in the results.
        model: A model, or a function that makes frames, as in `sweep`.
        ranges: For each parameter, (low, high) or (low, high, "log").
        group: Families of one group are ranked together. By default each stands alone.

    Examples:
        >>> Family("portals", "portal", {"r": (0.1, 1)}).frame(r=0.5).parameters["r"]
        0.5
    """

    name: str
    model: Source = field(repr=False)
    ranges: Mapping[str, Sequence[Any]] = field(repr=False)
    group: str = ""

    @staticmethod
    def named(name: str) -> "Family":
        """A built-in family, whose `model` and `ranges` also serve `sweep` and `worst`."""
        if name not in built_in():
            raise ModelError(unknown("family", str(name), built_in()).at("families"))
        return built_in()[name]

    def frame(self, /, **parameters: float) -> Frame:
        """The frame with these values."""
        return frames_of(self.model).frame_at(parameters)

    def __reduce__(self) -> tuple[Callable[[bytes], "Family"], tuple[bytes]]:
        """By value, since the model may be a lambda or a notebook's function."""
        import cloudpickle

        return _unpickled, (cloudpickle.dumps(vars(self)),)


def _unpickled(data: bytes) -> Family:
    return Family(**pickle.loads(data))


def chosen_families(choices: str | Family | Iterable[str | Family] | None) -> list[Family]:
    """By default those with linear connections; "all" adds the slow ones that soften."""
    if choices is None:
        return [family for family in built_in().values() if family.group != SOFTENING]
    families: dict[str, Family] = {}
    for choice in [choices] if isinstance(choices, str | Family) else choices:
        own = [choice] if isinstance(choice, Family) else []
        for family in own or (
            built_in().values() if choice == "all" else [Family.named(str(choice))]
        ):
            if families.setdefault(family.name, family) is not family:
                cause = f"two families are called {quoted(family.name)}"
                raise ModelError(Problem("families", cause, "Give each its own name."))
    if not families:
        raise ModelError(Problem("families", "none is given", "Name one or more."))
    return list(families.values())


def _each(prefix: str, count: int, span: Span) -> dict[str, Span]:
    return {f"{prefix}{number}": span for number in range(1, count + 1)}


_UNEVEN: Span = (0.5, 2, "log")
# R L / EI from about 0.5 to 25, which EN 1993-1-8 classes as semi-rigid in an unbraced frame.
_SEMI_RIGID: Span = (0.15, 0.9)


def _sizes(bays: int) -> dict[str, Span]:
    sections: dict[str, Span] = {"Ic": (5e-5, 2e-4, "log"), "Ib": (1.5e-4, 1e-3, "log")}
    return {"H": (3, 5), **sections, "base": (0.1, 30, "log"), **_each("W", bays, (5, 10))}


def _one_story(bays: int) -> dict[str, Span]:
    columns = _each("c", bays + 1, _UNEVEN) | _each("p", bays + 1, _UNEVEN)
    return _sizes(bays) | columns | _each("b", bays, _UNEVEN)


def _ordinary(stories: int) -> dict[str, Span]:
    """Two bays, with a stiffer middle column, a taller first story and a lighter roof."""
    shape: dict[str, Span] = {"taper": (0, 1), "c2": (1, 2), "h1": (1, 1.3)}
    roof: dict[str, Span] = {f"b{stories}": (0.5, 1), f"q{stories}": (0.5, 1)}
    return _sizes(2) | _each("p", 3, (0.8, 1.25, "log")) | shape | roof


@cache
def built_in() -> dict[str, Family]:
    one, four, eight, twelve = _one_story(3), _ordinary(4), _ordinary(8), _ordinary(12)
    semi = _each("r", 4, _SEMI_RIGID)
    leaning = _one_story(2) | _each("r", 4, (0.5, 1))
    leaning |= {"leaning": (0.25, 4, "log"), "cl": (0.15, 1, "log")}
    abrupt = four | _each("h", 4, (0.8, 1.5, "log"))
    abrupt |= _each("s", 4, _UNEVEN) | _each("b", 4, _UNEVEN) | _each("q", 4, _UNEVEN)
    diagonals: dict[str, Span] = semi | {"Ad": (5e-4, 5e-3, "log")}
    soft: dict[str, Span] = _sizes(1)
    soft |= {
        "w": (10, 30),
        "roof": (0, 200),
        "gamma": (0.02, 1, "log"),
        "used": (0.2, 1),
    }
    buildings = [
        ("one-rigid", "One story, rigid", LOW, Building(1, 3, one)),
        (
            "one-semi",
            "One story, semi-rigid",
            LOW,
            Building(1, 3, one | _each("r", 6, _SEMI_RIGID)),
        ),
        ("one-leaning", "One story, leaning column", LOW, Building(1, 2, leaning)),
        ("four-rigid", "Four stories, rigid", TALL, Building(4, 2, four)),
        ("four-semi", "Four stories, semi-rigid", TALL, Building(4, 2, four | semi)),
        ("four-abrupt", "Four stories, abrupt", TALL, Building(4, 2, abrupt)),
        (
            "eight-semi",
            "Eight stories, semi-rigid",
            TALL,
            Building(8, 2, eight | semi, stretches=True),
        ),
        ("twelve-rigid", "Twelve stories, rigid", TALL, Building(12, 2, twelve, stretches=True)),
        ("braced-one", "Braced, one story, rigid", HELD, Building(1, 3, one, held=True)),
        ("braced-rigid", "Braced, four stories, rigid", HELD, Building(4, 2, four, held=True)),
        (
            "braced-semi",
            "Braced, four stories, semi-rigid",
            HELD,
            Building(4, 2, four | semi, held=True),
        ),
        ("braced-abrupt", "Braced, four stories, abrupt", HELD, Building(4, 2, abrupt, held=True)),
        (
            "diagonals-four",
            "Diagonals, four stories",
            DIAGONALS,
            Building(4, 2, four | diagonals, stretches=True),
        ),
        (
            "diagonals-twelve",
            "Diagonals, twelve stories",
            DIAGONALS,
            Building(12, 2, twelve | diagonals, stretches=True),
        ),
        ("soft", "Two stories, softening", SOFTENING, Building(2, 1, soft)),
        (
            "braced-soft",
            "Braced, two stories, softening",
            SOFTENING,
            Building(2, 1, soft, held=True),
        ),
    ]
    families = [
        Family(name, b.model(title), b.ranges, group) for name, title, group, b in buildings
    ]
    # Hellesland and Bjorhovde's own frame, over the range that they call practical.
    practical = {"g": (0.1, 10, "log"), "PL": (1, 2), "Q": _UNEVEN}
    column = Family(
        "braced-column", continuous_column("Braced, a continuous column"), practical, HELD
    )
    order = [LOW, TALL, HELD, DIAGONALS, SOFTENING]
    return {f.name: f for f in sorted([column, *families], key=lambda f: order.index(f.group))}
