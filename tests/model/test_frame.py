import numpy as np
import pytest

import framestab
from framestab import Frame, ModelError, ModelWarning, buckle, load, member
from framestab.model.frame import internals
from tests.models import EULER, E, I, column, portal


def problems(model):
    with pytest.raises(ModelError) as caught:
        load(model)
    return {
        problem.place: f"{problem.cause}. {problem.remedy}" for problem in caught.value.problems
    }


def test_every_mistake_is_reported_at_once():
    model = portal(start={"r": 1.2}, end="pined", A="4 m")
    model |= {"units": {"force": "kN", "length": "m"}, "parameters": {"p": "q", "q": "p", "pi": 3}}
    model["members"]["left"] |= {"to": "bb", "I": -1, "sectoin": "x"}
    model["members"]["right"] = {"from": "d", "to": "d", "E": float("nan")}
    model["supports"] = {"a": "fixd", "z": "fixed", "d": {"x": "fixd", "rz": -1}}
    model["loads"] = [{"node": "b", "wy": 1}, {"member": "bean", "wy": "p"}, {"nod": "b", "fx": 1}]
    model["suports"] = {}
    expected = {
        "suports": '"supports"',
        "parameters.p": "cycle",
        "parameters.pi": "reserved",
        "members.left.to": 'Did you mean "b"',
        "members.left.I": "not positive",
        "members.left.sectoin": '"section"',
        "members.right.to": "zero length",
        "members.right.E": "not a finite number",
        "members.right.I": "has no I",
        "members.beam.A": "is a length, where an area is needed",
        "members.beam.start.r": "outside 0..1",
        "members.beam.end": '"pinned"',
        "supports.a": '"fixed"',
        "supports.z": "unknown node",
        "supports.d.x": '"fixed"',
        "supports.d.rz": "negative",
        "loads[1]": "cannot have wy",
        "loads[2].member": '"beam"',
        "loads[3].nod": '"node"',
    }
    found = problems(model)
    assert found.keys() == expected.keys()
    for place, words in expected.items():
        assert words in found[place]


def test_a_unit_needs_the_units_table():
    assert "[units]" in problems(column(E="200 GPa"))["members.column.E"]


def test_a_newer_format_is_refused():
    assert "Upgrade" in problems(column() | {"format": 2})["format"]


def test_a_mistake_in_a_section_is_not_repeated_for_its_members():
    model = column(E=None, section="s") | {"sections": {"s": {"E": -1}}}
    assert list(problems(model)) == ["sections.s.E"]


def test_a_stiffness_that_looks_like_a_fixity_warns():
    with pytest.warns(ModelWarning, match="r in lower case"):
        load(portal(start={"R": 0.6}))


def test_a_frame_in_code_with_units_numbers_as_names_and_loose_keywords():
    frame = Frame(
        units={"Force": "kN", "length ": "m"},
        parameters={"H": "400 cm", "top": "H"},
        nodes={1: (0, 0), 2: np.array([0.0, 4.0]), 3: ("0", "2*top")},
        sections={"s": {"e": "200 GPa", "I": "1 cm4"}},
        members={
            "low": member(1, 2, section="s", I="10000 cm4"),  # the member's own value wins
            "high": member(2, "3", E=E, I=np.float64(I), START=" Rigid"),
        },
        supports={1: "FIXED"},
        loads=[{"node": 3, "fy": "-400 N"}, {"node": 3, "fy": -0.6}],
    )
    assert buckle(frame).load_factor == pytest.approx(EULER / 16, rel=1e-12)
    assert frame.with_parameters(H=5).nodes["3"] == (0, 10)
    assert frame.parameters == {"H": 4, "top": 4}


def test_a_frame_does_not_share_its_data():
    model = column()
    frame = load(model)
    model["nodes"]["head"][1] = 9
    frame.to_dict()["nodes"]["head"][1] = 9
    assert frame.with_parameters().nodes["head"] == (0, 4)
    with pytest.raises(AttributeError):
        internals(frame).model = None


def test_a_regular_frame_is_the_one_written_out():
    joint = {"r": 0.4}
    frame = framestab.regular(
        parameters={"H": 3},
        heights="H + 1", widths=6, columns={"E": E, "I": I}, beams={"E": E, "I": 2 * I},
        connections=joint, bases="pinned", joint_load=100,
    )  # fmt: skip
    written = buckle(load(portal(start=joint, end=joint)))
    assert buckle(frame).load_factor == pytest.approx(written.load_factor, rel=1e-12)


def test_regular_lists_run_from_the_bottom_and_bracing_holds_a_floor():
    frame = framestab.regular(
        heights=[4, 3], widths=6, bays=0, columns=[{"E": E, "I": I}, {"E": E, "I": 1e-12}],
        beams={"E": E, "I": I}, bases="pinned", bracing=["supports", "none"], joint_load=[1, 0],
    )  # fmt: skip
    assert frame.nodes["n2_1"] == (0, 7)
    assert buckle(frame).load_factor == pytest.approx(EULER, rel=1e-9)


def test_mistakes_in_a_regular_table_are_reported_there():
    table = {"heights": [3, -3], "widths": 6, "columns": {"E": E}, "beams": "x", "bases": "fixd"}
    places = {"regular.heights", "regular.columns.I", "regular.beams", "regular.bases"}
    assert problems({"regular": table}).keys() == places
