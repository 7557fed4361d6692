"""Both examples, Tables 1 to 5, the maxima in the text and Tables B1 to B3."""

from functools import cache, partial
from pathlib import Path

import numpy as np
from xarray import Dataset

import framestab
from benchmarks.paper import Role, Table, exact_if_named, printed, recomputed
from framestab.methods import beta_coefficients

HERE = Path(__file__).parent
CANTILEVERS = HERE / "cantilevers.toml"

# In units of the last printed digit.
_LAST_DIGIT = 1.0  # K was worked out from steps that were rounded to as many digits
_ROUNDED_TWICE = 0.6  # a value within a tenth of a tie may round the other way


@cache
def _compared(example: str) -> framestab.Comparison:
    return framestab.compare(framestab.load(example))


def _step(example: str, symbol: str, row: str) -> float | None:
    """A value from the working of `story-2`."""
    steps = _compared(example).methods["story-2"].working[row == "sum"].values
    values = next(values for heading, values in steps.items() if heading.startswith(f"{symbol} ("))
    return values["1" if row == "sum" else row]


def _K(example: str, method: str, column: str) -> float | None:
    result = _compared(example)
    return (result.exact if method == "exact" else result.methods[method]).K[column]


def _examples(row: str, column: str) -> float | None:
    example = "leaning-columns" if column == "example 1" else "two-bay"
    kind, _, method = row.partition(" ")
    if kind == "factor":
        return _compared(example).methods[method].load_factor
    return _K(example, method, "c2") if kind == "K" else _step(example, row, "c2")


def _table_1(value: str, heading: str) -> float | None:
    quantity, parameter = heading.split()
    result = framestab.buckle(framestab.load(CANTILEVERS, **{parameter: value}))
    return np.sqrt(result.load_factors[0]) if quantity == "phi" else result.K[quantity]


def _table_4(r: str, heading: str) -> float:
    method, column = heading.split()
    return _two_bay(r, r)[f"{method}_K"].sel(member=column).item()


def _table_5(r1: str, heading: str) -> float:
    method, r2 = heading.split()
    case = _two_bay(r1, r2)
    # For the mechanism both factors are 0, which the paper prints as no error.
    return 0 if case[method].item() == case["exact"].item() else case[f"{method}_error"].item()


@cache
def _two_bay(r1: str, r2: str) -> Dataset:
    methods = ["alignment-chart", "lemessurier", "story-1", "story-2"]
    return framestab.sweep("two-bay", {"r1": [r1], "r2": [r2]}, methods, K=True)


@cache
def worst_case(method: str) -> framestab.Worst:
    return framestab.worst("two-bay", method, {"r1": (0.01, 1), "r2": (0, 1)}, sample=256)


def _maximum(quantity: str, method: str) -> float:
    if quantity == "K error %":  # between the K values of Table 4, as they are rounded there
        cases = (_two_bay(r, r) for r in printed(HERE / "table-4.csv") if float(r))
        ratios = (case[f"{method}_K"].round(2) / case["exact_K"].round(2) for case in cases)
        return 100 * (min(ratio.min().item() for ratio in ratios) - 1)
    found = worst_case(method).unsafe
    return found.error if quantity == "factor error %" else found.at[quantity.removeprefix("at ")]


def _coefficient(index: int, unit: float, r_i: str, r_j: str) -> float:
    return float(beta_coefficients(float(r_i), float(r_j))[index]) / unit


def tables() -> list[Table]:
    return [
        recomputed(
            HERE / "examples.csv", "The examples", _examples, _LAST_DIGIT, role=exact_if_named
        ),
        recomputed(HERE / "table-1.csv", "Table 1", _table_1, _LAST_DIGIT, role=Role.EXACT),
        recomputed(HERE / "table-2.csv", "Table 2", lambda row, x: _step("two-bay", x, row)),
        recomputed(
            HERE / "table-3.csv",
            "Table 3",
            lambda row, x: _K("two-bay", x, row),
            role=exact_if_named,
        ),
        recomputed(HERE / "table-4.csv", "Table 4", _table_4, _ROUNDED_TWICE, role=exact_if_named),
        recomputed(HERE / "table-5.csv", "Table 5", _table_5, _ROUNDED_TWICE, role=Role.EXACT),
        recomputed(
            HERE / "maxima.csv", "The maxima in the text", _maximum, _LAST_DIGIT, role=Role.EXACT
        ),
        *(
            recomputed(HERE / f"table-b{n}.csv", f"Table B{n}", partial(_coefficient, n - 1, unit))
            for n, unit in [(1, 1e-1), (2, 1e-2), (3, 1e-4)]
        ),
    ]
