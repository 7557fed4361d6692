"""A chart of each method's errors on one frame."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from framestab.plots.style import BLUE, GREY, INK, RED, literal, new_figure
from framestab.study.comparison.result import Comparison
from framestab.study.comparison.scores import UNSAFE, MethodResult
from framestab.study.comparison.tables import Folded, folded, signed
from framestab.text import listed, number

_WIDTH, _ROW, _MARGINS, _LINE = 6.5, 0.24, 1.4, 0.15  # inches
_LETTERS = 75  # in a line of the footnote, which then also fits a journal's column


def plot_errors(comparison: Comparison) -> Figure:
    """Each method's error in the load factor as a bar, and in the governing columns' K as dots.

    Methods that do not apply, or that repeat another, are named beneath.

    Args:
        comparison: What `compare` returns.

    Returns:
        The figure.

    Example:
        >>> import framestab
        >>> figure = plot_errors(framestab.compare(framestab.load("two-bay")))
        >>> figure.axes[0].get_xlabel()
        'Error in the load factor (%)'
    """
    shown = folded(comparison.exact, comparison.methods)
    results = {label: m for methods in shown.by_reference.values() for label, m in methods.items()}
    lines = [
        line
        for remark in _remarks(comparison, shown)
        for line in textwrap.wrap(remark, _LETTERS, break_on_hyphens=False)
    ]
    rows = max(len(results), 1)
    with new_figure(_WIDTH, _MARGINS + _ROW * rows + _LINE * len(lines)) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        for row, result in enumerate(results.values()):
            _factor_error(left, row, result)
            _K_errors(right, row, result)
        left.set_yticks(range(len(results)), [literal(label) for label in results])
        left.set_ylim(rows - 0.5, -0.5)
        _finish(left, "Error in the load factor (%)", unsafe="right")
        _finish(right, "Error in governing K (%)", unsafe="left")
        exact = f"Exact load factor {number(comparison.exact.load_factor, '#.5g')}"
        title = f"{literal(comparison.exact.frame.title)}\n{exact}"
        figure.suptitle(title.strip(), size=10, wrap=True)
        if lines:
            text = "\n".join(map(literal, lines))
            figure.supxlabel(text, x=0.01, ha="left", size=7.5, color=GREY, linespacing=1.3)
    return figure


def _remarks(comparison: Comparison, shown: Folded) -> list[str]:
    remarks = [f"The same as {first}: {listed(same)}." for first, same in shown.repeats.items()]
    for frozen, methods in list(shown.by_reference.items())[1:]:
        remarks.append(
            f"Against frozen tangents, whose factor is {number(frozen.load_factor, '#.5g')}: "
            f"{listed(methods)}. An open bar is the error from the frame's limit."
        )
    if absent := [label for label, result in comparison.methods.items() if not result.applies]:
        remarks.append(f"No answer from {', '.join(absent)}.")
    return remarks


def _factor_error(axes: Axes, row: int, result: MethodResult) -> None:
    errors = [error for error in (result.error, result.limit_error) if error is not None]
    for index, error in enumerate(errors):
        colour = RED if error >= UNSAFE else BLUE
        axes.barh(row, error, 0.6, facecolor="none" if index else colour, edgecolor=colour, lw=0.8)
    for side in {error >= 0 for error in errors}:
        _label(axes, row, max((e for e in errors if (e >= 0) == side), key=abs), right=side)


def _K_errors(axes: Axes, row: int, result: MethodResult) -> None:
    """A column that is only carried along has a large K that no method aims at."""
    if errors := list(result.governing_K_errors.values()):
        colours = [RED if error <= -UNSAFE else BLUE for error in errors]
        axes.scatter(errors, np.full(len(errors), row), 16, colours, zorder=3, linewidths=0)
        _label(axes, row, min(errors), right=False)


def _label(axes: Axes, row: int, error: float, right: bool) -> None:
    axes.annotate(
        signed(error).replace("-", "\N{MINUS SIGN}"),
        (error, row),
        (4 if right else -4, 0),
        textcoords="offset points",
        ha="left" if right else "right",
        va="center",
        size=7.5,
    )


def _finish(axes: Axes, label: str, unsafe: str) -> None:
    low, high = np.clip(axes.dataLim.intervalx, [-1e300, 0.1], [-0.1, 1e300]).tolist()
    low, high = (low, high) if np.isfinite(axes.dataLim.intervalx).all() else (-1, 1)
    low, high = low - 0.4 * (high - low), high + 0.4 * (high - low)
    axes.set(xlabel=label, xlim=(low, high))
    axes.axvspan(0, high if unsafe == "right" else low, color=RED, alpha=0.06, lw=0)
    axes.axvline(0, color=INK, lw=0.8)
    axes.set_title("unsafe", loc=unsafe, size=8, color=RED, pad=2)  # type: ignore[arg-type]
    axes.grid(axis="x")
    axes.tick_params(axis="y", length=0)
