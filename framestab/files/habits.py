"""How people lay out a table, be it in a CSV file or in a workbook."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from framestab.errors import Mistake
from framestab.model.quantities.units import DECIMAL, proper_case, read_unit

HEADER_WITHIN = 50  # rows of titles and comments that may stand above the header
COMMENT = re.compile(r"\s*#(\s|$)")  # but not a spreadsheet's #DIV/0!
TOTAL = re.compile(r"((grand |sub ?)?totals?|sum|\u03a3)\s*:?", re.IGNORECASE)
DASHES = ("-", "\u2013", "\u2014")  # which people put where there is nothing
NUMBER = re.compile(rf"[-+]?{DECIMAL}")

_HEADING = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NO_UNIT = ("", *DASHES, "unit", "units", "text")
_LONGEST_UNIT = 20


class Heading(NamedTuple):
    name: str
    unit: str  # from "M (kNm)" or "M [kNm]"; empty if there is none


def read_heading(cell: str) -> Heading:
    match = _HEADING.fullmatch(cell.replace("\uff08", "(").replace("\uff09", ")"))
    return Heading(match[1].strip(), unit_in(match[2])) if match else Heading(cell, "")


def unit_in(text: str) -> str:
    """A unit without its brackets; empty for a dash and the like."""
    text = text.strip("()[] \u00a0")
    return "" if text.casefold() in _NO_UNIT else proper_case(text)


def units_in_row(cells: Sequence[str]) -> dict[int, str]:
    """The unit of each column, if the row holds units and nothing else."""
    units = {column: unit for column, cell in enumerate(cells) if (unit := unit_in(cell))}
    return units if all(map(_is_unit, units.values())) else {}


def _is_unit(text: str) -> bool:
    if len(text) > _LONGEST_UNIT:
        return False
    try:
        return text.casefold() in ("%", "kg/m") or bool(read_unit(text))
    except Mistake:
        return False


def shows_its_decimals(text: str) -> bool:
    """Whether this is a number whose point or comma cannot be a mark between thousands."""
    return bool(NUMBER.fullmatch(text.replace(",", ".")) and not _MAYBE_THOUSANDS.fullmatch(text))
