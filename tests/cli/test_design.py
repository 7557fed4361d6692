import json
from pathlib import Path

import pytest

DESIGN = ["design", "--length", "15 ft", "--dead", "60 kip", "--live", "100 kip", "--fy", "36 ksi"]
STRENGTH = ["strength", "--section", "W8x31", "--axis", "weak"]


def test_design(run):
    result = json.loads(run(*DESIGN, "--axis", "weak", "--json").stdout)
    assert result["section"] == result["working"]["section"] == "W10x39"
    assert result["combination"] == "1.2D + 1.6L"
    text = run(*DESIGN, "--axis", "strong").stdout
    assert text.startswith("Use W10x30")
    assert all(words in text for words in ("Table 3", "Eq. 8", "phi = 0.85", "local buckling"))


@pytest.mark.parametrize(
    "arguments",
    [
        [*DESIGN, "--axis", "weak", "--snow", "9000 kN", "--wind", "8 kN", "--earthquake", "5 kN"],
        [*STRENGTH, "--slenderness", "1.5", "--restraint", "fixed"],
        [*STRENGTH, "--slenderness", "1,2"],
        ["check", "steel-frame", "--tau-b", "--method", "story-2"],
    ],
)
def test_output_fits_a_terminal_and_json_is_strict(run, arguments):
    assert max(map(len, run(*arguments).stdout.splitlines())) <= 80
    assert json.loads(run(*arguments, "--json").stdout)["units"]["force"] == "kip"


def test_strength_draws_a_path_or_a_curve(run):
    one = run(*STRENGTH, "--slenderness", 1.5, "--bow", "L/1000", "--json", "--plot", "path.svg")
    curve = run(*STRENGTH, "--slenderness", "0.5:1.5:3", "--json", "--plot", "curve.svg")
    one, curve = json.loads(one.stdout), json.loads(curve.stdout)
    assert curve["slenderness"] == [0.5, 1, 1.5]
    assert curve["strength"][-1] == one["strength"] == max(one["path"]["load"])
    assert "peak, 0.354" in Path("path.svg").read_text()
    assert "SSRC curve 2" in Path("curve.svg").read_text()


def test_a_connection_as_a_value_a_law_and_a_file(run):
    Path("test.csv").write_text("rotation (mrad),moment (kip-in)\n100,900\n200,1800\n300,2700\n")
    forms = ["9000 kip-in/rad", '{ model = "bilinear", R = 9000, R2 = 9000, Mt = 1 }', "test.csv"]
    common = [*STRENGTH, "--slenderness", 1, "--units", "kip,in", "--json", "--connection"]
    first, *others = (json.loads(run(*common, form).stdout)["strength"] for form in forms)
    assert others == pytest.approx([first, first], rel=1e-4)


def test_check_takes_one_combination(run):
    result = json.loads(run("check", "steel-frame", "--combination", "dead", "--json").stdout)
    assert (result["governing"], result["passes"]) == ("right", True)
    assert result["members"]["right"]["compression"] == pytest.approx(1.4 * 220, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*DESIGN, "--axis", "weak", "--sections", "none.csv"], "cannot read the file"),
        ([*DESIGN, "--axis", "weak", "--curve", "aisc"], "aisc-360"),
        ([*STRENGTH, "--slenderness", "1:2"], "FROM:TO:COUNT"),
        ([*STRENGTH, "--slenderness", "1:2:1000"], "1 to 200"),
        ([*STRENGTH, "--slenderness", "nan"], "slenderness"),
        ([*STRENGTH, "--slenderness", "1", "--connection", "{ R: 5 }"], "as in a model"),
        ([*STRENGTH, "--slenderness", "1", "--plot", "a.txt"], "End the name with"),
        (["check", "two-bay"], "yield stress"),
    ],
)
def test_a_wrong_call_is_explained(run, arguments, message):
    result = run(*arguments, status=2)
    assert message in result.stderr
    assert not result.stdout
