"""Story buckling by Xu and Liu (2002): the columns' lateral stiffnesses add up to zero.

A column's lateral stiffness is 12 beta EI / L^3, where beta depends on phi = L sqrt(P / EI) and on
the fixity factors of its lower and upper end.
"""

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats
from framestab.element.stiffness import bending
from framestab.methods.base import Estimate, crossing, require_range
from framestab.methods.frame_view.columns import Columns, group_least
from framestab.methods.published.charts import braced_K
from framestab.methods.published.story import (
    linear_factor,
    positive_root,
    require_a_restrained_column,
    require_swaying_stories,
    story_estimate,
)


def beta(phi: ArrayLike, r_l: ArrayLike, r_u: ArrayLike) -> Floats:
    """The lateral stiffness over 12 EI / L^3, in compression (Eq. A13)."""
    rho, lower, upper = np.broadcast_arrays(np.square(phi, dtype=float), r_l, r_u)
    return _beta(rho.ravel(), np.array([lower.ravel(), upper.ravel()], float)).reshape(rho.shape)[
        ()
    ]


def _beta(rho: Floats, fixity: Floats) -> Floats:
    """Eq. A13 is the exact element's stiffness against a turn of its chord alone."""
    k = bending(rho[None], fixity)
    return (k.aa + 2 * k.ab + k.bb + k.cc) / 12


def beta_coefficients(r_l: ArrayLike, r_u: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """beta0, beta1 and beta2 of beta = beta0 - beta1 phi^2 - beta2 phi^4 (Eq. 12, 18 and 19).

    They are written in the sum and the product of the fixities, since they are symmetric in them.
    """
    s, p = np.add(r_l, r_u, dtype=float), np.multiply(r_l, r_u, dtype=float)
    scale = 1 / (4 - p)
    first = 40 + 8 * s * s + p * (s - 50 + 3 * p)
    second = s * s * (2560 - 1792 * s) + p * (
        s * (7220 + 704 * s) - 10080 - p * (2900 + 41 * s + 17 * p)
    )
    return (s + p) * scale, first * scale**2 / 30, second * (scale * scale * scale) / 25200


def critical_fixity(phi: ArrayLike) -> Floats:
    """r0, the fixity at both ends below which a column leans on the others (Eq. 16)."""
    needed = np.multiply(phi, np.tan(np.divide(phi, 2.0)))
    return needed / (3 + needed)


def end_fixities(columns: Columns, v: float, demand: str) -> tuple[Floats, dict[str, ArrayLike]]:
    """The columns' fixities in a swaying story, and the working that leads to them."""
    require_range("v", v, -1, 1e3)
    r = columns.fixity(v, demand)
    require_swaying_stories(columns)
    require_a_restrained_column(columns)
    R = columns.restraint(v, demand) if columns._arrays.cases == 1 else r
    names = "R foot (Eq. 11)", "R head (Eq. 11)", "r foot (Eq. A10)", "r head (Eq. A10)"
    return r, {
        name.replace("Eq.", "Xu and Liu Eq."): x for name, x in zip(names, [*R, *r], strict=True)
    }


def first_order(columns: Columns, v: float = 1.0, demand: str = "stiffness") -> Estimate:
    """`story-1`: beta to the term in phi^2 (Eq. 28)."""
    r, steps = end_fixities(columns, v, demand)
    beta0, beta1, _ = beta_coefficients(*r)
    b, c = columns.P / columns.L * beta1, columns.EI / columns.L**3 * beta0
    stiffness = columns.story_sum(c) + columns.spring / 12
    steps |= {"beta0 (Eq. 12)": beta0, "beta1 (Eq. 18)": beta1, "b (Eq. 23)": b, "c (Eq. 23)": c}
    sums = {"b (Eq. 25)": columns.story_sum(b), "c (Eq. 25)": stiffness}
    return story_estimate(
        columns, linear_factor(columns, stiffness, beta1 / columns.L), steps, sums
    )


def second_order(columns: Columns, v: float = 1.0, demand: str = "stiffness") -> Estimate:
    """`story-2`: beta to the term in phi^4 (Eq. 26). Constant loads move into b and c."""
    r, steps = end_fixities(columns, v, demand)
    beta0, beta1, beta2 = beta_coefficients(*r)
    P, constant, L = columns.P, columns.P_constant, columns.L
    linear, square = beta1 / L, beta2 * (L / columns.EI)
    a, b = P * P * square, P * (linear + 2 * constant * square)
    c = columns.EI / L**3 * beta0 - constant * (linear + constant * square)
    totals = columns.story_sum(a), columns.story_sum(b), columns.story_sum(c) + columns.spring / 12
    steps |= {"beta0 (Eq. 12)": beta0, "beta1 (Eq. 18)": beta1, "beta2 (Eq. 19)": beta2}
    steps |= {"a (Eq. 23)": a, "b (Eq. 23)": b, "c (Eq. 23)": c}
    sums = {f"{name} (Eq. 25)": total for name, total in zip("abc", totals, strict=True)}
    # The series holds for a story that its load softens; in net tension its root is spurious.
    factor = np.where(totals[1] > 0, positive_root(*totals), np.inf)
    return story_estimate(columns, factor, steps, sums)


def unexpanded(columns: Columns, v: float = 1.0, demand: str = "stiffness") -> Estimate:
    """`story-exact`: the first root of the sum of Eq. A13 (Eq. 20).

    The sum has a pole where a column buckles between its ends. The root lies below the first of
    them, unless that column's fixities are equal and hide its pole; the pole is then the answer.
    """
    r, steps = end_fixities(columns, v, demand)
    per_force, lateral = columns.L**2 / columns.EI, 12 * columns.EI / columns.L**3
    poles = columns.factor_at(braced_K(*r))
    ceiling = group_least(columns._layout.story, poles)

    def betas(factor: Floats) -> Floats:
        return _beta((columns.P_constant + factor * columns.P) * per_force, r)

    def stiffness(factor: Floats) -> Floats:
        return columns.story_sum(lateral * betas(factor)) + columns.spring

    loaded = np.isfinite(ceiling)
    root = crossing(
        lambda factor: stiffness(factor) <= 0, np.where(loaded, ceiling, 0) + 0 * columns.spring
    )
    steps |= {"beta (Eq. A13)": betas(root * (1 - 1e-9))}
    sums = {"first pole": ceiling}
    return story_estimate(columns, np.where(loaded, root, np.inf), steps, sums)
