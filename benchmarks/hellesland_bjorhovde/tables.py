"""Tables 1 to 7. They are printed without the lower limit of 0.73."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import framestab
from benchmarks.paper import Role, Table, exact_if_named, printed, recomputed
from framestab.methods import mean_K

HERE = Path(__file__).parent

METHODS = [
    framestab.method("alignment-chart", "isolated"),
    framestab.method("means-1", "1", pinned_limit=False),
    framestab.method("means-2", "2", pinned_limit=False),
    *(framestab.method("means-2", d, demand=d, pinned_limit=False) for d in ("equal", "load")),
]


def model(name: str, **supports: Any) -> dict[str, Any]:
    data = framestab.load(HERE / f"{name}.toml").to_dict()
    return data | {"supports": data["supports"] | supports}


def _K(data: dict[str, Any], **parameters: float | str) -> dict[str, dict[str, float]]:
    """Each column's K by each method."""
    result = framestab.compare(framestab.load(data, **parameters), METHODS)
    found = {"exact": result.exact.K} | {label: m.K for label, m in result.methods.items()}
    return {label: {n: K for n, K in values.items() if K} for label, values in found.items()}


@cache
def _two_story(kind: str, g: str, PL: str, name: str, value: str) -> dict[str, float]:
    """K of column 1. The printed 0 and infinity are limits, which these stand for."""
    data = model("two-story", **({"C": {"x": "fixed", "rz": "fixed"}} if kind == "2" else {}))
    near = float(np.clip(float(value), 1e-7, 1e7))
    if g == "1000" and value == "0":  # the paper takes these beams as pins before Q goes to 0
        g = "1e14"
    return {label: K["c1"] for label, K in _K(data, g=g, PL=PL, **{name: near}).items()}


def _table_1(row: str, Q: str) -> float:
    PL, ratio = row.split()
    top, _, bottom = ratio.partition("/")
    K = _two_story("1", "1000", PL, "Q", Q)
    return K[top] / K[bottom or "exact"]


def _table_2(row: str, q: str) -> float:
    PL, kind = row.split()
    K = _two_story("1", "1", PL, "q", q)
    return K["exact"] if kind == "exact" else K["2" if kind == "stiffness" else kind] / K["exact"]


def _table_3(row: str, Q: str) -> float:
    kind, g, PL = row.split()
    K = _two_story(kind, g, PL, "Q", Q)
    return K["2"] / K["exact"]


def _quantity(K: dict[str, dict[str, float]], heading: str, column: str) -> float:
    top, _, bottom = heading.replace("mean", "2").partition("/")
    return K[top][column] / (K[bottom][column] if bottom else 1)


def _table_4(row: str, heading: str) -> float:
    Q, column = row.split()
    return _quantity(_K(model("panel"), Q=Q), heading, column)


@cache
def _three_story(ends: str, GA: str, GB: str) -> dict[str, dict[str, float]]:
    pins = {"foot": "pinned", "head": {"x": "fixed"}} if ends == "pinned" else {}
    return _K(model("three-story", **pins), GA=GA, GB=GB)


def _table_5(row: str, heading: str) -> float:
    K = _three_story(*row.split())
    if heading in K["isolated"]:
        return K["isolated"][heading]
    extreme, _, ratio = heading.rpartition(" ")
    return (min if extreme == "least" else max)(_quantity(K, ratio, column) for column in K["2"])


def _from_printed(file: Path, row: str, heading: str) -> float | None:
    """Mean 2 from the printed Q and isolated K of the row's frame."""
    frame, member, *_ = row.split()
    table = printed(file)
    members = {m: cells for r, cells in table.items() if r[0] == frame for m in r.split()[1:]}
    K, Q = ([float(cells[key]) for cells in members.values()] for key in ("isolated", "Q"))
    return float(mean_K(K, Q)[list(members).index(member)])


def _ratio_role(row: str, _: str) -> Role:
    """Tables 1 to 3 are ratios to the exact K, but for those of one mean to the other."""
    return Role.FORMULA if "/" in row else Role.EXACT


def tables() -> list[Table]:
    ratios = enumerate([_table_1, _table_2, _table_3], 1)
    given = {n: HERE / f"table-{n}.csv" for n in (6, 7)}
    # The ratios divide two K of about 0.65, each rounded to 0.005. In Tables 5 to 7 the means come
    # from isolated K that were rounded to as many digits.
    return [
        *(
            recomputed(HERE / f"table-{n}.csv", f"Table {n}", f, tolerance=0.015, role=_ratio_role)
            for n, f in ratios
        ),
        recomputed(HERE / "table-4.csv", "Table 4", _table_4, role=exact_if_named),
        recomputed(HERE / "table-5.csv", "Table 5", _table_5, last_digits=1, role=exact_if_named),
        *(
            recomputed(file, f"Table {n}", partial(_from_printed, file), 1, ("Q", "isolated"))
            for n, file in given.items()
        ),
    ]
