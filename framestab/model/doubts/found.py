"""Gathers a model's doubts, less those that it silences."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby

import numpy as np

from framestab.errors import ModelError, Problem, nearest, unknown
from framestab.model.arrays import ENDS, FrameArrays
from framestab.model.doubts.doubt import Doubt
from framestab.model.doubts.layout import kink_doubts, layout_doubts
from framestab.model.doubts.sizes import size_doubts
from framestab.model.quantities.values import ROTATIONAL_SPRING
from framestab.model.reading.entries import Nonlinear
from framestab.model.reading.reader import Model
from framestab.model.reading.validation import keyword
from framestab.text import listed, quoted

__all__ = ["NAMES", "Doubt", "doubts", "is_silenced"]

NAMES = (
    "lone-node",
    "twin-members",
    "through-node",
    "same-place",
    "odd-value",
    "odd-length",
    "small-R",
    "support-of-1",
    "changed-law",
    "unused-connections",
    "unused-case",
    "weightless",
    "kink",
)
_WORDED = 3  # doubts of one kind that are given in full
_NEARLY_PINNED = 0.001


def doubts(model: Model, arrays: FrameArrays) -> tuple[Doubt, ...]:
    silenced = _silenced(model)
    found = chain(
        layout_doubts(arrays),
        kink_doubts(arrays),
        size_doubts(model, arrays),
        _support_doubts(arrays),
        _connection_doubts(model, arrays),
        _load_doubts(model, arrays),
    )
    kept = (d for d in found if not any((d.name, s) in silenced for s in ("", *d.subjects)))
    return tuple(d for _, same in groupby(kept, lambda d: d.name) for d in _folded(list(same)))


def is_silenced(model: Model, doubt: Doubt) -> bool:
    """For a doubt that only an analysis can raise."""
    return not _silenced(model).isdisjoint((doubt.name, each) for each in ("", *doubt.subjects))


def _silenced(model: Model) -> set[tuple[str, str]]:
    """Each entry is a doubt's name, which may go on with a colon and the name of its subject."""
    pairs, problems = set(), []
    for number, entry in enumerate(model.data.get("silence", []), 1):
        given, _, subject = str(entry).partition(":")
        if name := keyword(given, NAMES):
            pairs.add((name, subject.strip()))
        else:
            problems.append(unknown("warning", given, NAMES).at(f"silence[{number}]"))
    if problems:
        raise ModelError(*problems)
    return pairs


def _folded(same: list[Doubt]) -> list[Doubt]:
    if len(same) <= _WORDED + 1:
        return same
    first, *rest = same[_WORDED - 1 :]
    others = listed(dict.fromkeys(doubt.subjects[0] or doubt.subjects[1] for doubt in rest))
    problem = replace(first.problem, cause=f"{first.problem.cause}; likewise at {others}")
    nodes = tuple(name for doubt in (first, *rest) for name in doubt.nodes)
    members = tuple(name for doubt in (first, *rest) for name in doubt.members)
    return [*same[: _WORDED - 1], Doubt(first.name, problem, nodes, members)]


def _support_doubts(arrays: FrameArrays) -> Iterator[Doubt]:
    """Other programs mark a held direction with a 1. No frame rests on such springs alone."""
    ones = arrays.springs[..., 0] == 1
    for index in np.flatnonzero(ones[:, :2].all(axis=1) | (ones[:, 1] & ~arrays.held[:, 1].any())):
        name = arrays.node_names[index]
        cause = "a number is the stiffness of a spring, so 1 is a very soft one"
        problem = Problem(f"supports.{name}", cause, 'To hold a direction, write "fixed".')
        yield Doubt("support-of-1", problem, (name,))


def _connection_doubts(model: Model, arrays: FrameArrays) -> Iterator[Doubt]:
    for end, index in np.argwhere(arrays.fixity[..., 0] < _NEARLY_PINNED):
        name, key = arrays.member_names[index], ENDS[end]
        R = getattr(model.members[name], key).R
        if R is not None and 0 < model.scope.number(R, ROTATIONAL_SPRING) <= 1:
            problem = Problem(
                f"members.{name}.{key}",
                "R is a stiffness, and one this small is nearly a pin (fixity under 0.001)",
                "If a fixity factor was meant, write r in lower case.",
            )
            yield Doubt("small-R", problem, members=(name,))
    for placed in arrays.laws:
        if len(placed.members):
            name, key = arrays.member_names[placed.members[0]], ENDS[placed.ends[0]]
            place, law = f"members.{name}.{key}", getattr(model.members[name], key)
        else:
            name = arrays.node_names[placed.nodes[0]]
            place, law = f"supports.{name}.rz", model.supports[name].rz
        assert isinstance(law, Nonlinear)
        if mistake := law.entry.doubt(model.scope):
            yield Doubt("changed-law", mistake.at(place), others=(name,))
    if model.unused_connections:
        cause = "no member has any of these connections, and an end without one is rigid"
        problem = Problem("connections", cause, "Name them as a member's start and end.")
        yield Doubt("unused-connections", problem, others=model.unused_connections)


def _load_doubts(model: Model, arrays: FrameArrays) -> Iterator[Doubt]:
    used = {case: None for factors in model.combinations.values() for case in factors}
    first = {load.case: n for n, load in reversed(list(enumerate(model.loads, 1)))}
    for case, number in sorted(first.items(), key=lambda item: item[1]) if used else ():
        if case is not None and case not in used:
            match = nearest(case, used) if len(first) * len(used) < 10_000 else None
            remedy = f"Did you mean {quoted(match)}?" if match else "Add it to one."
            cause = f"the case {quoted(case)} is in no combination, so its loads never act"
            own = number <= len(model.data.get("loads", []))
            problem = Problem(f"loads[{number}].case" if own else "regular", cause, remedy)
            yield Doubt("unused-case", problem, others=(case,))
    if any(not load.node and not load.member for load in model.loads):
        for index in np.flatnonzero(~arrays.stretches):
            name = arrays.member_names[index]
            problem = Problem(f"members.{name}", "it has no area, and so no weight", "Give it A.")
            yield Doubt("weightless", problem, members=(name,))
