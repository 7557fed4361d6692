"""The one kind of figure that most papers need: labelled curves on one pair of axes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from framestab.plots.style import new_figure


@contextmanager
def chart(
    figures: dict[str, Figure], number: int, title: str, x: str, y: str, across: int = 3
) -> Iterator[Axes]:
    """Axes to draw on, which become that figure of the paper, with a legend beneath them."""
    with new_figure(5.0, 4.0) as figure:
        axes = figure.subplots()
        axes.set(title=title, xlabel=x, ylabel=y)
        axes.grid(True)
        axes.margins(x=0)
        yield axes
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=across)
    figures[f"figure-{number:02}"] = figure


def curves(axes: Axes, x: Any, lines: Mapping[str, Any]) -> None:
    for label, y in lines.items():
        axes.plot(x, y, label=label)
