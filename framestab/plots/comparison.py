"""A chart of each method's errors on one frame."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from framestab.plots.style import BLUE, GREY, INK, RED, literal, new_figure
from framestab.study.comparison.result import UNSAFE, Comparison
from framestab.text import listed, number

_ABSENT: dict[str, Any] = {
    "va": "center",
    "color": GREY,
    "size": 8,
    "bbox": {"fc": "white", "ec": "none", "pad": 1},
    "zorder": 4,
}


def plot_errors(comparison: Comparison) -> Figure:
    """The error in the load factor as a bar, and in each column's K as a dot."""
    results = comparison.methods
    with new_figure(6.5, 1.5 + 0.24 * len(results)) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        for row, result in enumerate(results.values()):
            if result.error is None:
                for axes in (left, right):
                    axes.text(
                        0.02, row, "does not apply", transform=axes.get_yaxis_transform(), **_ABSENT
                    )
                continue
            colour = RED if result.error >= UNSAFE else BLUE
            bar = left.barh(row, result.error, 0.6, color=colour)
            left.bar_label(bar, [number(result.error, "+.2f")], padding=2, size=7.5)
            errors = np.array([e for e in result.K_error.values() if e is not None])
            colours = [RED if error <= -UNSAFE else BLUE for error in errors]
            right.scatter(errors, np.full(len(errors), row), 16, colours, zorder=3, linewidths=0)
        left.set_yticks(range(len(results)), [literal(label) for label in results])
        left.set_ylim(len(results) - 0.5, -0.5)
        _finish(left, "Error in the load factor (%)", unsafe="right")
        _finish(right, "Error in each column's K (%)", unsafe="left")
        title = comparison.exact.frame.title
        exact = f"Exact load factor {number(comparison.exact.load_factor, '#.5g')}"
        for frozen, labels in list(comparison._by_reference().items())[1:]:
            factor = number(frozen.load_factor, "#.5g")
            exact += f"; frozen, for {literal(listed(labels))}: {factor}"
        figure.suptitle(f"{literal(title)}\n{exact}".strip(), size=10, wrap=True)
    return figure


def _finish(axes: Axes, label: str, unsafe: str) -> None:
    low, high = np.clip(axes.dataLim.intervalx, [-1e300, 0.1], [-0.1, 1e300]).tolist()
    low, high = (low, high) if np.isfinite(axes.dataLim.intervalx).all() else (-1, 1)
    low, high = low - 0.25 * (high - low), high + 0.25 * (high - low)
    axes.set(xlabel=label, xlim=(low, high))
    axes.axvspan(0, high if unsafe == "right" else low, color=RED, alpha=0.06, lw=0)
    axes.axvline(0, color=INK, lw=0.8)
    axes.set_title("unsafe", loc=unsafe, size=8, color=RED, pad=2)  # type: ignore[arg-type]
    axes.grid(axis="x")
    axes.tick_params(axis="y", length=0)
