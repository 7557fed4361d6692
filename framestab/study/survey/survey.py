"""`survey`: methods on families of frames, ranked, with their worst frames."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future

from framestab.errors import ModelError, Problem
from framestab.methods.base import Method
from framestab.methods.registry import BUILT_IN, Choice, chosen_methods, is_built_in, method
from framestab.model import limits
from framestab.study.searches.climbing import Effort
from framestab.study.survey.families import Family, chosen_families
from framestab.study.survey.result import Survey
from framestab.study.survey.scores import FamilyScores, Plan, family_scores
from framestab.study.sweeps.chunks import progress_bar, sendable, workers_may_stop
from framestab.study.sweeps.inputs.cases import check_count, checked_seed
from framestab.text import listed

_EFFORT = Effort(starts=4, rounds=30, finest=2e-3)
_MOST_FRAMES = limits.VALUES_IN_MEMORY // 100  # of a family, each with about that many values


def survey(
    methods: Choice | Iterable[Choice] | None = None,
    families: str | Family | Iterable[str | Family] | None = None,
    *,
    sample: int = 1024,
    seed: int = 0,
    search: bool = True,
    executor: Executor | None = None,
    progress: bool = False,
) -> Survey:
    """Rank methods on families of frames, and find the frames on which they are most unsafe.

    Args:
        methods: As in `compare`. If any is your own, the built-in ones run beside it. By default
            the built-in ones run alone.
        families: Each a `Family` or the name of a built-in one. By default, all with linear
            connections; "all" adds those that soften, which are slow.
        sample: How many frames to draw from each family, by a scrambled Sobol sequence.
        seed: The seed of the samples and of the searches.
        search: Whether to search each family with linear connections for the worst frames of the
            methods that were named.
        executor: Workers to share the families among.
        progress: Whether to show a bar, in a terminal or a notebook.

    Returns:
        A `Survey`, which prints as a ranking.

    Examples:
        >>> worst = survey("horne", "one-rigid", sample=64).worst("horne")
        >>> worst.error > 20, worst.frame.title
        (True, 'One story, rigid')
    """
    named, chosen = chosen_methods(() if methods is None else methods), chosen_families(families)
    check_count(sample, _MOST_FRAMES)
    if methods is not None and not named:
        raise ModelError(Problem("methods", "none is given", "Name one or more."))
    labels = [entry.label for entry in named]
    alone = named and all(map(is_built_in, named))
    rivals = [] if alone else [rival for rival in _rivals() if rival.label not in labels]
    plan = Plan([*named, *rivals], labels, search, sample, checked_seed(seed), _EFFORT)
    found = {}
    with progress_bar("Surveying", len(chosen), progress) as advance:
        for scores in _each(chosen, plan, executor):
            found[scores.family.name] = scores
            advance(1)
    return Survey(found, tuple(labels), _notes(found.values()))


def _rivals() -> list[Method]:
    return [*BUILT_IN.values(), method("means-2", "means-2, pairs", region="pairs")]


def _each(families: list[Family], plan: Plan, executor: Executor | None) -> Iterator[FamilyScores]:
    if executor is None:
        yield from (family_scores(family, plan) for family in families)
        return
    pending: list[Future[FamilyScores]] = []
    with workers_may_stop(pending):
        for family in families:
            pending.append(
                executor.submit(family_scores, sendable(family, executor), sendable(plan, executor))
            )
        yield from (future.result() for future in pending)


def _notes(families: Iterable[FamilyScores]) -> tuple[str, ...]:
    """Each once, after the families that it is about."""
    owners: dict[str, list[str]] = {}
    for scores in families:
        for note in scores.notes:
            owners.setdefault(note, []).append(scores.family.name)
    return tuple(f"{listed(names)}: {note}" for note, names in owners.items())
