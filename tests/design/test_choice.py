import math

import pytest
from scipy.optimize import brentq

import framestab
from framestab.design import choose_section

EXAMPLE = {"length": "15 ft", "dead": "60 kip", "live": "100 kip", "fy": "36 ksi", "axis": "strong"}


def choose(**changes):
    return choose_section(**EXAMPLE | changes)


@pytest.mark.parametrize("curve", ["lui-chen", "asd-1978"])  # the paper says that both agree
@pytest.mark.parametrize(("axis", "section"), [("strong", "W10x30"), ("weak", "W10x39")])
def test_the_papers_examples(curve, axis, section):
    result = choose(axis=axis, curve=curve)
    assert result.section == section
    assert result.load == pytest.approx(232 if curve == "lui-chen" else 160)


def test_the_shallower_of_equal_weights_wins_although_it_is_weaker():
    rows = choose().candidates
    assert rows["W10x30"].capacity < rows["W12x30"].capacity < rows["W14x30"].capacity


def test_metric_values_give_the_same_column():
    result = choose(length="4.572 m", dead="266.8933 kN", live="444.8222 kN", fy="248.2113 MPa")
    assert (result.section, result.units) == ("W10x30", ("kN", "mm"))
    row, customary = result.candidates["W10x30"], choose().candidates["W10x30"]
    assert row.capacity == pytest.approx(customary.capacity * 4.448222, rel=1e-6)
    assert row.r == pytest.approx(4.38 * 25.4)


def test_aisc_design_example_e1a():
    """Its W14x132 of 30 ft carries 893 kip, and is the lightest W14 for 840."""
    result = choose(
        length="30 ft",
        dead="140 kip",
        live="420 kip",
        fy="50 ksi",
        axis="weak",
        curve="aisc-360",
        K=1,
    )
    assert result.candidates["W14x132"].capacity == pytest.approx(893, abs=0.5)
    assert (result.candidates["W14x120"].passes, result.candidates["W14x132"].passes) == (
        False,
        True,
    )
    assert "not the combinations" in result.rules["Loads"]


def test_none_is_enough():
    result = choose(dead="90000 kip")
    assert result.section is result.to_dict()["working"] is None
    assert "No shape is enough" in str(result)
    assert "W36x925" in str(result)


def test_slender_plates_are_flagged():
    rows = choose(fy="50 ksi").candidates
    assert (rows["W14x43"].slender, rows["W14x48"].slender) == (("web",), ())  # as AISC marks them
    assert choose(fy="100 ksi").candidates["W6x15"].slender == ("flange",)
    result = choose(dead="48 kip")
    assert result.section == "W14x26"
    assert "W14x26 has a slender web" in result.notes[0]
    assert "has none is W10x30" in result.notes[0]


def test_uplift_and_great_slenderness_are_noted():
    notes = " ".join(
        choose(length="40 ft", dead="1 kip", live=None, wind="3 kip", axis="weak").notes
    )
    assert "A tension of 3 kip" in notes
    assert "over the usual limit of 200" in notes


def test_K_from_a_connection_is_the_greater_of_equations_3_and_4():
    Mp, EI_L = 36 * 14.1, 29000 * 37.1 / 360  # W8x31, weak axis, 30 ft
    soft = choose(axis="weak", length="30 ft", connection="2000 kip-in/rad")
    assert pytest.approx(1 - 0.017 * 2000 / Mp) == soft.candidates["W8x31"].K

    beam = {"beam_inertia": "100 in4", "beam_span": "40 ft"}
    stiff = choose(axis="weak", length="30 ft", connection="double-web-angle-5", **beam)
    R = 1 / (1 / 2.86e5 + 480 / (2 * 29000 * 100))
    u = brentq(lambda u: u * math.sin(u) / (math.cos(u) - 1) - R / EI_L, 3.2, 6.2)
    assert pytest.approx(math.pi / u) == stiff.candidates["W8x31"].K
    assert pytest.approx(1, abs=0.01) == stiff.candidates["W14x730"].K


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length": 15}, "length: 15 has no unit"),
        ({"length": "3*5"}, "has no unit"),
        ({"length": "15 kip"}, "a force, where a length"),
        ({"dead": "-60 kip", "axis": "x"}, "2 mistakes"),
        ({"fy": "36 psi"}, "unlike any steel"),
        ({"dead": "0", "live": None}, "there is no load"),
        ({"factored": "100 kip"}, "does not go with other loads"),
        ({"K": 0.4}, "K: 0.4 is out of range"),
        ({"K": 1, "connection": "1 kNm"}, "both outright"),
        ({"connection": "rigid"}, "no stiffness"),
        ({"connection": "cleat"}, "connection: unknown"),
        ({"beam_span": "6 m"}, "incomplete"),
        ({"sections": {}}, "there are none"),
    ],
)
def test_a_wrong_request_is_refused(changes, message):
    with pytest.raises(framestab.ModelError, match=message):
        choose(**changes)
