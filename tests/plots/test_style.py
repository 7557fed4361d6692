"""A user's own Matplotlib settings change nothing."""

import os
import subprocess
import sys

import matplotlib as mpl
import matplotlib.style
import pytest

import framestab
from framestab import plots


def picture(path):
    result = framestab.buckle(framestab.load("portal"))
    for figure in (plots.plot_modes(result), plots.plot_determinant(result)):
        plots.save_figure(figure, path)
        yield path.read_bytes()


@pytest.mark.parametrize("style", ["dark_background", {"text.usetex": True}], ids=["dark", "TeX"])
def test_a_style_is_kept_out_and_left_as_it_was(style, tmp_path):
    usual = list(picture(tmp_path / "a.png"))
    with matplotlib.style.context(style):
        before = dict(mpl.rcParams)
        assert list(picture(tmp_path / "a.png")) == usual
        assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("backend", ["module://absent.backend_inline", "absent"])
def test_a_backend_that_is_not_installed_does_no_harm(backend, tmp_path):
    command = [sys.executable, "-m", "framestab", "show", "portal", "--out", tmp_path / "a.svg"]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": backend}, check=True)
    assert "<svg" in (tmp_path / "a.svg").read_text(encoding="utf-8")
