"""The frames that are timed, and jobs on them that the first release can run too.

As a program, this reads the names of jobs, and answers each with the seconds that it took.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import framestab
from benchmarks.speed.timing import CLOCK

STORY_METHODS = ["story-1", "story-2"]


def tall_frame(
    stories: int,
    bays: int,
    areas: bool = True,
    section: dict[str, float] | None = None,
    **more: Any,
) -> framestab.Frame:
    """`section` holds further keys for all members."""
    return framestab.regular(
        stories=stories,
        bays=bays,
        heights=3.5,
        widths=6.0,
        columns={"E": 2e8, "I": 4e-4, "A": 0.02 if areas else None, **(section or {})},
        beams={"E": 2e8, "I": 6e-4, "A": 0.01 if areas else None, **(section or {})},
        joint_load=100.0,
        **more,
    )


def in_wind(stories: int, bays: int) -> framestab.Frame:
    """With 0.5 kN sideways on each joint."""
    frame = tall_frame(stories, bays)
    loads = [{"node": name, "fx": 0.5} for name, (_, y) in frame.nodes.items() if y > 0]
    return framestab.Frame.from_dict(frame.to_dict() | {"loads": loads})


def tower() -> framestab.Frame:
    """10 x 3, with one fixity `r` for all its beams."""
    return tall_frame(10, 3, connections={"r": "r"}, parameters={"r": 1})


def grid(count: int, *names: str) -> dict[str, Any]:
    return dict.fromkeys(names, np.linspace(0.01, 1, count))


def _first_mode(frame: framestab.Frame) -> Callable[[], object]:
    return lambda: framestab.buckle(frame).K


def _sweep(frame: framestab.Frame, values: dict[str, Any], *methods: str) -> Callable[[], object]:
    return lambda: framestab.sweep(frame, values, list(methods))


JOBS: dict[str, Callable[[], Callable[[], object]]] = {
    "first mode, two-bay": lambda: _first_mode(framestab.load("two-bay")),
    "first mode, 10 x 3": lambda: _first_mode(tall_frame(10, 3)),
    "first mode, 100 x 20": lambda: _first_mode(tall_frame(100, 20)),
    "two-bay": lambda: _sweep(framestab.load("two-bay"), grid(300, "r1", "r2"), *STORY_METHODS),
    "10 x 3": lambda: _sweep(tower(), grid(4000, "r")),
    "10 x 3, in random order": lambda: _sweep(
        tower(), {"r": np.random.default_rng(0).permutation(grid(4000, "r")["r"])}
    ),
    "softening": lambda: _sweep(framestab.load("softening"), {"R": np.linspace(15e3, 60e3, 32)}),
}


def _serve() -> None:
    prepared = cache(lambda name: JOBS[name]())
    print(framestab.__file__, flush=True)
    for line in sys.stdin:
        job, start = prepared(line.strip()), CLOCK()
        job()
        print(CLOCK() - start, flush=True)


if __name__ == "__main__":
    _serve()
