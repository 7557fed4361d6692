"""The result of `compare`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from framestab.analysis.buckling.result import Buckling
from framestab.methods.frame_view.joint_classes import JointClass
from framestab.study.comparison import tables
from framestab.study.comparison.scores import MethodResult
from framestab.text import Block, Shown, Table, listed, number

_KEYS = ("applies", "notes", "load_factor", "error", "governing_K_error", "K", "K_error")


class Story(NamedTuple):
    """The columns under one floor, and those of them that lean on the others."""

    braced: bool
    columns: tuple[str, ...]
    leaning: tuple[str, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Shown):
    """Approximate methods beside the exact answer for one frame. It prints as a table.

    Attributes:
        exact: What `buckle` gives.
        methods: Each method's `MethodResult`, by its label.
        stories: From the lowest: whether each is `braced`, its `columns` and the `leaning` ones.
        connections: The classes of each beam connection.
        connection_notes: The conditions of those classes.

    Examples:
        >>> import framestab
        >>> comparison = framestab.compare(framestab.load("two-bay"), "story-2")
        >>> round(comparison.methods["story-2"].load_factor, 3), comparison.stories[0].columns
        (7.564, ('c1', 'c2', 'c3'))
    """

    exact: Buckling
    methods: Mapping[str, MethodResult]
    stories: tuple[Story, ...]
    connections: Mapping[str, JointClass]
    connection_notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings about the model, and the notes on the exact answer."""
        return self.exact.notes

    def to_dict(self, working: bool = False) -> dict[str, Any]:
        """The result as `framestab compare --json` prints it."""
        keys = [*_KEYS, "limit_error", *(["working"] if working else [])]
        methods = {
            label: {key: getattr(m, key) for key in keys}
            | {"reference": m.reference and m.reference.load_factor}
            for label, m in self.methods.items()
        }
        rest = {
            "notes": self.notes,
            "methods": methods,
            "stories": self.stories,
            "connections": self.connections,
            "connection_notes": self.connection_notes,
        }
        return {"exact": self.exact.to_dict()} | plain_data(rest)

    def rows(self) -> Iterator[tuple[object, ...]]:
        """A header, and a row for each method and member."""
        yield "method", "member", "load_factor", "error", "K", "K_error", "notes", "governs"
        exact, notes = self.exact, " ".join(self.exact.notes)
        for name, K in exact.K.items():
            yield "exact", name, exact.load_factor, None, K, None, notes, exact.governs[name]
        for label, m in self.methods.items():
            for name in m.K or [""]:
                values = m.load_factor, m.error, m.K.get(name), m.K_error.get(name)
                taking_part = m.reference and m.reference.governs.get(name)
                yield label, name, *values, " ".join(m.notes), taking_part

    def table(self) -> Table:
        """A row for each method, for `framestab.save_table` to write as LaTeX, Markdown or CSV."""
        return tables.for_print(self.exact, self.methods)

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.methods)} methods, exact {number(self.exact.load_factor)}>"

    def _parts(self) -> list[Block]:
        return tables.summary(self.exact, self.methods)


def frame_as_read(comparison: Comparison) -> list[Block]:
    """The stories that the methods found, and the classes of the connections."""
    blocks: list[Block] = [
        f"Story {index}, {'braced' if story.braced else 'sway'}: {listed(story.columns)}"
        + (f"; leaning: {listed(story.leaning)}" if story.leaning else "")
        for index, story in enumerate(comparison.stories, 1)
    ]
    if classes := comparison.connections.items():
        rows = [[name, number(ratio, ".4g"), en, aisc] for name, (ratio, en, aisc) in classes]
        blocks.append(Table(["connection", "RL/EI", "EN 1993-1-8", "AISC"], rows))
    return [*blocks, *comparison.connection_notes]


def plain_data(value: Any) -> Any:
    """Named tuples as tables, and None for a number that JSON cannot hold."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
