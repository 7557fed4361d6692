"""Imports Matplotlib, whatever backend the environment names.

A notebook passes its own `MPLBACKEND` to the commands that it runs. Matplotlib refuses to be
imported where that backend is not installed, although these figures need no backend at all.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_named := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _named
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _named
