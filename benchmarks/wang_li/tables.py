"""The few values that the text quotes. One G was chosen to give the first two."""

from pathlib import Path

import framestab
from benchmarks.paper import Table, recomputed

HERE = Path(__file__).parent
COLUMN = "c2_2"  # their c1


def stand_in(braced: bool, **parameters: float) -> framestab.Frame:
    model = framestab.load(HERE / "stand-in.toml").to_dict()
    model["regular"]["bracing"] = "supports" if braced else "none"
    return framestab.load(model, **parameters)


def _quoted(row: str, _: str) -> float | None:
    if not row.startswith("K"):
        return float(framestab.connections.PowerLaw(R=1, Mu=1, n=1.5).secant(1))
    frame = stand_in("unbraced" not in row, gamma=1e-9 if "rigid" in row else 1e4)
    chart = framestab.method("beam-line", level=0)
    return framestab.compare(frame, chart).methods["beam-line"].K[COLUMN]


def tables() -> list[Table]:
    # G is known to two digits, which leaves one unit of K's third decimal open.
    return [recomputed(HERE / "quoted.csv", "Values in the text", _quoted, last_digits=1)]
