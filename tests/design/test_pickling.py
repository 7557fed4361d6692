import pickle

import pytest

import framestab
from framestab import design

LAW = {"model": "power", "R": 5e4, "Mu": 300, "n": 1.5}
RESULTS = {
    "Check": lambda: framestab.check(framestab.load("steel-frame")),
    "Design": lambda: design.choose_section(
        length="15 ft", fy="36 ksi", axis="weak", factored="232 kip"
    ),
    "ColumnStrength": lambda: design.column_strength("W8x31", "weak", 1.5, 2),
    "StrengthCurve": lambda: design.strength_curve(
        "W8x31", "weak", [1], connection=LAW, units=("kip", "in")
    ),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_survives_pickling(kind):
    result = RESULTS[kind]()
    copy = pickle.loads(pickle.dumps(result))  # before K and the path are worked out
    assert (type(copy).__name__, copy.to_dict()) == (kind, result.to_dict())
