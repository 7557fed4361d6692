"""Figures 4 to 7: the exact, isolated and mean K of frame type 1."""

import numpy as np
from matplotlib.figure import Figure

import framestab
from benchmarks.hellesland_bjorhovde.tables import HERE, METHODS
from framestab.plots.style import line_style, new_figure

# The column to beam stiffness ratio, and P1 L1 / P2 L2.
_CASES = {4: (1000, 1), 5: (1, 1), 6: (1, 2), 7: (0.1, 1)}
_SERIES = {"exact": "exact", "2": "Mean 2", "1": "Mean 1", "isolated": "isolated"}


def figures() -> dict[str, Figure]:
    found: dict[str, Figure] = {}
    for number, (g, PL) in _CASES.items():
        frame = framestab.load(HERE / "two-story.toml", g=g, PL=PL)
        data = framestab.sweep(frame, {"Q": np.linspace(0.05, 4, 160)}, METHODS, K=True)
        with new_figure(6.5, 3.4) as figure:
            for column, axes in enumerate(figure.subplots(1, 2, sharey=True), 1):
                for index, (name, label) in enumerate(_SERIES.items()):
                    K = data[f"{name}_K"].sel(member=f"c{column}")
                    axes.plot(
                        data["Q"], K, label=label if column == 1 else "_", **line_style(index)
                    )
                axes.set(xlabel="$Q_{12}$", ylabel=f"$K_{column}$", xlim=(0, 4), ylim=(0.4, 1.6))
                axes.grid(True)
            figure.suptitle(
                f"Frame type 1: $(EI_1/L_1)/(EI_b/L_b)$ = {g}, $P_1L_1/P_2L_2$ = {PL}", size=10
            )
            figure.legend(loc="outside lower center", ncols=4)
        found[f"figure-{number:02}"] = figure
    return found
