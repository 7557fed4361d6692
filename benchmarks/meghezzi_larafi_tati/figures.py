"""Figures 3, 4, 6 and 7."""

import numpy as np
from matplotlib.figure import Figure

import framestab
from benchmarks.lines import chart, curves
from benchmarks.meghezzi_larafi_tati.tables import FRAME
from framestab.methods import remainder_K

_K, _GAMMA = "Effective length factor $K$", r"Fixity factor $\gamma$"


def figures() -> dict[str, Figure]:
    found: dict[str, Figure] = {}
    R, gamma, stories = np.linspace(0, 5, 251), np.linspace(0, 1, 101), [1, 2, 3]
    with chart(found, 3, "A braced column on two springs", "$R_A = R_B$", _K) as axes:
        fixities = 0.1, 0.2, 0.4, 0.6, 0.8, 1
        curves(axes, R, {rf"$\gamma$ = {g}": remainder_K(R, R, g, g) for g in fixities})
    with chart(found, 4, "The effect of the column's own connections", _GAMMA, _K) as axes:
        springs = 0, 0.25, 0.5, 1, 2, 5
        curves(axes, gamma, {f"$R$ = {x}": remainder_K(x, x, gamma, gamma) for x in springs})

    data = framestab.sweep(FRAME, {"gamma": gamma[10:]}, "remainder-frame", K=True)
    K = data["remainder-frame_K"].sel(member=[f"middle{story}" for story in stories])
    with chart(found, 6, "The middle columns, story by story", "Story", _K) as axes:
        for g in (1, 0.6, 0.3):
            axes.plot(
                stories,
                K.sel(gamma=g, method="nearest"),
                marker="o",
                ms=4,
                label=rf"$\gamma$ = {g}",
            )
        axes.set(xticks=stories, xlim=(0.8, 3.2))
    with chart(found, 7, "The middle columns against the fixity", _GAMMA, _K) as axes:
        curves(axes, K["gamma"], {f"story {story}": K[:, story - 1] for story in stories})
    return found
