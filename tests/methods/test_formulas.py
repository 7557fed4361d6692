"""The formulas on arrays, against the equations as the papers print them."""

import mpmath
import numpy as np
import pytest

from framestab import ModelError, methods

G_PAIRS = 10 ** np.random.default_rng(0).uniform(-3, 3, (30, 2))


@pytest.mark.parametrize("braced", [True, False])
def test_the_chart_solves_hellesland_and_bjorhovdes_equations(braced):
    for a, b in G_PAIRS:

        def equation(x, a=a, b=b):
            cot = x / mpmath.tan(x)
            if braced:
                return a * b * x**2 / 4 + (a + b) / 2 * (1 - cot) + mpmath.tan(x / 2) / (x / 2) - 1
            return (a * b * x**2 - 36) / (6 * (a + b)) - cot

        with mpmath.workdps(30):
            ends = (mpmath.pi * (braced + t) for t in (1e-9, 1 - 1e-9))
            x = mpmath.findroot(equation, tuple(ends), solver="bisect", verify=False)
        assert methods.alignment_chart(a, b, braced) == pytest.approx(np.pi / float(x), rel=1e-13)


def test_ideal_ends_give_the_textbook_values():
    a, b, propped = [0, 0, np.inf], [0, np.inf, np.inf], np.pi / 4.493409457909064
    np.testing.assert_allclose(methods.alignment_chart(a, b, True), [0.5, propped, 1], rtol=1e-15)
    for formula in (methods.alignment_chart, methods.french, methods.wood):
        np.testing.assert_allclose(formula(a, b, False), [1, 2, np.inf], rtol=1e-15)
    with pytest.raises(ModelError, match="negative"):
        methods.french(-1, 1, True)


@pytest.mark.parametrize("formula", [methods.french, methods.wood])
def test_the_fits_stay_within_two_percent_of_the_chart(formula):
    a, b, braced = np.meshgrid(*[np.geomspace(0.02, 50, 25)] * 2, [True, False])
    np.testing.assert_allclose(formula(a, b, braced), methods.alignment_chart(a, b, braced), 0.02)


def test_woods_fit_by_hand():
    # G = 0.5 braced and G = 1.5 in sway both give distribution factors of one half.
    assert methods.wood(0.5, 0.5, True) == pytest.approx(1.07875 / 1.57425)
    assert methods.wood(1.5, 1.5, False) == pytest.approx(np.sqrt(0.77 / 0.35))


def test_beta_is_xu_and_lius_equation_a13():
    phi, l, u = np.random.default_rng(1).uniform([0.5, 0, 0], [3, 1, 1], (50, 3)).T
    a1, a2 = 3 * (l + u - 2 * l * u), 9 * l * u - (1 - l) * (1 - u) * phi**2
    top = a1 * phi * np.cos(phi) + a2 * np.sin(phi)
    bottom = 18 * l * u - (18 * l * u + a1 * phi**2) * np.cos(phi) + (a1 - a2) * phi * np.sin(phi)
    # The printed form loses some digits to cancellation at small phi.
    np.testing.assert_allclose(methods.beta(phi, l, u), phi**3 / 12 * top / bottom, atol=1e-11)
    r0 = methods.critical_fixity(phi)
    np.testing.assert_allclose(methods.beta(phi, r0, r0), 0, atol=1e-14)


def test_beam_restraint_has_the_four_familiar_values():
    assert methods.beam_restraint(1, [1, 0, 1, 1], [-1, 1, 0, 1]).tolist() == [2, 3, 4, 6]


def test_small_formulas_by_hand():
    b, C_L = methods.lemessurier_coefficients([1, 1, 0], [1, 0, 0])
    np.testing.assert_allclose([b, C_L], [[12, 3, 0], [12 / np.pi**2 - 1] * 2 + [0]], rtol=1e-14)
    assert methods.horne_load_factor(4, 100) == 25
    assert methods.mean_K([0.7, 1], [4, 1], 1).tolist() == pytest.approx([0.6, 1.2])
    limits = methods.applicability_limit([1 / 3, 1 / 2, 2 / 3])
    assert limits.round(1).tolist() == [1.8, 1.5, 1.3]  # as printed below Eq. 31


@pytest.mark.parametrize(
    ("ratio", "braced", "classes"),
    [
        (0.5, True, ("pinned", "simple")),
        (2, True, ("semi-rigid", "simple")),
        (8, True, ("rigid", "partially restrained")),
        (20, False, ("semi-rigid", "fully restrained")),
        (25, False, ("rigid", "fully restrained")),
    ],
)
def test_joint_classes_at_their_limits(ratio, braced, classes):
    assert methods.classify_joint(ratio, braced)[1:] == classes
