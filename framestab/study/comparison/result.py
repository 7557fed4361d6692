"""The result of `compare`, and its forms as text, HTML, JSON and rows of a table."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from framestab.analysis.buckling.result import Buckling
from framestab.methods.frame_view.joint_classes import JointClass
from framestab.text import Block, Shown, Table, listed, number

UNSAFE = 0.005  # percent; a smaller error prints as 0.00, and is not marked
_K_COLUMNS = 12  # members up to which the summary lists each one's K


class Story(NamedTuple):
    braced: bool
    columns: tuple[str, ...]
    leaning: tuple[str, ...]


class Step(NamedTuple):
    """One table of a method's working: for each heading, a value for each column or story."""

    kind: str
    values: Mapping[str, Mapping[str, float | None]]


@dataclass(frozen=True)
class MethodResult:
    """Errors are in percent. A positive `error` is unsafe, and so is a negative `K_error`.

    `reference` is the exact answer that they are measured from. It is that of the comparison,
    unless the method takes nonlinear connections at a load level.
    """

    load_factor: float | None = None
    error: float | None = None
    K: Mapping[str, float | None] = field(default_factory=dict)
    K_error: Mapping[str, float | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    reference: Buckling | None = field(default=None, repr=False, compare=False)
    working: tuple[Step, ...] = field(default=(), repr=False)

    @property
    def applies(self) -> bool:
        return self.load_factor is not None

    @property
    def worst_K(self) -> tuple[str, float] | None:
        """The member whose K is the most unsafe, or the least safe, with its error."""
        known = [(name, error) for name, error in self.K_error.items() if error is not None]
        return min(known, key=lambda pair: round(pair[1], 8), default=None)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Shown):
    exact: Buckling
    methods: Mapping[str, MethodResult]
    stories: tuple[Story, ...]  # from the lowest
    connections: Mapping[str, JointClass]

    def to_dict(self, working: bool = False) -> dict[str, Any]:
        """The result as `framestab compare --json` prints it."""
        keys = ["applies", "notes", "load_factor", "error", "K", "K_error", *["working"] * working]
        methods = {
            label: {key: getattr(m, key) for key in keys}
            | {"reference": m.reference and m.reference.load_factor}
            for label, m in self.methods.items()
        }
        rest = {"methods": methods, "stories": self.stories, "connections": self.connections}
        return {"exact": self.exact.to_dict()} | plain_data(rest)

    def rows(self) -> Iterator[tuple[object, ...]]:
        """A header, and a row for each method and member."""
        yield "method", "member", "load_factor", "error", "K", "K_error", "notes"
        for member, K in self.exact.K.items():
            yield "exact", member, self.exact.load_factor, None, K, None, " ".join(self.exact.notes)
        for label, m in self.methods.items():
            for name in m.K or [""]:
                values = m.load_factor, m.error, m.K.get(name), m.K_error.get(name)
                yield label, name, *values, " ".join(m.notes)

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.methods)} methods, exact {number(self.exact.load_factor)}>"

    def _parts(self, most_K: int = _K_COLUMNS) -> list[Block]:
        if self.exact.load_factor is None:
            return list(self.exact.notes)
        rows, K = [], []
        for reference, methods in self._by_reference().items():
            kind = "exact" if reference is self.exact else "exact, frozen"
            rows.append([kind, number(reference.load_factor, "#.5g"), "", "", ""])
            K.append((kind, reference.K))
            for label, m in methods.items():
                name, worst = m.worst_K or ("", None)
                factor = number(m.load_factor, "#.5g")
                rows.append([label, factor, _marked(m.error, 1), _marked(worst, -1), name])
                K.append((label, m.K))
        header = ["method", "load factor", "error %  ", "worst K %  ", "in"]
        blocks: list[Block] = [Table(header, rows)]
        if first := next((m for m in self.methods.values() if m.applies), None):
            blocks.append("! marks an unsafe error: a load factor too high, or a K too low.")
            names = [name for name in first.K if self.exact.K[name] is not None]
            if 0 < len(names) <= most_K:
                rows = [[label, *(number(own[n], ".3f") for n in names)] for label, own in K]
                blocks.append(Table(["K", *names], rows))
        return blocks + list(self.exact.notes) + self._notes()

    def _by_reference(self) -> dict[Buckling, dict[str, MethodResult]]:
        """The methods that apply, under the exact answer that each is measured from."""
        found: dict[Buckling, dict[str, MethodResult]] = {self.exact: {}}
        for label, m in self.methods.items():
            if m.reference:
                found.setdefault(m.reference, {})[label] = m
        return found

    def _notes(self) -> list[Block]:
        """Each note once, with the methods that it belongs to."""
        owners: dict[str, list[str]] = {}
        for label, m in self.methods.items():
            for note in m.notes:
                owners.setdefault(note, []).append(label)
        return [f"{', '.join(labels)}: {note}" for note, labels in owners.items()]

    def _reading(self) -> list[Block]:
        """How the frame was read."""
        blocks: list[Block] = [
            f"Story {index}, {'braced' if story.braced else 'sway'}: {listed(story.columns)}"
            + (f"; leaning: {listed(story.leaning)}" if story.leaning else "")
            for index, story in enumerate(self.stories, 1)
        ]
        rows = [
            [n, number(ratio, ".4g"), en, aisc] for n, (ratio, en, aisc) in self.connections.items()
        ]
        return blocks + [Table(["connection", "RL/EI", "EN 1993-1-8", "AISC"], rows)] * bool(rows)

    def _working(self, label: str) -> list[Block]:
        """A method's tables, with each symbol's source listed once beneath them."""
        blocks: list[Block] = []
        sources: dict[str, dict[str, None]] = {}
        for kind, values in self.methods[label].working:
            symbols = []
            for heading in values:
                symbol, _, source = heading.partition(" (")
                symbols.append(symbol)
                if source:
                    sources.setdefault(source[:-1], {})[symbol] = None
            names = next(iter(values.values()), {})
            rows = [[n, *(number(column[n], ".5g") for column in values.values())] for n in names]
            blocks.append(Table([kind, *symbols], rows))
        key = "; ".join(f"{', '.join(symbols)}: {source}" for source, symbols in sources.items())
        return blocks + [f"{key}."] * bool(key)


def _marked(error: float | None, unsafe_sign: int) -> str:
    if error is None:
        return "-  "
    text = "0.00" if abs(error) < UNSAFE else f"{error:+.2f}"
    return f"{text} {'!' if unsafe_sign * error >= UNSAFE else ' '}"


def plain_data(value: Any) -> Any:
    """Named tuples as tables, and None for a number that JSON cannot hold."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
