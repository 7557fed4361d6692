import csv
import json
from pathlib import Path

import pytest

from tests.models import SAMPLES, column


def test_json_and_csv_hold_the_same_derivatives(run):
    found = json.loads(run("sensitivity", "office", "--json", "--csv", "out.csv").stdout)
    assert sum(sum(own.values()) for own in found["members"].values()) == pytest.approx(1)
    rows = list(csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    by_place = {(row["name"], row["stiffness"]): row for row in rows}
    assert float(by_place["b1_1", "start"]["relative"]) == found["members"]["b1_1"]["start"]
    assert float(by_place["r", ""]["derivative"]) == found["parameters"]["r"]


def test_the_table_is_ranked_and_keeps_what_does_harm(run):
    lines = run("sensitivity", "shed", "--combination", "snow").stdout.splitlines()
    first = next(index for index, line in enumerate(lines) if line.startswith("member"))
    values = [float(line.split()[-1]) for line in lines[first + 1 : lines.index("", first)]]
    assert values == sorted(values, reverse=True)
    assert values[-1] < 0


@pytest.mark.parametrize(
    ("model", "text"),
    [
        ("office", "Connections, both ends"),
        (SAMPLES / "format-1" / "twin-cantilevers.toml", "multiple root"),
        (column("pinned", {"x": 100.0}), "Springs of supports"),
        (column(load=1), "No critical load"),
    ],
)
def test_each_outcome_has_its_figure(run, model, text):
    if isinstance(model, dict):
        Path("model.json").write_text(json.dumps(model))
        model = "model.json"
    run("sensitivity", model, "--plot", "a.svg")
    assert text in Path("a.svg").read_text()
