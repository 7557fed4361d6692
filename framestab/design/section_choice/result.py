"""The result of `choose_section`, and its forms as text and JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from framestab.design.slender_plates import MOST_SLENDER, slender_note
from framestab.model.quantities.units import UnitSystem
from framestab.text import Part, Shown, Table, number

NOT_CHECKED = ("local buckling", "out-of-plane and torsional buckling", "bending")

_NEIGHBOURS = 3  # shown on each side of the chosen shape


@dataclass(frozen=True)
class Candidate:
    """One shape's working, in the units of its `Design`."""

    section: str
    A: float
    r: float
    slenderness: float  # at K = 1
    K: float
    effective_slenderness: float
    strength: float  # phi Pmax/Py
    capacity: float  # phi Pmax
    utilisation: float
    KL_r: float
    slender: tuple[str, ...] | None  # its slender plates; None if the table has no dimensions

    @property
    def passes(self) -> bool:
        return self.utilisation <= 1


@dataclass(frozen=True, repr=False, eq=False)
class Design(Shown):
    """The working for every shape, lightest first, and the first that is enough."""

    candidates: Mapping[str, Candidate]
    combinations: Mapping[str, float]
    axis: str
    rules: Mapping[str, str]
    units: UnitSystem

    @property
    def combination(self) -> str:
        return max(self.combinations, key=self.combinations.__getitem__)

    @property
    def load(self) -> float:
        return self.combinations[self.combination]

    @property
    def section(self) -> str | None:
        """The chosen shape, or None if none is enough."""
        return next((name for name, row in self.candidates.items() if row.passes), None)

    @property
    def nearest(self) -> tuple[Candidate, ...]:
        """The strongest of the lighter shapes, the chosen one, and the next that are enough."""
        rows = list(self.candidates.values())
        enough = [row for row in rows if row.passes]
        lighter = rows[: rows.index(enough[0])] if enough else rows
        close = sorted(lighter, key=lambda row: row.capacity)[-_NEIGHBOURS:]
        return (*(row for row in lighter if row in close), *enough[: _NEIGHBOURS + 1])

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if self.section is not None:
            chosen = self.candidates[self.section]
            if chosen.slender is None:
                notes.append("The table lacks d, bf, tf or tw, so slender plates are not flagged.")
            elif chosen.slender:
                notes.append(slender_note(chosen.section, chosen.slender))
                sound = (
                    n for n, row in self.candidates.items() if row.passes and row.slender == ()
                )
                if other := next(sound, None):
                    notes[-1] += f" The lightest that is enough and has none is {other}."
            if chosen.KL_r > MOST_SLENDER:
                notes.append(f"KL/r is {chosen.KL_r:.0f}, over the usual limit of {MOST_SLENDER}.")
        if self.axis == "strong":
            notes.append("The column must be braced against buckling about its weak axis.")
        if (least := min(self.combinations.values())) < 0:
            notes.append(
                f"A tension of {-least:.5g} {self.units.force} occurs, and is not checked."
            )
        return tuple(notes)

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab design --json` prints it."""
        rows = {row.section: asdict(row) | {"passes": row.passes} for row in self.nearest}
        return {
            "section": self.section,
            "axis": self.axis,
            "load": self.load,
            "combination": self.combination,
            "combinations": dict(self.combinations),
            "working": rows.get(self.section or ""),
            "candidates": list(rows.values()),
            "rules": dict(self.rules),
            "not_checked": list(NOT_CHECKED),
            "units": self.units._asdict(),
            "notes": list(self.notes),
        }

    def _parts(self) -> Iterator[Part]:
        force, length = self.units
        load = f"{self.load:.5g} {force} ({self.combination})"
        if self.section is None:
            best = max(self.nearest, key=lambda row: row.capacity)
            most = f"{best.section}, carries {best.capacity:.5g} {force}"
            yield f"No shape is enough for {load}. The strongest, {most}."
        else:
            capacity = f"{self.candidates[self.section].capacity:.1f} {force}"
            yield f"Use {self.section}: {capacity} about its {self.axis} axis, for {load}."
        if len(self.combinations) > 1:
            totals = [[name, number(total, ".5g")] for name, total in self.combinations.items()]
            yield Table(["combination", f"load ({force})"], totals)
        header = ["shape", f"r ({length})", "lambda0", "K", "lambda", "phi P/Py"]
        table = Table([*header, f"phi P ({force})", "used", ""], [*map(self._row, self.nearest)])
        yield (
            [table, "* has a slender plate"] if any(row.slender for row in self.nearest) else table
        )
        rules = [f"{name}: {rule}." for name, rule in self.rules.items()]
        yield [*rules, f"Not checked: {', '.join(NOT_CHECKED)}."]
        yield from self.notes

    def _row(self, row: Candidate) -> list[str]:
        ratios = row.slenderness, row.K, row.effective_slenderness, row.strength
        return [
            f"{row.section}*" if row.slender else row.section,
            number(row.r, "#.3g"),
            *(number(ratio, ".3f") for ratio in ratios),
            number(row.capacity, ".1f"),
            number(row.utilisation, ".1%"),
            "use" if row.section == self.section else "ok" if row.passes else "fails",
        ]
