import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchmarks import PAPERS, meghezzi_larafi_tati
from benchmarks.__main__ import main
from benchmarks.lui_chen.figures import greatest_loss
from benchmarks.paper import Role, recomputed, roles

ROOT = Path(__file__).parents[2]


@cache
def tables_of(module):
    return import_module(module).tables()


@pytest.mark.parametrize("paper", PAPERS)
def test_every_printed_cell(paper):
    tables = tables_of(PAPERS[paper])
    assert tables
    assert [(table.name, cell) for table in tables for cell in table.failures] == []


def test_the_command_writes_tables_and_figures(tmp_path):
    result = CliRunner().invoke(main, ["meghezzi-larafi-tati", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    written = {path.name for path in (tmp_path / "meghezzi-larafi-tati").iterdir()}
    assert {"table-5.csv", "figure-03.png", "figure-07.pdf"} <= written


@pytest.mark.parametrize(("computed", "status"), [(1.2549, 0), (1.256, 1), (None, 1)])
def test_a_cell_out_of_tolerance_fails_the_command(computed, status, tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text("row,K\na,1.25\n")
    table = recomputed(tmp_path / "t.csv", "Table", lambda row, column: computed)
    monkeypatch.setattr(meghezzi_larafi_tati, "tables", lambda: [table])
    monkeypatch.setattr(meghezzi_larafi_tati, "figures", dict)
    result = CliRunner().invoke(main, ["meghezzi-larafi-tati", "--out", str(tmp_path)])
    assert result.exit_code == status


def test_the_manual_counts_the_cells_by_what_they_test():
    counts = roles(table for module in PAPERS.values() for table in tables_of(module))
    text = " ".join((ROOT / "docs" / "validation.md").read_text(encoding="utf-8").split())
    assert f"Of these {counts.total():,} cells" in text
    assert [role for role in Role if f"{counts[role]:,} {role.value}" not in text] == []


def test_a_cell_that_is_said_to_be_missed_must_be(tmp_path):
    (tmp_path / "t.csv").write_text("row,K\na,1.25\nb,2.00\n")
    table = recomputed(tmp_path / "t.csv", "Table", lambda row, column: 1.25, role=Role.MISSED)
    assert [cell.row for cell in table.failures] == ["a"]


def test_the_papers_need_no_optional_package():
    absent = ["threadpoolctl", "distributed", "sympy", "mpmath", "pytest", "Pynite"]
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({absent})); import benchmarks.__main__, "
    )
    subprocess.run(
        [sys.executable, "-c", script + ", ".join(PAPERS.values())], cwd=ROOT, check=True
    )


def test_a_bow_costs_most_where_a_straight_column_buckles_as_it_yields():
    """With a residual stress of 0.3 Fy, that is at an Euler load of 0.7 Py."""
    (pinned, most), (restrained, least) = greatest_loss(0), greatest_loss(2)
    assert pinned == pytest.approx(0.7**-0.5, abs=0.01)
    quoted = f"{most:.1f} to {least:.1f} % and moves from a slenderness of {pinned:.2f} to "
    assert f"{quoted}{restrained:.2f}" in (ROOT / "docs/validation.md").read_text("utf-8")
