"""Takes from a sweep's results, in memory or in a file, what its statistics need."""

import csv
import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, Problem
from framestab.files.disk import PathLike, read_text, refuse
from framestab.files.tables import read_table
from framestab.model import limits
from framestab.model.quantities.units import plain_signs
from framestab.study.sweeps.dataset import STATUSES
from framestab.study.sweeps.job import GOVERNING
from framestab.text import quoted

if TYPE_CHECKING:
    import xarray

_REMEDY = "Give a .csv or .nc file as framestab sweep wrote it."
_LONGEST_HEADER = 10_000_000


class Results(NamedTuple):
    """Each array is flat, with an entry for each case."""

    status: np.ndarray
    exact: Floats
    methods: dict[str, dict[str, Floats]]  # by label and kind; older sweeps lack the governing K
    notes: tuple[str, ...]


def from_dataset(data: "xarray.Dataset") -> Results:
    found: dict[str, dict[str, Any]] = {}
    for variable in data.data_vars.values():
        if (kind := variable.attrs.get("quantity")) in (
            "load_factor",
            "error",
            GOVERNING,
            "status",
        ):
            found.setdefault(variable.attrs["method"], {})[kind] = variable.to_numpy().ravel()
    exact = found.pop("exact", {})
    if exact.keys() != {"load_factor", "status"}:
        cause = "these are not the results of a sweep, with its exact factors and statuses"
        raise ModelError(Problem("", cause, "Give what sweep returns, or the file that it wrote."))
    methods = {label: kinds for label, kinds in found.items() if "error" in kinds}
    notes = tuple(json.loads(data.attrs.get("notes", "[]")))
    return Results(exact["status"], exact["load_factor"], methods, notes)


def from_file(path: PathLike) -> Results:
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".nc"):
        refuse(path, f"cannot read results from a file that ends in {quoted(suffix)}", _REMEDY)
    if not Path(path).is_file():
        refuse(path, "there is no such file", "Check the path.")
    try:
        return _from_csv(path) if suffix == ".csv" else _from_netcdf(path)
    except ModelError as error:
        raise ModelError(*error.problems, source=str(path)) from None
    except (OSError, ValueError, csv.Error) as error:
        refuse(path, f"cannot read the results ({quoted(error)})", _REMEDY)


def _from_netcdf(path: PathLike) -> Results:
    import xarray

    with xarray.open_dataset(path, engine="h5netcdf") as data:
        return from_dataset(data)


def _from_csv(path: PathLike) -> Results:
    """A sweep's columns are its parameters, exact, the methods, their errors, and status."""
    header, read = _as_written(path) or _as_any_table(path)

    def place(name: str) -> int | None:
        """A result yields its name to a parameter, which stands before it, by an underscore."""
        pattern = re.compile(re.escape(name).replace("_", "[ _]") + "_*", re.IGNORECASE)
        return max(
            (i for i, heading in enumerate(header) if pattern.fullmatch(heading)), default=None
        )

    exact, status = place("exact"), place("status")
    if exact is None or status is None:
        refuse(path, 'there are no columns "exact" and "status"', _REMEDY)
    places: dict[str, dict[str, int]] = {}
    for index, heading in enumerate(header):
        found = re.fullmatch("(.+)[ _]error_*", heading, re.IGNORECASE)
        if found and (own := place(found[1])) is not None and place(f"{found[1]}_error") == index:
            kinds = {
                "load_factor": own,
                "error": index,
                GOVERNING: place(f"{found[1]}_{GOVERNING}"),
            }
            label = re.sub(r"^'(?=\s*[-=+@])", "", found[1])  # it was kept from being a formula
            places[label] = {kind: i for kind, i in kinds.items() if i is not None}
    cells = read(sorted({exact, *(i for kinds in places.values() for i in kinds.values())}), status)
    if len(odd := np.flatnonzero(~np.isin(cells[status], STATUSES))):
        refuse(path, f"case {odd[0] + 1} has no known status, so the file is damaged", _REMEDY)
    methods = {label: {k: cells[i] for k, i in kinds.items()} for label, kinds in places.items()}
    return Results(cells[status], cells[exact], methods, _notes_beside(path))


_Reader = Callable[[Sequence[int], int], dict[int, Any]]  # columns of numbers, and one of text


def _as_written(path: PathLike) -> tuple[list[str], _Reader] | None:
    """The quick way, for a large file that is still as the sweep wrote it."""
    import pandas

    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            header = next(csv.reader([file.readline(_LONGEST_HEADER)]), [])
    except (UnicodeDecodeError, csv.Error):
        return None
    if not {"exact", "status"} <= set(header) or Path(path).stat().st_size < limits.TABLE_CELLS:
        return None

    def read(numbers: Sequence[int], text: int) -> dict[int, Any]:
        kinds = dict.fromkeys(numbers, "float") | {text: "category"}
        table = pandas.read_csv(path, header=None, skiprows=1, usecols=list(kinds), dtype=kinds)
        return {index: table[index].to_numpy() for index in kinds}

    return header, read


def _as_any_table(path: PathLike) -> tuple[list[str], _Reader]:
    """With any encoding, delimiter and decimal mark that a spreadsheet may have given it."""
    table = read_table(path, ["exact", "status"])

    def value(row: int, column: int, text: str) -> float:
        try:
            return float(plain_signs(text).replace(",", ".") or "nan")
        except ValueError:
            table.refuse(row, column, "is not a number", _REMEDY)

    def read(numbers: Sequence[int], text: int) -> dict[int, Any]:
        found = {i: [value(row, i, x) for row, x in enumerate(table.texts(i))] for i in numbers}
        words = np.array([word.casefold() for word in table.texts(text)], object)
        return {i: np.array(column) for i, column in found.items()} | {text: words}

    return [f"{name}[{unit}]" if unit else name for name, unit in table.headings], read


def _notes_beside(path: PathLike) -> tuple[str, ...]:
    with suppress(ValueError, KeyError, TypeError):  # the record is not needed, and may be gone
        return tuple(map(str, json.loads(read_text(f"{path}.json"))["notes"]))
    return ()
