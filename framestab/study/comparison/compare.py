"""`compare`: every approximate method beside the exact answer, for one frame."""

from collections.abc import Iterable

import numpy as np

from framestab.analysis.buckle import buckle
from framestab.methods.frame_view.joint_classes import joint_classes
from framestab.methods.frame_view.reading import Bracing, FrameReading
from framestab.methods.registry import Choice, chosen_methods
from framestab.model.frame import Frame
from framestab.study.comparison.method_results import method_results, read_frame
from framestab.study.comparison.result import Comparison, Story


def compare(
    frame: Frame, methods: Choice | Iterable[Choice] | None = None, *, braced: Bracing = None
) -> Comparison:
    """Measure approximate methods against the exact answer.

    A method that does not apply, or that fails, says so in its notes, and the others still run.

    Args:
        frame: What `load` returns.
        methods: One or several, each a name, a function of `framestab.methods.Columns`, or a
            `framestab.method(...)`. "all" stands for the built-in ones, which are the default.
        braced: Overrides what is read from the frame: True or False for every story, or a mapping
            from the stories' numbers.

    Returns:
        A `Comparison`, which prints as a table.

    Examples:
        >>> import framestab
        >>> comparison = compare(framestab.load("two-bay"), ["horne", "story-2"])
        >>> round(comparison.methods["horne"].error)
        20
    """
    chosen = chosen_methods("all" if methods is None else methods)
    exact = buckle(frame)
    reading = read_frame(exact, braced)
    results = method_results(chosen, reading, exact)
    classes, conditions = joint_classes(reading)
    return Comparison(exact, results, _stories(reading), classes, tuple(conditions))


def _stories(reading: FrameReading) -> tuple[Story, ...]:
    if reading.layout.no_columns:
        return ()
    names, stories, leaning = np.array(reading.names), reading.layout.story, reading.leaning[:, 0]
    order = np.argsort(stories, kind="stable")
    return tuple(
        Story(
            bool(reading.layout.braced[rows].all()),
            tuple(names[rows].tolist()),
            tuple(names[rows[leaning[rows]]].tolist()),
        )
        for rows in np.split(order, np.flatnonzero(np.diff(stories[order])) + 1)
    )
