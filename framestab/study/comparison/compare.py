"""`compare`: every approximate method beside the exact answer, for one frame."""

from collections.abc import Iterable

import numpy as np

from framestab.analysis.buckle import buckle
from framestab.methods.frame_view.columns import Bracing, Columns
from framestab.methods.frame_view.joint_classes import joint_classes
from framestab.methods.registry import BUILT_IN, Choice, chosen_methods
from framestab.model.frame import Frame
from framestab.study.comparison.method_results import columns_of, method_results
from framestab.study.comparison.result import Comparison, Story


def compare(
    frame: Frame, methods: Choice | Iterable[Choice] | None = None, *, braced: Bracing = None
) -> Comparison:
    """Measure methods against the exact answer: all built-in ones, or those given.

    A method is a name, a function of `framestab.methods.Columns`, or a `framestab.method(...)`.
    `braced` overrides what is read from the frame: True or False for every story, or a mapping
    from story numbers.
    """
    chosen = chosen_methods(BUILT_IN if methods is None else methods)
    exact = buckle(frame)
    columns = columns_of(exact, braced)
    results = method_results(chosen, columns, exact)
    return Comparison(exact, results, _stories(columns), joint_classes(columns))


def _stories(columns: Columns) -> tuple[Story, ...]:
    if columns._layout.no_columns:
        return ()
    with np.errstate(invalid="ignore"):
        leaning = columns.leaning[:, 0]
    names, stories = np.array(columns.names), columns._layout.story
    order = np.argsort(stories, kind="stable")
    return tuple(
        Story(
            bool(columns.braced[rows].all()),
            tuple(names[rows].tolist()),
            tuple(names[rows[leaning[rows]]].tolist()),
        )
        for rows in np.split(order, np.flatnonzero(np.diff(stories[order])) + 1)
    )
