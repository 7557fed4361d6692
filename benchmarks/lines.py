"""The one kind of figure that the papers need: labelled curves, with a legend beneath them."""

import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from framestab.plots.style import GREY, new_figure

Figures: TypeAlias = dict[str, Figure]


@contextmanager
def panels(
    figures: Figures, number: int, shape: tuple[int, int], across: int = 3, stand_in: str = ""
) -> Iterator[Any]:
    """A grid of axes that becomes that figure of the paper. The first gives the legend.

    `stand_in` says, on the figure, what takes the place of input that the paper does not give.
    """
    rows, columns = shape
    note = textwrap.wrap(f"Stand-ins: {stand_in}." * bool(stand_in), 50 + 30 * columns)
    with new_figure(3 + 2 * columns, 2.2 + 1.8 * rows + 0.15 * len(note)) as figure:
        body: Any = figure
        if note:
            place = figure.add_gridspec(2, height_ratios=(14 + 10 * rows, 0.5 + len(note)))
            body, foot = figure.add_subfigure(place[0]), figure.add_subfigure(place[1])
            foot.text(0.5, 0.5, "\n".join(note), size=7.5, color=GREY, ha="center", va="center")
        grid = body.subplots(rows, columns, sharex=True, sharey="row", squeeze=False)
        for axes in grid.flat:
            axes.grid(True)
            axes.margins(x=0)
        yield grid
        handles, labels = grid[0, 0].get_legend_handles_labels()
        if handles:
            body.legend(handles, labels, loc="outside lower center", ncols=across)
    figures[f"figure-{number:02}"] = figure


@contextmanager
def chart(
    figures: Figures, number: int, title: str, x: str, y: str, across: int = 3, stand_in: str = ""
) -> Iterator[Axes]:
    with panels(figures, number, (1, 1), across, stand_in) as [[axes]]:
        axes.set(title=title, xlabel=x, ylabel=y)
        yield axes


def curves(axes: Axes, x: Any, lines: Mapping[str, Any]) -> None:
    for label, y in lines.items():
        axes.plot(x, y, label=label)
