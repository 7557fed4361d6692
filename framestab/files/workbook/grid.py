"""The header and the rows of values in one sheet, among its titles, remarks and totals."""

import math
import re
from collections.abc import Set
from dataclasses import dataclass
from itertools import islice
from typing import Any

from framestab.errors import Mistake, Problem
from framestab.files.habits import (
    COMMENT,
    HEADER_WITHIN,
    TOTAL,
    Heading,
    read_heading,
    units_in_row,
)
from framestab.files.workbook.cells import Percentage, Row, Sheet, Unusable
from framestab.files.workbook.layout import CONTINUED, LAYOUTS, NAME, REMARKS, meaning
from framestab.model.quantities.units import UnitSystem, read_quantity, read_unit
from framestab.text import quoted

_LOAD_LABELS = (NAME, "id", "no", "no.")  # which people give loads, though these need none


@dataclass
class Grid:
    sheet: Sheet
    top: int  # the header's row
    headings: dict[int, Heading]  # by column
    rows: dict[int, Row]  # below the header

    def column(self, *keys: str) -> int | None:
        """The column of the first of these keys that there is."""
        found = (c for key in keys for c, h in self.headings.items() if h.name.casefold() == key)
        return next(found, None)


def name_headings(table: str) -> tuple[str, ...]:
    """What may stand above the names of a table's entries."""
    if table == "loads":
        return ()
    own = {"supports": ("node", "support"), "units": ("quantity",)}
    return (NAME, *own.get(table, (table.removesuffix("s"),)), "key", "id")


def find_header(sheet: Sheet, table: str) -> tuple[int, int]:
    """The row with the most of the table's usual keys, and how many it has."""
    known = {*map(str.casefold, LAYOUTS[table].keys), *name_headings(table), "value"}

    def merit(number: int) -> tuple[int, int, int]:
        texts = {cell.strip() for cell in sheet.rows[number].values() if isinstance(cell, str)}
        keys = {read_heading(text).name.casefold() for text in texts}
        return len(keys & known), len(sheet.rows[number]), -number

    top = max(islice(sheet.rows, HEADER_WITHIN), key=merit)
    return top, merit(top)[0]


def read_grid(sheet: Sheet, table: str, top: int, problems: list[Problem]) -> Grid:
    rows = {n: row for n, row in sheet.rows.items() if n > top and not _is_comment(row)}
    grid = Grid(sheet, top, {}, rows)
    for column, cell in sheet.rows[top].items():
        if isinstance(cell, Unusable):
            problems.append(Problem(sheet.place(top, column), cell.cause, cell.remedy))
        text = str(cell).strip()
        heading = read_heading(text)
        if table == "combinations" and heading.unit not in ("", CONTINUED):
            heading = Heading(text, "")  # a load case, such as "wind (left)"
        remarks = (*REMARKS, *_LOAD_LABELS) if table == "loads" else REMARKS
        if heading.unit == CONTINUED or heading.name.casefold() in remarks:
            _merge_column(grid, column, heading)
            continue
        if any(heading.name == other.name for other in grid.headings.values()):
            cause = f"two columns hold {quoted(heading.name)}"
            problems.append(Problem(sheet.place(top, column), cause, "Remove or rename one."))
        grid.headings[column] = heading
    grid.rows = {number: row for number, row in rows.items() if row}
    if not LAYOUTS[table].settings:
        _take_units_and_totals(grid, table)
    stray = {c: n for n, row in reversed(grid.rows.items()) for c in row if c not in grid.headings}
    for column, number in stray.items():
        remedy = 'Give its column a key, or the heading "notes".'
        problems.append(Problem(sheet.place(number, column), "this is under no heading", remedy))
    return grid


def _is_comment(row: Row) -> bool:
    first = next(iter(row.values()))
    return isinstance(first, str) and bool(COMMENT.match(first))


def _merge_column(grid: Grid, column: int, heading: Heading) -> None:
    """Join a continued text to its beginning, and drop a remark."""
    first = next((c for c, other in grid.headings.items() if other.name == heading.name), None)
    for row in grid.rows.values():
        rest = row.pop(column, None)
        if rest is not None and first is not None:
            row[first] = f"{row.get(first, '')}{rest}"


def _take_units_and_totals(grid: Grid, table: str) -> None:
    anchors = LAYOUTS[table].anchors
    if grid.rows:
        number, row = next(iter(grid.rows.items()))
        units = units_in_row([str(row.get(column, "")) for column in range(max(row) + 1)])
        naming = {grid.column(*name_headings(table)), grid.column("node"), grid.column("member")}
        if units and naming.isdisjoint(units) and units.keys() <= grid.headings.keys():
            del grid.rows[number]
            for column, unit in units.items():
                key, own = grid.headings[column]
                grid.headings[column] = Heading(key, own or unit)
    if grid.rows and anchors is not None:
        number, row = next(reversed(grid.rows.items()))
        first, *others = row
        if TOTAL.fullmatch(str(row[first]).strip()) and not {*map(grid.column, anchors)} & {
            *others
        }:
            del grid.rows[number]


def value_of(cell: Any, heading: Heading, system: UnitSystem | None, plain: Set[str]) -> Any:
    """The value of a cell, with the unit of its heading on each of its numbers.

    `plain` are the parameters that have no unit.
    """
    if isinstance(cell, Unusable):
        raise Mistake(cell.cause, cell.remedy)
    key, unit = heading
    if isinstance(cell, Percentage):
        return f"{100 * cell:.15g}%" if key.casefold() == "at" else float(cell)
    value = meaning(cell, key)
    if unit == "%" and key.casefold() != "at" and type(value) in (int, float):
        return value / 100
    return _with_unit(value, unit, system, plain) if unit else value


def _with_unit(value: Any, unit: str, system: UnitSystem | None, plain: Set[str]) -> Any:
    if isinstance(value, list):
        return [_with_unit(item, unit, system, plain) for item in value]
    if type(value) in (int, float):
        return f"{value!r}%" if unit == "%" else f"{value!r} {unit}"
    names = set(re.findall(r"\b[^\W\d]\w*", value)) if isinstance(value, str) else set()
    bare = _has_bare_numbers(value) or (names and names <= plain)
    if bare and system and unit != "%" and not math.isclose(system.convert(read_unit(unit)), 1):
        raise Mistake(
            f"it is unclear whether the numbers in {quoted(value)} are in {unit}, as the heading "
            "says, or in the model's units",
            "Give a number, or a parameter that has a unit; or take the unit out of the heading.",
        )
    return value


def _has_bare_numbers(value: Any) -> bool:
    """Whether a table or an expression holds a number that is no mere factor on a parameter."""
    if isinstance(value, dict):
        return any(type(item) in (int, float) for item in value.values())
    if not isinstance(value, str) or value.endswith("%") or "," in value or read_quantity(value):
        return False
    terms = re.split(r"[-+]", re.sub(r"(?<=[\d.])[eE][-+]?\d", "", value))
    return any(re.search(r"\d", term) and not re.search(r"[^\W\d]", term) for term in terms)
