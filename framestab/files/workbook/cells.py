"""The cells of an .xlsx file, as they were last stored. Only this module reads with openpyxl."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias
from zipfile import BadZipFile, ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import get_column_letter, range_boundaries

from framestab.errors import ModelError
from framestab.files.disk import PathLike, read_bytes, refuse
from framestab.files.habits import DASHES
from framestab.model import limits
from framestab.text import quoted

_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_MERGED = re.compile(rb"mergeCell ref=\"([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})\"")
_SAVE_AGAIN = "Save it from the spreadsheet as .xlsx, without a password."
_CALCULATE = "Open the workbook in a spreadsheet and save it, or type the value."


@dataclass(frozen=True)
class Unusable:
    """A cell that holds no value. It is refused only if the model needs it."""

    cause: str
    remedy: str


class Percentage(float):
    """A number that is shown as one: 0.25 for 25%."""


Row: TypeAlias = dict[int, Any]  # the cells that are not empty, by their column from 1


class Sheet(NamedTuple):
    title: str
    rows: dict[int, Row]  # those that are not empty, by their number from 1

    def place(self, row: int, column: int) -> str:
        return f"sheet {quoted(self.title)}, cell {get_column_letter(column)}{row}"


def read_sheets(path: PathLike, wanted: Callable[[str], object]) -> list[Sheet]:
    """The sheets whose titles are `wanted`."""
    raw = read_bytes(path)
    with _as_model_error(path):
        check_unpacked_size(path, raw)
        stored = _opened(raw, data_only=True)
        parts = {sheet.name: part.target for sheet, part in stored.parser.find_sheets()}
        pages = [page for page in stored.wb.worksheets if wanted(page.title)]
        texts = {page.title: stored.archive.read(parts[page.title]) for page in pages}
        sheets = [Sheet(page.title, _rows(page, path)) for page in pages]
        if calculated := [sheet for sheet in sheets if _FORMULA.search(texts[sheet.title])]:
            _mark_formulas(calculated, _opened(raw, data_only=False), path)
        for sheet in sheets:
            _fill_merged(sheet, _MERGED.findall(texts[sheet.title]), path)
    return [Sheet(title, dict(_without_blanks(rows))) for title, rows in sheets]


def check_unpacked_size(path: PathLike, raw: bytes) -> None:
    """By the sizes that the archive states, past which `zipfile` never reads."""
    with ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            cause = f"the workbook unpacks to more than {limits.FILE_BYTES // 10**6} MB"
            refuse(path, cause, "Remove the sheets that are not the model's, or use TOML.")


@contextmanager
def _as_model_error(path: PathLike) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and the like that are not kept
            yield
    except (ModelError, MemoryError):
        raise
    except BadZipFile:
        refuse(path, "this is not an .xlsx workbook, or it is damaged or locked", _SAVE_AGAIN)
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        refuse(path, f"cannot read this as an .xlsx workbook ({quoted(error)})", _SAVE_AGAIN)


def _opened(raw: bytes, *, data_only: bool) -> Any:
    reader = ExcelReader(io.BytesIO(raw), read_only=True, data_only=data_only, keep_links=False)
    reader.read()
    return reader


def _cells(page: Any, path: PathLike) -> Iterator[Any]:
    page.reset_dimensions()  # some programs state them wrongly
    count = 0
    for row in page.iter_rows():
        count += len(row) or 1
        _check_count(count, page.title, path)
        yield from (cell for cell in row if cell.value is not None or cell.data_type == "str")


def _check_count(cells: int, title: str, path: PathLike) -> None:
    if cells > limits.TABLE_CELLS:
        cause = f"the sheet {quoted(title)} spans more than {limits.TABLE_CELLS:,} cells"
        refuse(path, cause, "Delete the rows and columns that are not in use.")


def _rows(page: Any, path: PathLike) -> dict[int, Row]:
    rows: dict[int, Row] = {}
    for cell in _cells(page, path):
        rows.setdefault(cell.row, {})[cell.column] = _value(cell)
    return rows


def _value(cell: Any) -> Any:
    if cell.data_type == "e":
        return Unusable(f"the cell holds the error {cell.value}", "Mend its formula.")
    if cell.data_type == "d":
        cause = f"the cell holds a date or a time, {str(cell.value).removesuffix(' 00:00:00')}"
        return Unusable(cause, "Set its format to General or Text, and type the value again.")
    if cell.data_type == "n" and cell.number_format.endswith(("0%", "0\\ %", "0 %")):
        return Percentage(cell.value)
    return "" if cell.value is None else cell.value  # a formula may give empty text


def _mark_formulas(sheets: list[Sheet], typed: Any, path: PathLike) -> None:
    """Mark each formula that no spreadsheet has calculated."""
    formulas = [
        (sheet.rows.setdefault(cell.row, {}), cell.column)
        for sheet in sheets
        for cell in _cells(typed.wb[sheet.title], path)
        if cell.data_type == "f"
    ]
    # Some libraries store 0 for every formula, and ask to have them all calculated on opening.
    asks = b'fullCalcOnLoad="1"' in typed.archive.read(typed.parser.workbook_part_name)
    placeholders = asks and all(row.get(column) == 0 for row, column in formulas)
    for row, column in formulas:
        if placeholders or column not in row:
            row[column] = Unusable("the formula has no stored value", _CALCULATE)


def _fill_merged(sheet: Sheet, ranges: list[bytes], path: PathLike) -> None:
    """Give each cell of a merged range the value that the range shows."""
    count = 0
    for text in ranges:
        left, top, right, bottom = range_boundaries(text.decode())
        count += abs(right - left + 1) * abs(bottom - top + 1)
        _check_count(count, sheet.title, path)
        shown = sheet.rows.get(top, {}).get(left)
        is_title = right > left and len(sheet.rows.get(top, ())) == 1
        if shown is not None and not is_title:
            for number in sheet.rows.keys() & range(top, bottom + 1):
                sheet.rows[number].update(dict.fromkeys(range(left, right + 1), shown))


def _without_blanks(rows: dict[int, Row]) -> Iterator[tuple[int, Row]]:
    for number, row in sorted(rows.items()):
        cells = {c: v for c, v in sorted(row.items()) if str(v).strip() not in ("", *DASHES)}
        if cells:
            yield number, cells
