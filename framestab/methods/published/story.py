"""What the methods share that let all columns of a story sway together."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.element.own_root import own_root
from framestab.methods.base import Estimate, NotApplicable, Working
from framestab.methods.frame_view.columns import Columns
from framestab.text import listed

LEANING = "Leaning columns, for which design takes K = 1: {}."


def require_swaying_stories(columns: Columns) -> None:
    if columns.braced.all():
        raise NotApplicable("every story is braced, and this method is for stories that sway")
    if columns._layout.no_stories:
        raise NotApplicable(columns._layout.no_stories)


def require_a_restrained_column(columns: Columns, springs_count: bool = True) -> None:
    """Refuse a story that stands only by what these methods leave out."""
    helpless = columns.story_sum(~columns.leaning) == 0
    if springs_count:
        helpless &= columns.spring[:, :1] == 0
    if helpless.any():
        story = columns.story[helpless][0]
        raise NotApplicable(f"no beam or base restrains any column of story {story}")


def linear_factor(columns: Columns, stiffness: Floats, weight: Floats) -> Floats:
    """The factor at which a story's sum of weight times P reaches its stiffness."""
    growth = columns.story_sum(weight * columns.P)
    spare = stiffness - columns.story_sum(weight * columns.P_constant)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(growth > 0, spare / growth, np.inf)


def positive_root(a: Floats, b: Floats, c: Floats) -> Floats:
    """The root of a x^2 + b x = c that tends to c / b as a vanishes; infinite if there is none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        radical = np.sqrt(b * b + 4 * a * c)
        root = np.where(b > 0, 2 * c / (b + radical), (radical - b) / (2 * a))
    return np.where((a > 0) | (b > 0), np.nan_to_num(root, nan=0.0, posinf=np.inf), np.inf)


def story_estimate(
    columns: Columns,
    factor: Floats,
    of_columns: Mapping[str, ArrayLike],
    of_stories: Mapping[str, ArrayLike],
    least_K: ArrayLike = 0.0,
) -> Estimate:
    """Each column's K from its story's factor, with the cautions that go with it."""
    factor = np.where(columns.braced, np.nan, factor)
    unlimited = columns.K_at(factor)
    K = np.maximum(unlimited, least_K)
    notes, working = list[str](), list[Working]()
    if columns._arrays.cases == 1:
        notes = _cautions(columns, factor)
        notes += columns._note(unlimited < K, "The lower limit on K governs for {}.")
        working = [
            columns._working({**of_columns, "K (Xu and Liu Eq. 2)": K}),
            columns._story_working({**of_stories, "load factor": factor}),
        ]
    failed = (factor <= 0).any(axis=0)
    reason = "by this method, a story has no stiffness left under the constant loads"
    return Estimate(K, notes, working, {reason: failed})


def _cautions(columns: Columns, factor: Floats) -> list[str]:
    notes = columns._note(columns.leaning, LEANING)
    if len(braced := np.unique(columns.story[columns.braced])):
        notes.append(f"Braced stories are left out, and may govern: {listed(map(str, braced))}.")
    upstairs = ~columns.braced & (columns.spring > 0) & ~columns._layout.grounded[:, None]
    notes += columns._note(upstairs, "A lateral spring is counted only in the story of {}.")
    if not columns._layout.no_restraints:
        alone = columns.factor_at(np.pi / np.sqrt(own_root(columns.fixity(v=-1.0))))
        if (early := alone <= factor * (1 + 1e-9)).any():
            notes += columns._note(
                early,
                "Buckling between the ends comes before the story sways, at a factor of about "
                f"{alone[early].min():.4g}, for {{}}.",
            )
    return notes
