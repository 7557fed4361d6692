import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.models import column, portal


def write(model):
    Path("model.json").write_text(json.dumps(model))
    return "model.json"


def test_two_bay_has_xu_and_lius_values(run):
    text = run("solve", "two-bay").stdout
    assert all(figure in text for figure in ("7.516850", "2.048", "1.787", "2.626"))


def test_json_with_parameters_set(run):
    output = run("solve", "two-bay", "--set", "r1=0.3", "--set", "r2=3/10", "--modes", 2, "--json")
    result = json.loads(output.stdout)
    assert result["load_factors"] == pytest.approx([6.298933533, 42.97160997], rel=1e-9)
    assert result["bounds"][0] < result["load_factor"] < result["bounds"][1]
    assert result["members"]["b1"]["K"] is None


def test_no_critical_load_is_no_error(run):
    result = json.loads(run("solve", write(column(load=1)), "--json", "--plot", "a.svg").stdout)
    assert (result["load_factor"], result["bounds"], result["load_factors"]) == (None, None, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["two-bays"], 'Did you mean the example "two-bay"'),
        (["two-bay", "--set", "R1=1"], 'Did you mean "r1"'),
        (["two-bay", "--set", "r1"], "NAME=VALUE"),
        (["two-bay", "--set", "r1=nan"], "not a finite number"),
        (["two-bay", "--set", "r1=0", "--set", "r2=0"], "two-bay: nodes.top1: the frame is a mech"),
        (["two-bay", "--modes", "0"], "Ask for 1 to"),
        (["two-bay", "--plot", "a.bmp"], ".png or .svg or .pdf"),
        (["two-bay", "--plot", "no/a.png"], "does not exist"),
    ],
)
def test_wrong_calls_exit_2_and_print_no_result(run, arguments, message):
    result = run("solve", *arguments, status=2)
    assert message in result.stderr
    assert not result.stdout


@pytest.mark.filterwarnings("default::framestab.errors.ModelWarning")
def test_warnings_go_to_standard_error(run):
    result = run("solve", write(portal(start={"R": 0.5})), "--json")
    assert "Warning: members.beam.start" in result.stderr
    assert json.loads(result.stdout)["load_factor"] > 0


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots(run, suffix, start):
    run(
        "solve",
        "portal",
        "--modes",
        2,
        "--plot",
        f"a.{suffix}",
        "--plot-determinant",
        f"b.{suffix}",
    )
    assert [path.read_bytes()[: len(start)] for path in Path().iterdir()] == [start, start]


def test_matrix_names_its_unknowns(run):
    result = json.loads(run("matrix", "two-bay", "--factor", 8, "--json").stdout)
    assert "top1.x" in result["unknowns"]
    assert (result["sign"], result["root_count"]) == (-1, 1)  # just past 7.5169


def test_examples_are_listed_and_copied_but_never_over_edits(run):
    assert "two-bay" in run("examples").stdout
    run("examples", "two-bay")
    assert "7.516850" in run("solve", "two-bay.toml").stdout
    assert "exists" in run("examples", "two-bay", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy"}), (["solve", "two-bay"], {"matplotlib", "sympy", "xarray", "pandas"})],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "framestab", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "click" in loaded
    assert not unwanted & loaded


def test_own_adds_its_keys_and_a_members_mode_is_drawn(run):
    arguments = "--json", "--member", "c4_1", "--plot", "own.svg", "--width", "single"
    member = json.loads(run("solve", "office", *arguments).stdout)["members"]["c4_1"]
    assert not member["governs"]
    assert f"Mode {member['own_mode']}:" in Path("own.svg").read_text()
    assert f"own K={member['K_own']:.2f}" in Path("own.svg").read_text()
    assert "K_own" not in run("solve", "office", "--json").stdout


def test_the_options_of_the_figure_are_checked(run):
    assert "--plot FILE" in run("solve", "office", "--loads", status=2).stderr
    assert (
        "Did you mean"
        in run("solve", "office", "--member", "C4_1", "--plot", "a.svg", status=2).stderr
    )
