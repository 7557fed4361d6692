"""Connection laws against their formulas, and fits against the curves that made their data."""

import numpy as np
import pytest

import framestab
from framestab import ModelError, ModelWarning
from framestab.connections import (
    BilinearLaw,
    PolynomialLaw,
    PowerLaw,
    curve_through,
    fit_power_law,
)
from tests.models import portal
from tests.subdivided import law as formula

ROTATIONS = np.array([-0.03, -1e-4, 0, 2e-3, 0.011, 0.04])
POWER = PowerLaw(2e4, 150, 1.5)
DATA = np.linspace(0.002, 0.04, 12)


@pytest.mark.parametrize(
    ("law", "entry"),
    [
        (POWER, {"model": "power", "R": 2e4, "Mu": 150, "n": 1.5}),
        (BilinearLaw(2e4, 1500, 90), {"model": "bilinear", "R": 2e4, "R2": 1500, "Mt": 90}),
        (PolynomialLaw(1e-4, 3e-8, 1e-11, 0.5), {"model": "", "C": [1e-4, 3e-8, 1e-11], "K": 0.5}),
    ],
)
def test_a_law_follows_its_formula_in_both_directions(law, entry):
    moments, tangents = np.transpose([formula(entry, t) for t in ROTATIONS])
    assert law.moment(ROTATIONS) == pytest.approx(moments, rel=1e-11)  # rounding of the roots
    assert law.tangent(ROTATIONS) == pytest.approx(tangents, rel=1e-11)
    assert law.rotation(moments) == pytest.approx(ROTATIONS, rel=1e-10)
    assert law.secant(ROTATIONS) * ROTATIONS == pytest.approx(moments, rel=1e-11)
    assert law.secant(0) == pytest.approx(tangents[2])
    turn = law.crossing(200, 8000)
    assert formula(entry, turn)[0] == pytest.approx(200 - 8000 * turn, rel=1e-11)


def test_a_curve_passes_through_rising_data():
    curve = curve_through(DATA, POWER.moment(DATA))
    assert curve.moment(-DATA) == pytest.approx(-POWER.moment(DATA), rel=1e-13)
    assert curve.rotation(POWER.moment(DATA)) == pytest.approx(DATA, rel=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_a_curve_through_noisy_data_never_falls(seed):
    t = np.linspace(0.001, 0.05, 60)
    with pytest.warns(ModelWarning, match="can neither fall nor jump"):
        curve = curve_through(t, POWER.moment(t) + np.random.default_rng(seed).normal(0, 3, 60))
    assert np.diff(curve.moment(np.linspace(-0.08, 0.08, 5000))).min() > -1e-12


def test_a_polynomial_that_turns_back_is_limited():
    """Its slope, 1e-4 - 3e-8 M^2, is zero at M = 57.735."""
    entry = {"model": "polynomial", "C": [1e-4, -1e-8, 0], "K": 1}
    model = portal("fixed", start=entry, end=entry)
    model["loads"].append({"member": "beam", "wy": -10})
    with pytest.warns(ModelWarning, match=r"turns negative at a moment of 57\.735"):
        frame = framestab.load(model)
    with pytest.raises(ModelError, match="end of its polynomial's valid range"):
        framestab.second_order(frame, 10)


def test_a_fit_finds_the_power_law_of_its_data():
    found = fit_power_law(DATA, POWER.moment(DATA))
    assert (found.R, found.Mu, found.n) == pytest.approx((2e4, 150, 1.5), rel=1e-7)
    with pytest.raises(ModelError, match="do not settle"):
        fit_power_law(DATA, 2e4 * DATA)


def test_a_typical_connection_has_the_stiffness_of_lui_and_chens_table():
    def factor(connection):
        model = portal(start=connection) | {"units": {"force": "kN", "length": "m"}}
        return framestab.buckle(framestab.load(model)).load_factor

    kNm = 4.4482216152605 * 0.0254
    assert factor("double-web-angle-5") == pytest.approx(factor({"R": 2.86e5 * kNm}))
    assert factor("top-and-seat-12") == pytest.approx(factor({"R": 3.57e6 * kNm}))
