"""Seeded irregular frames: agreement with an independent model, and what must not matter."""

import numpy as np
import pytest

from framestab import buckle, load
from tests import finite_elements
from tests import random_frames as frames

SAME = 2e-10  # each of two results is proved to 1e-10


def factors(model, modes=2):
    return np.array(buckle(load(model), modes).load_factors)


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_finite_elements(seed):
    model = frames.irregular(seed)
    result, reference = buckle(load(model), 3), finite_elements.solve(model, elements=3)
    # The reference is converged to about 1e-11, and its dense eigensolver loses a little more.
    assert result.load_factors == pytest.approx(reference.load_factors, rel=1e-9)
    scale = max(map(abs, reference.compression.values()))
    assert dict(result.compression) == pytest.approx(reference.compression, abs=1e-8 * scale)
    assert dict(result.share) == pytest.approx(reference.share, abs=1e-6)  # central differences

    ours, theirs = [], []
    for name, curve in result.modes[0].curves.items():
        start, end = (model["nodes"][model["members"][name][key]] for key in ("from", "to"))
        dx, dy = np.subtract(end, start)
        ours += list(curve[:: len(curve) // 3] @ [-dy, dx] / np.hypot(dx, dy))
        theirs += list(reference.offsets[name])
    best_fit = np.dot(ours, theirs) / np.dot(theirs, theirs)
    np.testing.assert_allclose(ours, best_fit * np.array(theirs), atol=1e-6)


@pytest.mark.parametrize("seed", range(30, 45))
def test_the_description_of_a_frame_does_not_matter(seed):
    model, rng = frames.irregular(seed), np.random.default_rng(seed)
    expected = factors(model)
    for same in [
        frames.in_other_units(model, force=1e3, length=1e3),
        frames.in_other_units(model, force=0.2248, length=39.37),
        frames.moved(model, rng.uniform(0, 2 * np.pi), (100, -30)),
        frames.reordered(model, seed),
        frames.cut(model, rng.choice(list(model["members"])), [0.3, 0.55]),
    ]:
        assert factors(same) == pytest.approx(expected, rel=SAME)


@pytest.mark.parametrize("seed", range(45, 53))
def test_a_member_in_200_pieces(seed):
    model = frames.irregular(seed)
    name = np.random.default_rng(seed).choice(list(model["members"]))
    crossing = {"silence": ["through-node"]}  # a brace may be cut where another crosses it
    result, (whole,) = (
        buckle(load(frames.cut(model, name, np.arange(1, 200) / 200) | crossing)),
        factors(model, 1),
    )
    assert result.load_factor == pytest.approx(whole, rel=1e-6)  # K's condition grows as 200^4
    assert result.bounds[0] * (1 - SAME) < whole < result.bounds[1] * (1 + SAME)


@pytest.mark.parametrize("seed", range(53, 58))
def test_the_factor_scales_with_the_load(seed):
    model = frames.irregular(seed)
    expected = factors(model)
    for scale in (1e-9, 1e-3, 1e4, 1e9):
        scaled = factors(frames.with_loads_times(model, scale))
        assert scaled * scale == pytest.approx(expected, rel=SAME)
