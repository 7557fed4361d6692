"""Tables 1 to 5."""

from functools import partial
from pathlib import Path

import framestab
from benchmarks.paper import Table, recomputed
from framestab.methods import alignment_chart, french, remainder_K

HERE = Path(__file__).parent
FRAME = HERE / "three-story.toml"


def _table_1(row: str, method: str) -> float:
    a, b = map(float, row.split())
    if method == "remainder-frame":
        return float(remainder_K(a / 2, b / 2))
    return float((french if method == "french" else alignment_chart)(a, b, braced=True))


def _on_springs(gamma: float, R_a: str, R_b: str) -> float:
    return float(remainder_K(float(R_a), float(R_b), gamma, gamma))


def _table_5(row: str, heading: str) -> float | None:
    gamma, story = row.split()
    result = framestab.compare(framestab.load(FRAME, gamma=gamma), "remainder-frame")
    step = {"RA": "R head (Eq. 14)", "RB": "R foot (Eq. 14)", "K": "K (Eq. 11)"}[heading]
    return result.methods["remainder-frame"].working[0].values[step][f"middle{story}"]


def tables() -> list[Table]:
    return [
        # Its roots are cut off after four digits, and not rounded.
        recomputed(HERE / "table-1.csv", "Table 1", _table_1, last_digits=1.05),
        *(
            recomputed(HERE / f"table-{n}.csv", f"Table {n}", partial(_on_springs, gamma))
            for n, gamma in [(2, 1.0), (3, 0.6), (4, 0.3)]
        ),
        # Every printed R is a little larger than ours, as if its members stretched. The paper
        # gives no areas. K moves by less than R does.
        recomputed(HERE / "table-5.csv", "Table 5", _table_5, tolerance=0.0007),
    ]
