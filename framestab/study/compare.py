"""`compare`: every approximate method beside the exact answer, for one frame."""

from collections.abc import Iterable

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling import Buckling, buckle
from framestab.analysis.first_order import FirstOrder
from framestab.analysis.loaded import Loaded
from framestab.analysis.structure import structure_of
from framestab.methods.base import Method
from framestab.methods.columns import Bracing, Columns
from framestab.methods.joints import joint_classes
from framestab.methods.registry import BUILT_IN, Choice, chosen_methods
from framestab.model.frame import Frame
from framestab.study.comparison import Comparison, MethodResult, Step, Story
from framestab.study.scoring import Outcome, apply_method, percent_error
from framestab.text import listed

_SIGNIFICANT = 0.1  # share of its Euler load from which a beam's or a brace's force is mentioned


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
    columns = Columns.of(Loaded.of(FirstOrder(structure_of(frame._arrays))), braced)
    results = {method.label: _result(method, columns, exact) for method in chosen}
    return Comparison(exact, results, _stories(columns), joint_classes(columns))


def _result(method: Method, columns: Columns, exact: Buckling) -> MethodResult:
    outcome = apply_method(method, columns)
    if exact.load_factor is None or outcome.reason:
        reason = outcome.reason if exact.load_factor else "the frame has no critical load"
        return MethodResult(notes=(f"Does not apply: {reason}.",), working=_working(outcome))
    members = np.sort(columns._layout.columns.members)
    names = [columns._arrays.member_names[member] for member in members]
    K = outcome.K(columns)[members, 0]
    exact_K = np.array([exact.K[name] for name in names], float)
    factor = float(outcome.load_factor[0])
    return MethodResult(
        load_factor=factor,
        error=float(percent_error(outcome.load_factor, np.array(exact.load_factor))[0]),
        K=_by_name(names, K),
        K_error=_by_name(names, percent_error(K, exact_K)),
        notes=(*outcome.estimate.notes, *_omissions(columns, factor)),
        working=_working(outcome),
    )


def _by_name(names: Iterable[str], values: Floats) -> dict[str, float | None]:
    return {name: None if x != x else x for name, x in zip(names, values.tolist(), strict=True)}


def _working(outcome: Outcome) -> tuple[Step, ...]:
    return tuple(
        Step(
            kind,
            {
                heading: _by_name(rows, np.broadcast_to(np.ravel(value).astype(float), len(rows)))
                for heading, value in values.items()
            },
        )
        for kind, rows, values in outcome.estimate.working
    )


def _omissions(columns: Columns, factor: float) -> list[str]:
    """What matters in this frame, and no method takes into account."""
    arrays, loaded, chains = columns._arrays, columns._loaded, columns._layout.columns
    notes = []
    force = (loaded.rho(factor) * (arrays.EI_L / arrays.L))[..., 0]
    beams, length = columns._layout.beams, arrays.L.copy()
    length[beams.members] = beams.total(arrays.L[beams.members])[beams.owner]
    pressed = force.max(axis=0) > _SIGNIFICANT * (np.pi**2 * arrays.EI / length**2)[:, 0]
    pressed[chains.members] = False
    if pressed.any():
        names = listed(arrays.member_names[member] for member in np.flatnonzero(pressed))
        notes.append(f"Compression of over a tenth of the Euler load is ignored in {names}.")
    least = -chains.largest(-force.min(axis=0)[chains.members, None])
    uneven = least < 0.99 * (most := columns.P_constant + factor * columns.P)
    return notes + columns._note(
        uneven & (most > 0), "The force varies along {}; its largest is taken."
    )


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
