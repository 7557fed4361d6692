import csv
import json
from pathlib import Path

import pytest

from framestab.files.models import examples
from tests.models import column

OWN = "def rule(columns, K=2.0):\n    return K + 0 * columns.L\n"


@pytest.mark.parametrize("name", examples())
def test_the_table_and_the_working_fit_80_columns(run, name):
    assert max(map(len, run("compare", name, "--working").stdout.splitlines())) < 80


def test_unsafe_errors_are_marked(run):
    lines = run("compare", "two-bay").stdout.splitlines()
    chart = next(line for line in lines if line.startswith("alignment-chart"))
    assert chart.split()[2:6] == ["-22.76", "-21.47", "!", "c3"]  # (2.0625 / 2.6262 - 1)


def test_json_with_variants_and_a_method_from_a_file(run):
    Path("mine.py").write_text(OWN)
    methods = "story-1,means-2:label=design:increase=true,mine.py:rule:K=2.5,remainder-frame"
    result = json.loads(run("compare", "portal", "--methods", methods, "--json").stdout)
    assert list(result["methods"]) == ["story-1", "design", "rule", "remainder-frame"]
    assert result["methods"]["rule"]["K"] == {"left": 2.5, "right": 2.5}
    assert result["methods"]["remainder-frame"]["applies"] is False
    assert result["exact"] == json.loads(run("solve", "portal", "--json").stdout)
    ratio = 12000 * 6 / (2e8 * 2.3e-4)
    assert result["connections"]["beam.end"]["stiffness_ratio"] == pytest.approx(ratio)


def test_csv_and_chart_keep_names_as_text(run):
    model = column()
    model["members"] = {"=1+1": model["members"]["column"]}
    Path("m.json").write_text(json.dumps(model))
    run(
        "compare",
        "m.json",
        "--methods",
        "wood:label=$x_$,remainder-frame",
        "--csv",
        "o.csv",
        "--plot",
        "o.png",
    )
    rows = list(csv.DictReader(Path("o.csv").read_text().splitlines()))
    assert [(row["method"], row["member"]) for row in rows[:2]] == [
        ("exact", "'=1+1"),
        ("$x_$", "'=1+1"),
    ]
    assert float(rows[1]["K"]) == pytest.approx(2)


def test_bracing_can_be_overridden(run):
    arguments = "compare", "two-bay", "--methods", "wood", "--json"
    assert json.loads(run(*arguments, "--braced", "1").stdout)["methods"]["wood"]["K"]["c1"] < 1
    assert "no story 2" in run(*arguments, "--sway", "2", status=2).stderr


def test_k(run):
    assert json.loads(run("k", "0", "inf", "--json").stdout)["sway"]["alignment-chart"] == 2
    assert json.loads(run("k", "pinned", "inf", "--sway", "--json").stdout)["sway"]["wood"] is None
    assert "0.7743" in run("k", 1, 1, "--braced").stdout  # Meghezzi-Larafi and Tati, Table 2
    assert "from 0 up" in run("k", "-1", "1", status=2).stderr
