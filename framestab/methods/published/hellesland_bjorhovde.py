"""The method of means (Hellesland and Bjorhovde 1996).

Each column on its own has a stability index alpha = K^2 P / Pe. Those that interact buckle at one
load factor, taken as that at which the mean of sqrt(alpha) (Mean 1) or of alpha (Mean 2) is 1.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats, Ints, Mask
from framestab.analysis.structure.constraints import leaders
from framestab.errors import ModelError, unknown
from framestab.methods.base import Estimate, NotApplicable, crossing, require_range
from framestab.methods.frame_view.columns import Columns, group_least, group_sum
from framestab.methods.published.charts import alignment_chart
from framestab.text import listed

_GENERAL_LIMIT = 0.53  # Eq. 27
_PINNED_LIMIT = 0.73  # Eq. 28
_DESIGN_INCREASE = 1.05


def mean_K(K: ArrayLike, Q: ArrayLike, alternative: int = 2) -> Floats:
    """The mean K of each column along the first axis (Eq. 17 or 26, and 18), without limits.

    `K` holds the columns' isolated values, and `Q` their P / Pe, or any multiple of that.
    """
    require_range("alternative", alternative, 1, 2)
    mean = _term(np.square(K, dtype=float) * np.asarray(Q, float), alternative).mean(axis=0)
    return mean ** (1 / alternative) / np.sqrt(Q)


def applicability_limit(d: ArrayLike) -> Floats:
    """C, which no term may reach as a multiple of the mean (Eq. 31); infinite for d = 0."""
    with np.errstate(divide="ignore"):
        return 1.05 / np.sqrt(d, dtype=float)


def _term(index: Floats, alternative: int) -> Floats:
    index = np.maximum(index, 0)
    return np.sqrt(index) if alternative == 1 else index


@dataclass(frozen=True)
class Means:
    """`means-1` or `means-2`."""

    alternative: int

    def __call__(
        self,
        columns: Columns,
        demand: str = "stiffness",
        members: Collection[str] | str | None = None,
        general_limit: bool = True,
        pinned_limit: bool = True,
        test: bool = True,
        d: float | None = None,
        increase: bool = False,
    ) -> Estimate:
        G = columns.G(demand=demand)
        group, chosen = _interacting(columns) if members is None else _named(columns, members)
        if (leaning := columns.leaning & chosen).any():
            names = listed(np.array(columns.names)[leaning[:, 0]])
            raise NotApplicable(f"a leaning column has no finite K of its own to average: {names}")
        isolated = np.where(chosen, alignment_chart(G[0], G[1], columns.braced), np.nan)
        counted = chosen & ((columns.P > 0) | (columns.P_constant > 0))
        count = np.maximum(group_sum(group, counted), 1)
        per_force = np.where(counted, isolated**2 / columns.euler_load, 0)

        def indices(factor: Floats | float) -> Floats:
            return per_force * (columns.P_constant + factor * columns.P)

        def mean(factor: Floats | float) -> Floats:
            return group_sum(group, _term(indices(factor), self.alternative)) / count

        # One column with an index of count^2 is enough to bring either mean to 1.
        upper = group_least(group, columns.factor_at(isolated / count))
        loaded = np.isfinite(upper)
        if columns.P_constant.any():
            factor = crossing(lambda factor: mean(factor) >= 1, np.where(loaded, upper, 0))
        else:
            factor = np.where(loaded, mean(1.0), 1) ** (-2 / self.alternative)
        alpha = indices(factor)
        factor = np.where(loaded, factor, np.inf)

        pinned = pinned_limit & columns._pinned.any(axis=0)
        least = np.where(pinned, _PINNED_LIMIT, _GENERAL_LIMIT if general_limit else np.nan)
        limits = columns.factor_at(np.where(chosen, least, np.nan))
        limited = np.minimum(factor, group_least(group, limits))  # Eq. 29
        K = np.where(chosen, columns.K_at(limited), np.nan) * (_DESIGN_INCREASE if increase else 1)

        steps: dict[str, ArrayLike] = {
            "set": np.where(chosen, np.unique(group, return_inverse=True)[1][:, None] + 1, np.nan),
            "G foot (Eq. 6)": G[0],
            "G head (Eq. 6)": G[1],
            "isolated K (Eq. 2, 3)": isolated,
            "alpha (Eq. 21, at the mean)": alpha,
            f"mean K (Eq. {17 if self.alternative == 1 else 26})": columns.K_at(factor),
            "K (Eq. 29)": K,
        }
        outside: dict[str, ArrayLike] = {
            "by this method, the constant loads alone buckle the frame": (limited <= 0).any(axis=0)
        }
        if (sways := (group_sum(group, ~columns.braced) > 0) & chosen).any():
            C = _test_limit(group, alpha, counted, d)
            steps["C (Eq. 31)"] = np.where(sways, C, np.nan)
            reason = "the columns differ too much in flexibility for an unbraced frame (Eq. 30, 31)"
            outside[reason] = test & (sways & loaded & (alpha >= C)).any(axis=0)
        notes = columns._note(
            (limits == limited) & (limited < factor), "The lower limit on K governs, from {}."
        )
        notes += columns._note(~chosen, "Outside the named set, and not covered: {}.")
        notes += columns._note(sways & (columns.spring > 0), "Lateral springs are ignored for {}.")
        return Estimate(K, notes, [columns._working(steps)], outside)


def _test_limit(group: Ints, alpha: Floats, counted: Mask, d: float | None) -> Floats:
    """By default d is the share of Eq. 30's terms that are more than twice the smallest."""
    if d is not None:
        require_range("d", d, 0, 1)
        return applicability_limit(d)
    smallest = group_least(group, np.where(counted, alpha, np.inf))
    greater = group_sum(group, alpha > 2 * (1 + 1e-12) * smallest)
    return applicability_limit(greater / np.maximum(group_sum(group, counted), 1))


def _interacting(columns: Columns) -> tuple[Ints, Mask]:
    """Columns interact through joints that turn and members that bend, or by swaying together."""
    arrays, layout = columns._arrays, columns._layout
    nodes, members = len(arrays.held), len(arrays.L)
    end, member = np.nonzero((arrays.fixity[..., 0] > 0) & ~arrays.held[arrays.ends, 2])
    first = layout.columns.members[layout.columns.first]
    swaying = np.array([first, members + nodes + layout.story])[:, ~layout.braced]
    ties = np.hstack([np.array([member, members + arrays.ends[end, member]]), swaying])
    return leaders(2 * members + nodes, ties)[first], np.ones_like(columns.braced)


def _named(columns: Columns, members: Collection[str] | str) -> tuple[Ints, Mask]:
    chains, names = columns._layout.columns, columns._arrays.member_names
    owner = {
        names[member]: chain for member, chain in zip(chains.members, chains.owner, strict=True)
    }
    chosen = np.zeros(len(chains), bool)
    for name in (
        members
        if isinstance(members, Collection) and not isinstance(members, str)
        else str(members).split("+")
    ):
        if name not in owner:
            raise ModelError(unknown("column", str(name), owner).at("option members"))
        chosen[owner[name]] = True
    return (~chosen).astype(np.intp), chosen[:, None]
