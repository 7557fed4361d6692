"""Frames that a lean, a missing yield stress or a slack rod could give the wrong verdict."""

from math import sqrt, tan

import pytest
from scipy.optimize import brentq

from framestab import ModelError, buckle, check, load, second_order
from tests.design.test_check import FY, PY, A
from tests.design.test_interaction import METRES, STEEL
from tests.models import EULER, E, I, L, column

APPROACHES = [{"approach": "direct"}, {"approach": "en", "curve": "en-b"}]


def link(first, last, **more):
    return {"from": first, "to": last, "E": E, "I": I, **STEEL, **more}


def post(P, held_by):
    """Pinned, 2 L long, and with a node in the middle."""
    model = METRES | {
        "nodes": {"a": [0, 0], "m": [0, L], "t": [0, 2 * L]},
        "members": {"low": link("a", "m"), "high": link("m", "t")},
        "supports": {"a": "pinned", "t": {"x": "fixed"}},
        "loads": [{"node": "t", "fy": -P}],
    }
    if held_by == "bracket":
        model["nodes"]["tip"] = [0.5, L]
        model["members"]["bracket"] = link("m", "tip")
    elif held_by == "twin":
        model["nodes"] |= {"a2": [3, 0], "m2": [3, L], "t2": [3, 2 * L]}
        girt = link("m", "m2", start="pinned", end="pinned")
        model["members"] |= {"low2": link("a2", "m2"), "high2": link("m2", "t2"), "girt": girt}
        model["supports"] |= {"a2": "pinned", "t2": {"x": "fixed"}}
        model["loads"].append({"node": "t2", "fy": -P})
    else:
        model["supports"]["m"] = {"x": held_by}
    return load(model)


@pytest.mark.parametrize("held_by", ["bracket", "twin", 1e-6])
def test_a_node_that_braces_nothing_is_out_of_line(held_by):
    """Each half is a cantilever from the middle, with a tilt of 1/500."""
    P = 0.45 * PY
    result, k = check(post(P, held_by), approach="direct"), sqrt(P / (0.8 * E * I))
    slip = 1e-3 if held_by == "twin" else 1e-6  # the girt stretches, so one post is offset less
    assert result.members["low"].moment == pytest.approx(0.002 * P * tan(k * L) / k, rel=slip)
    assert "low, high" in " ".join(result.notes)


@pytest.mark.parametrize("options", APPROACHES)
@pytest.mark.parametrize("held_by", ["bracket", "twin", 1.0])
def test_such_a_post_fails_where_the_plain_one_does(held_by, options):
    P = 0.69 * EULER / 4
    assert check(post(P, held_by)).passes is False
    assert check(post(P, held_by), **options).passes is False
    braced = check(post(P, 1e6), **options)
    assert braced.passes
    assert "out of line" not in " ".join(braced.notes)


@pytest.mark.parametrize("options", APPROACHES)
def test_a_cantilever_is_as_strong_lying_as_standing(options):
    standing = column(load=-1200, **STEEL) | METRES
    lying = standing | {
        "nodes": {"foot": [0, 0], "head": [L, 0]},
        "loads": [{"node": "head", "fx": -1200}],
    }
    first, second = (check(load(model), **options) for model in (standing, lying))
    assert second.used == pytest.approx(first.used)
    assert "out of line" not in " ".join(first.notes)


def test_a_stepped_column_buckles_between_pins_under_its_own_forces():
    """Two halves, of I and 4 I: tan(k1 l) / tan(k2 l) = -k1 / k2."""
    steps = [{"length": L / 2, "I": 4 * I}, {}]
    model = column("pinned", {"x": "fixed"}, -500, segments=steps, **STEEL)
    x = brentq(lambda x: tan(x) + 2 * tan(x / 2), 1.6, 3)
    found = check(load(model), approach="direct").members["column"].K
    assert found == pytest.approx(sqrt(EULER / (E * I * (2 * x / L) ** 2)), rel=2e-6)  # bisection


def strut_and_tie(**tie):
    return METRES | {
        "nodes": {"a": [0, 0], "b": [0, 3], "tip": [4, 0]},
        "members": {
            "strut": link("a", "tip", start="pinned", end="pinned"),
            "tie": {"from": "b", "to": "tip", "E": E, "A": 1e-4, "bar": True, **tie},
        },
        "supports": {"a": "pinned", "b": "pinned"},
        "loads": [{"node": "tip", "fy": -60}],
    }


@pytest.mark.parametrize("curve", ["aisc-360", "en-b"])
def test_a_tie_without_a_yield_stress_is_named(curve):
    notes = check(load(strut_and_tie()), curve=curve).notes
    assert "In tension, but not checked for want of A or Fy: tie." in notes


@pytest.mark.parametrize(("curve", "phi"), [("en-b", 1), ("ssrc-2", 0.9), ("asd-1978", 0.6)])
def test_a_tie_that_yields_fails_the_check_of_axial_force_alone(curve, phi):
    result = check(load(strut_and_tie(Fy=FY)), curve=curve)
    assert (result.passes, result.most_used) == (False, "tie")
    assert result.used == pytest.approx(100 / (phi * 1e-4 * FY))
    assert list(check(load(strut_and_tie(Fy=FY, A=A)), curve=curve).members) == ["strut"]


def test_constant_loads_and_imposed_strains_are_remarked_on():
    model = column(head={"x": "fixed", "y": "fixed"}, **STEEL)
    model["loads"] = [{"member": "column", "elongation": 1e-4}]
    assert "lessen the forces" in " ".join(check(load(model), approach="direct").notes)
    assert "constant" not in " ".join(check(load(model)).notes)
    model["loads"].append(model["loads"][0] | {"constant": True})
    assert "take constant = true off" in " ".join(check(load(model)).notes)


def test_a_beam_that_softening_relieves_is_not_held_to_its_force_at_the_limit():
    """An elastic member uses 1 / (0.9 x 0.877 x the factor), and K holds to 1.25 times a force."""
    model = load("rack").to_dict()
    for kind in ("columns", "beams"):
        model["regular"][kind] |= {"Fy": 355e3, "Z": 3e-5}
    result = check(load(model))
    assert result.utilisation == pytest.approx(1.25 / (0.9 * 0.877 * result.critical_factor))
    assert "--own" not in " ".join(result.notes)


def tower(bays, **more):
    """Its columns run through, so that one taut rod is enough to make it no mechanism."""
    steel = {"E": E, "I": I, **STEEL}
    regular = {
        "heights": [3.5] * 4,
        "widths": [6] * bays,
        "columns": steel,
        "beams": steel,
        "connections": "pinned",
        "bases": "pinned",
        "beam_load": 35,
        "bracing": "rods",
        "braces": {"E": E, "A": 7e-4, "Fy": FY},
    }
    return load(METRES | {"regular": regular | more})


def with_one_rod_a_story(bays):
    """A diagonal of the first bay, from its lower left corner."""
    return tower(bays, bracing="diagonals", braces={"E": E, "A": 7e-4, "I": I})


def test_a_push_takes_up_a_rod_in_every_story():
    frame = tower(1)
    result, braced = buckle(frame), buckle(with_one_rod_a_story(1))
    assert result.load_factor == pytest.approx(braced.load_factor)
    assert "too high" not in " ".join(result.notes)


def test_a_frame_that_is_weak_without_its_rods_sways_onto_them():
    frame = tower(2)
    result = buckle(frame)
    assert result.load_factor < 1
    assert "With them taut, its factor is" in " ".join(result.notes)
    leaning = second_order(frame, sway=0.005)
    braced = second_order(with_one_rod_a_story(2), sway=0.005)
    assert leaning.displacements["n4_1"] == pytest.approx(braced.displacements["n4_1"])
    assert check(frame, approach="direct").passes
    with pytest.raises(ModelError, match="with some tension-only members slack"):
        second_order(frame, 100)
    assert "stretches slack" not in " ".join(buckle(tower(2, lateral_load=5)).notes)
