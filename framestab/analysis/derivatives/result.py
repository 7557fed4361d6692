"""The result of `sensitivity`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from framestab.analysis.derivatives.changes import STIFFNESSES
from framestab.model.frame import Frame
from framestab.text import Part, Shown, Table, number

_LISTED = 20  # stiffnesses in the table
_NOTHING = 1e-9  # a derivative that rounding could give
_WORDS = {
    "start": "connection at start",
    "end": "connection at end",
    "x": "spring in x",
    "y": "spring in y",
    "rz": "spring in rz",
}


class Stiffness(NamedTuple):
    """One entry of a ranking.

    Attributes:
        name: Of the member, or of the support's node.
        key: "I", "A", "As", "start" or "end" of a member; "x", "y" or "rz" of a support.
        value: d ln factor / d ln stiffness.
    """

    name: str
    key: str
    value: float


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Shown):
    """The derivatives of a frame's critical load factor.

    Each is None if the frame has no critical load, or a multiple one.

    Attributes:
        frame: The frame that was analysed.
        load_factor: Its lowest critical factor.
        multiplicity: How many modes have that factor.
        members: For each member, d ln factor / d ln stiffness of its "I", "A" and "As", and of
            the connections at its "start" and "end". It is zero for a stiffness that the member
            lacks, and for a pin or a rigid joint.
        supports: The same for "x", "y" and "rz" of each support that has a spring.
        parameters: d factor / d parameter, with the parameter in the model's units.
        notes: Warnings about the model, and how far the derivatives hold.

    Examples:
        >>> import framestab
        >>> result = framestab.sensitivity(framestab.load("two-bay"))
        >>> round(sum(entry.value for entry in result.ranking), 6)
        1.0
    """

    frame: Frame
    load_factor: float | None
    multiplicity: int
    members: Mapping[str, Mapping[str, float | None]]
    supports: Mapping[str, Mapping[str, float | None]]
    parameters: Mapping[str, float | None]
    notes: tuple[str, ...]

    @cached_property
    def ranking(self) -> tuple[Stiffness, ...]:
        """The stiffnesses that have any effect, from the one that raises the factor most."""
        entries = (
            Stiffness(name, key, value)
            for table in (self.members, self.supports)
            for name, values in table.items()
            for key, value in values.items()
            if value is not None and abs(value) > _NOTHING
        )
        return tuple(sorted(entries, key=lambda entry: -round(entry.value, 8)))

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab sensitivity --json` prints it."""
        return {
            "load_factor": self.load_factor,
            "multiplicity": self.multiplicity,
            "units": self.frame.units and self.frame.units._asdict(),
            "parameters": dict(self.parameters),
            "members": {name: dict(values) for name, values in self.members.items()},
            "supports": {name: dict(values) for name, values in self.supports.items()},
            "notes": list(self.notes),
        }

    def rows(self) -> list[list[Any]]:
        """A header and every derivative, as `framestab sensitivity --csv` writes them."""
        rows: list[list[Any]] = [["kind", "name", "stiffness", "derivative", "relative"]]
        rows += [
            [kind, name, key, None, value]
            for kind, table in (("member", self.members), ("support", self.supports))
            for name, values in table.items()
            for key, value in values.items()
        ]
        return rows + [["parameter", name, None, *both] for name, _, *both in self._parameters()]

    def _parameters(self) -> Iterator[tuple[str, float, float | None, float | None]]:
        """Each one's name, value, derivative, and d ln factor / d ln parameter."""
        for name, value in self.frame.parameters.items():
            rate = self.parameters[name]
            relative = rate * value / self.load_factor if rate and self.load_factor else rate
            yield name, value, rate, relative

    def _parts(self) -> Iterator[Part]:
        if self.load_factor is None:
            yield "No critical load"
        else:
            yield f"Critical load factor {number(self.load_factor)}"
        if self.multiplicity == 1:
            yield from self._stiffness_parts()
            if self.parameters:
                header = ["parameter", "value", "d factor / d parameter", "% for 1 %"]
                styles = (".6g", ".6g", ".4f")
                rows = [[name, *map(number, rest, styles)] for name, *rest in self._parameters()]
                yield Table(header, rows)
        yield from self.notes

    def _stiffness_parts(self) -> Iterator[Part]:
        by_size = sorted(self.ranking, key=lambda entry: -round(abs(entry.value), 8))
        shown, rest = set(by_size[:_LISTED]), by_size[_LISTED:]
        rows = [
            [entry.name, _WORDS.get(entry.key, entry.key), number(entry.value, ".4f")]
            for entry in self.ranking
            if entry in shown
        ]
        if rest:
            rows.append([f"{len(rest)} others", "", number(sum(e.value for e in rest), ".4f")])
        yield Table(["member or support", "stiffness", "% for 1 %"], rows)
        sums = dict.fromkeys(("I", "A", "As", "connections", "springs"), 0.0)
        for _, key, value in self.ranking:
            group = "connections" if key in STIFFNESSES else "springs"
            sums[key if key in sums else group] += value
        together = ", ".join(f"{key} {number(x, '.4f')}" for key, x in sums.items() if x)
        yield (
            '"% for 1 %" is the percentage by which the factor rises if that stiffness alone rises '
            f"by 1 %. Sums over the frame: {together or 'none'}."
        )
