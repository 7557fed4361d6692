"""Each worst frame in the survey's page is confirmed by the independent models."""

import re
import tomllib
from pathlib import Path

import pytest

import framestab
from benchmarks.survey.families import FAMILIES
from tests import finite_elements
from tests.subdivided import Subdivided, law

DOCS = Path(__file__).parents[2] / "docs"
ROW = re.compile(r"^\| ([^|]+) \|.* \[(\S+)\]\((survey/\S+)\) \|$", re.MULTILINE)
ROWS = ROW.findall((DOCS / "trust.md").read_text(encoding="utf-8"))
FILES = sorted({file for _, _, file in ROWS})


def plain(path):
    """The model in plain numbers, with Python for the arithmetic."""
    model, known = tomllib.loads(path.read_text(encoding="utf-8")), {}
    for name, given in model["parameters"].items():
        known[name] = eval(str(given), known)

    def worked_out(given, key=""):
        if isinstance(given, dict):
            return {key: worked_out(value, key) for key, value in given.items()}
        if isinstance(given, list):
            return [worked_out(value) for value in given]
        if given in model.get("connections", ()):
            return worked_out(model["connections"][given])
        is_name = key in ("from", "to", "node", "member", "model") or given in ("fixed", "pinned")
        return given if is_name else eval(str(given), known)

    return {
        key: worked_out(model.get(key, [])) for key in ("nodes", "members", "supports", "loads")
    }


def reference(model):
    """With nonlinear connections, their tangents are frozen at load factor 1."""
    if any("model" in member.get("start", ()) for member in model["members"].values()):
        loaded = Subdivided(model, elements=1)
        assert loaded.load(1) == 1
        for (name, end), rotation in loaded.rotations().items():
            model["members"][name][end] = {"R": law(model["members"][name][end], rotation)[1]}
    return finite_elements.solve(model, elements=1).load_factors[0]


def test_the_page_covers_every_family_and_file():
    assert {file[7:].rpartition("-")[0] for file in FILES} == set(FAMILIES)
    assert sorted(f"survey/{path.name}" for path in DOCS.glob("survey/*.toml")) == FILES
    assert sum(family.count for family in FAMILIES.values()) >= 100_000


@pytest.mark.parametrize("file", FILES)
def test_a_worst_frame(file):
    exact, printed = reference(plain(DOCS / file)), {m: e for m, e, f in ROWS if f == file}
    untested = framestab.method("means-2", "means-2, no test", test=False)
    chosen = [untested if label == untested.label else label for label in printed]
    for label, result in framestab.compare(framestab.load(DOCS / file), chosen).methods.items():
        # One element of degree 11 is good to about 1e-8 where a column is nearly clamped.
        assert result.reference.load_factor == pytest.approx(exact, rel=1e-7)
        error = 100 * (result.load_factor / exact - 1)
        assert error == pytest.approx(float(printed[label]), abs=0.0501)  # as it is rounded
