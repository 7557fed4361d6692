from importlib import import_module

import pytest
from click.testing import CliRunner

from benchmarks import PAPERS, meghezzi_larafi_tati
from benchmarks.__main__ import main
from benchmarks.paper import recomputed


@pytest.mark.parametrize("paper", PAPERS)
def test_every_printed_cell(paper):
    tables = import_module(PAPERS[paper]).tables()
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
