"""What lies past a limit is refused, and no damage to a model gives anything but a ModelError."""

import copy
import json
import random
import warnings

import pytest

import framestab
from framestab import ModelError, ModelWarning
from framestab.files.tables import read_table
from framestab.model import limits
from tests.models import column

MANY = range(2000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: "#" * (limits.FILE_BYTES + 1), "larger than 20 MB"),
        (lambda: "a = [" + "1," * 1_000_001 + "]", "too many values"),
        (lambda: "[t]\n" * 400_001, "too many values"),
        (lambda: "".join(f"k{i} = 1\n" for i in MANY), "more than 100 keys"),
        (lambda: "[sections.s]\n" + "".join(f"k{i} = 1\n" for i in MANY), "more than 100 keys"),
        (lambda: "[nodes]\n" + "".join(f"n{i} = 1\n" for i in MANY), "stopped after 1,000"),
        (lambda: "[parameters]\n" + "".join(f"p{i} = 1\n" for i in MANY), "1000 parameters"),
        (lambda: json.dumps({"members": dict.fromkeys(range(100_001), 0)}), "more than 100,000"),
    ],
    ids=range(8),
)
def test_a_model_past_a_limit(text, message, tmp_path):
    (tmp_path / "model").write_text(text())
    with pytest.raises(ModelError, match=message):
        framestab.load(tmp_path / "model")


def test_a_table_past_its_limit(tmp_path):
    (tmp_path / "t.csv").write_text("a\n" + "1\n" * 1_000_100)
    with pytest.raises(ModelError, match="more than 1,000,000 rows"):
        read_table(tmp_path / "t.csv", ["a"])


@pytest.mark.parametrize("name", ["\0", "\ud800", ".", "absent.csv"], ids=range(4))
def test_a_curve_whose_file_cannot_be_opened(name):
    with pytest.raises(ModelError, match="Check the path"):
        framestab.load(column(start={"model": "curve", "file": name}))


def test_half_a_character_is_not_saved(tmp_path):
    with pytest.raises(ModelError, match="half a character"):
        framestab.save(framestab.load(column() | {"title": "\ud800"}), tmp_path / "m.toml")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("example", "node", "point"),
    [("portal", "b", [0, 1e-39]), ("leaning-columns", "top1", [0, 1e12])],
)
def test_a_frame_of_absurd_proportions_is_refused(example, node, point):
    model = framestab.load(example).to_dict()
    model["nodes"][node] = point
    model["silence"] = ["odd-length"]
    with pytest.raises(ModelError):
        framestab.second_order(framestab.load(model))


JUNK = [
    *(0, -1, 0.5, 1e308, 10**400, float("nan"), True, "", "x", "pinned", "1 kN", "0/0", "\0"),
    *([], [1, 2], [[1, 2]], [{}], {}, {"r": 2}, {"model": "curve"}, {"model": 1}),
]


def places(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


@pytest.mark.parametrize("example", ["portal", "office", "steel-frame"])
def test_a_damaged_model_gives_a_result_or_a_model_error(example):
    rng, whole, outcomes = random.Random(0), framestab.load(example).to_dict(), set()
    for _ in range(200):
        model = copy.deepcopy(whole)
        holder, key = rng.choice(list(places(model)))
        holder[key] = rng.choice(JUNK)
        try:
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                json.dumps(framestab.compare(framestab.load(model)).to_dict(), allow_nan=False)
            outcomes.add("result")
        except ModelError as error:
            outcomes.add("refusal" if all(p.remedy for p in error.problems) else "no remedy")
    assert outcomes == {"result", "refusal"}
