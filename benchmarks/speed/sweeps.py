"""`sweep` against a loop over the cubic-element rival, and how it grows with the cases."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import framestab
from benchmarks.speed import rival
from benchmarks.speed.large_frames import tall_frame
from benchmarks.speed.timing import best_times, peak_megabytes, targets_met
from framestab.text import plain_table

STORY_METHODS = ["story-1", "story-2"]
_ELEMENTS = 4
_LOOPED = 6  # values of each parameter at which the rival runs


def _grid(count: int, *names: str) -> dict[str, Any]:
    return dict.fromkeys(names, np.linspace(0.01, 1, count))


def _against_rival(
    frame: framestab.Frame, grid: dict[str, Any], methods: list[str]
) -> tuple[int, float, float, float]:
    """The cases, the seconds a case of both, and the rival's largest error.

    The rival's arrays are built beforehand, while the sweep's time includes everything.
    """
    few = framestab.sweep(frame, _grid(_LOOPED, *grid)).exact.to_dataframe().reset_index()
    meshes = [
        rival.Mesh.of(frame.with_parameters(**case)) for case in few[list(grid)].to_dict("records")
    ]

    def loop() -> list[float]:
        return [rival.load_factor(mesh, _ELEMENTS) for mesh in meshes]

    cases = int(np.prod([len(values) for values in grid.values()]))
    ours, theirs = best_times(partial(framestab.sweep, frame, grid, methods), loop, rounds=7)
    return cases, ours / cases, theirs / len(meshes), abs(loop() / few["exact"] - 1).max()


def run(folder: Path) -> bool:
    two_bay = framestab.load("two-bay")
    tower = tall_frame(10, 3, connections={"r": "r"}, parameters={"r": 1})
    rows, claims = [], []
    for name, frame, grid, methods, wanted in [
        ("two-bay", two_bay, _grid(300, "r1", "r2"), STORY_METHODS, 100),
        ("10 x 3", tower, _grid(4000, "r"), [], 5),
    ]:
        cases, ours, theirs, error = _against_rival(frame, grid, methods)
        ratio = theirs / ours
        figures = f"{cases:,}", f"{1 / ours:,.0f}", f"{1 / theirs:,.0f}", f"{ratio:.0f}"
        rows.append([name, *figures, f"{error:.0e}"])
        claims.append((f"{name}: at least {wanted} times the rival", ratio >= wanted))
    header = ["frame", "cases", "cases/s", "rival's cases/s", "ratio", "rival's error"]
    print(plain_table(header, rows), end="\n\n")

    small, large = best_times(
        *(
            partial(framestab.sweep, two_bay, _grid(n, "r1", "r2"), STORY_METHODS)
            for n in (316, 1000)
        ),
        rounds=3,
    )
    # Twelve leaves room for the noise of a shared machine.
    claims.append((f"ten times the cases: {large / small:.1f} times as long", large < 12 * small))
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in (".csv", ".nc"):
            memory = peak_megabytes(
                "import framestab, benchmarks.speed.sweeps as b;"
                f"framestab.sweep_to_file({str(Path(scratch) / ('million' + suffix))!r}, 'two-bay',"
                "b._grid(1000, 'r1', 'r2'), b.STORY_METHODS)"
            )
            claims.append(
                (f"a million cases to {suffix}: {memory:.0f} MB, under 500", memory < 500)
            )
    return targets_met(claims)
