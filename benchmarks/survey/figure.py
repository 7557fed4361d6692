"""One figure of the whole survey."""

from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.survey.scores import UNSAFE, Scores
from framestab.plots.style import BLUE, INK, RED, new_figure

_TICKS = (-100, -20, -5, 0, 5, 20, 100)  # percent
_LIMITS = (-110, 400)


def plot_survey(survey: list[Scores]) -> Figure:
    """A row of panels for the families of each kind, which share their methods."""
    rows = [list(row) for _, row in groupby(survey, _kind)]
    methods = [list(dict.fromkeys(m for scores in row for m in scores.methods)) for row in rows]
    heights = [len(names) + 4 for names in methods]
    with new_figure(11, 0.18 * sum(heights)) as figure:
        grid = figure.add_gridspec(len(rows), height_ratios=heights)
        for index, (row, names) in enumerate(zip(rows, methods, strict=True)):
            strip = figure.add_subfigure(grid[index])
            for axes, scores in zip(strip.subplots(1, len(row), sharey=True), row, strict=True):
                _panel(axes, scores, names)
        strip.supxlabel(
            "Error in the load factor (%), on a stretched scale: the median, and the 1st to the "
            f"99th percentile. Red bars reach past {UNSAFE:g} % unsafe.",
            size=9,
        )
    return figure


def _panel(axes: Axes, scores: Scores, names: list[str]) -> None:
    for name, score in scores.methods.items():
        (low, median, high), y = score.percentiles, names.index(name)
        colour = RED if high > UNSAFE else BLUE
        axes.plot([low, high], [y, y], "-", color=colour, lw=3, solid_capstyle="butt")
        axes.plot(median, y, "|", color=INK, ms=8, mew=1.4)
    axes.axvspan(UNSAFE, _LIMITS[1], color=RED, alpha=0.06, lw=0)
    axes.axvline(0, color=INK, lw=0.6)
    axes.set_xscale("asinh", linear_width=UNSAFE)
    axes.set(xlim=_LIMITS, ylim=(len(names) - 0.5, -0.5))
    axes.set_title(scores.family.description, size=8.5)
    axes.set_xticks(_TICKS, [f"{tick}" for tick in _TICKS], size=7.5)
    axes.set_yticks(range(len(names)), names, size=8)
    axes.minorticks_off()
    axes.tick_params(axis="y", length=0)
    axes.grid(True)


def _kind(scores: Scores) -> str:
    family = scores.family
    if family.nonlinear:
        return "nonlinear"
    return "braced" if family.braced else family.name.partition("-")[0]
