"""One look for every figure: legible in grey, with users' text never read as mathematics."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from framestab.files.disk import FIGURE_SUFFIXES, PathLike, check_output, whole_file
from framestab.text import printable

# Okabe and Ito's colours, which stay apart for colour-blind readers.
INK, GREY, LIGHT = "#1a1a1a", "#777777", "#bbbbbb"
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)

_COLOURS = [INK, BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY]
_DASHES = [
    "-",
    "--",
    ":",
    "-.",
    (0, (6, 1.5, 1, 1.5, 1, 1.5)),
    (0, (8, 2)),
    (0, (2, 3)),
    (0, (2, 1)),
]

# Letters that Matplotlib's own font lacks come from the first of these that is installed.
_FALLBACKS = ("Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS", "Noto Sans")
_INSTALLED = {font.name for font in fontManager.ttflist}

_SETTINGS: Any = {
    "font.family": ["DejaVu Sans", *(f for f in _FALLBACKS if f in _INSTALLED), "sans-serif"],
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.prop_cycle": mpl.cycler(color=_COLOURS, linestyle=_DASHES),  # type: ignore[attr-defined]
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 200,
    "svg.hashsalt": "framestab",
}

_MISSING = "Glyph .* missing from|Matplotlib currently does not support"


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure, although pyplot knows nothing of it."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


@contextmanager
def new_figure(width: float = 6.5, height: float = 4.0) -> Iterator[Figure]:
    """A figure of that size in inches. Draw on it inside the block, where the style holds."""
    with mpl.rc_context(_SETTINGS):
        yield _Figure(figsize=(width, height), layout="constrained")


def line_style(index: int) -> dict[str, Any]:
    """The colour and dashes of a figure's line of that number; no two of the first 64 are alike."""
    turn, place = divmod(index, len(_COLOURS))
    return {"color": _COLOURS[place], "linestyle": _DASHES[(place + 3 * turn) % len(_DASHES)]}


def literal(text: str) -> str:
    """A user's text, escaped so that Matplotlib draws it as it is."""
    return printable(text).replace("$", r"\$")


def svg_for_a_page(figure: Figure) -> bytes:
    """Its text stays text, so the browser supplies any letters that Matplotlib lacks."""
    picture = io.BytesIO()
    with mpl.rc_context(_SETTINGS | {"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING)
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a PNG, SVG or PDF file, whole or not at all."""
    check_output(path, FIGURE_SUFFIXES)
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
    with mpl.rc_context(_SETTINGS), whole_file(path) as draft:
        suffix = Path(path).suffix.lower()
        figure.savefig(draft, format=suffix[1:], metadata=undated.get(suffix))
