import pytest

from framestab import ModelError, buckle, load
from tests.models import EULER, column

MODEL = column() | {
    "parameters": {"Q": 20},
    "loads": [
        {"node": "head", "fy": -1},
        {"node": "head", "fy": -10, "case": "dead", "constant": True},
        {"node": "head", "fy": "-Q", "case": "live"},
    ],
    "combinations": {"both": {"dead": 1.2, "live": 1.6}, "dead only": {"dead": "Q/10"}},
}


@pytest.mark.parametrize(
    ("name", "constant", "scaled"), [("both", 12, 1 + 1.6 * 30), ("dead only", 30, 1)]
)
def test_a_combination_factors_its_cases_and_keeps_its_parameters(name, constant, scaled):
    frame = load(MODEL).with_combination(name).with_parameters(Q=30)
    assert buckle(frame).load_factor == pytest.approx((EULER / 4 - constant) / scaled, rel=1e-12)


def test_misspelt_cases_and_combinations():
    with pytest.raises(ModelError, match=r'combinations\.c\.lvie.*Did you mean "live"'):
        load(MODEL | {"combinations": {"c": {"lvie": 1}}})
    with pytest.raises(ModelError, match='Did you mean "both"'):
        load(MODEL).with_combination("bot")
