"""The result of `check`, and its forms as text and JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from framestab.design.section_choice.result import NOT_CHECKED
from framestab.model.frame import Frame
from framestab.text import Part, Shown, Table, listed, number


@dataclass(frozen=True)
class MemberCheck:
    """A compressed member under the combination that uses most of its strength."""

    combination: str | None
    compression: float
    tau_b: float
    K: float
    slenderness: float  # sqrt(Py/Pe) at that K
    capacity: float  # with the curve's resistance factor
    utilisation: float


@dataclass(frozen=True, repr=False, eq=False)
class Check(Shown):
    """The axial strength of a frame's compressed members."""

    frame: Frame
    members: Mapping[str, MemberCheck]
    unchecked: Mapping[str, str]  # compressed members, each with the reason
    stable: bool  # under the loads of every combination
    rules: Mapping[str, str]
    notes: tuple[str, ...]

    @property
    def governing(self) -> str | None:
        """The member with the highest utilisation."""
        return max(self.members, key=lambda name: self.members[name].utilisation, default=None)

    @property
    def utilisation(self) -> float | None:
        return None if self.governing is None else self.members[self.governing].utilisation

    @property
    def passes(self) -> bool | None:
        """None if nothing fails, but a compressed member could not be checked."""
        if not self.stable or (self.utilisation or 0) > 1:
            return False
        return None if self.unchecked else True

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab check --json` prints it."""
        return {
            "passes": self.passes,
            "stable": self.stable,
            "governing": self.governing,
            "utilisation": self.utilisation,
            "members": {name: asdict(member) for name, member in self.members.items()},
            "unchecked": dict(self.unchecked),
            "rules": dict(self.rules),
            "not_checked": list(NOT_CHECKED),
            "units": self.frame.units and self.frame.units._asdict(),
            "notes": list(self.notes),
        }

    def _parts(self) -> Iterator[Part]:
        verdict = {True: "Passes", False: "Fails", None: "Incomplete"}[self.passes]
        if not self.stable:
            yield "Fails: the frame buckles before it carries its loads."
        elif self.governing is not None:
            yield f"{verdict}: {self.governing} governs, at {self.utilisation:.1%} of its strength."
        else:
            yield "No member could be checked." if self.unchecked else "No member is compressed."
        if self.members:
            yield self._table()
        for reason in dict.fromkeys(self.unchecked.values()):
            names = listed(name for name, why in self.unchecked.items() if why == reason)
            yield f"Compressed, but not checked for want of {reason}: {names}."
        rules = [f"{name}: {rule}." for name, rule in self.rules.items()]
        yield [*rules, f"Not checked: {', '.join(NOT_CHECKED)}."]
        yield from self.notes

    def _table(self) -> Table:
        unit = f" ({self.frame.units.force})" if self.frame.units else ""
        rows = self.members.values()
        columns = {
            "member": list(self.members),
            "under": [row.combination or "" for row in rows],
            f"P{unit}": [number(row.compression, ".4g") for row in rows],
            "tau_b": [number(row.tau_b, ".3f") for row in rows],
            "K": [number(row.K, ".3f") for row in rows],
            "lambda": [number(row.slenderness, ".3f") for row in rows],
            "capacity": [number(row.capacity, ".4g") for row in rows],
            "used": [number(row.utilisation, ".1%") for row in rows],
            "": ["ok" if row.utilisation <= 1 else "fails" for row in rows],
        }
        if not self.frame.combinations:
            del columns["under"]
        if "Stiffness" not in self.rules:
            del columns["tau_b"]
        return Table(list(columns), list(zip(*columns.values(), strict=True)))
