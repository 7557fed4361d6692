"""Colours the members by a value, and gives the panel the key to them."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize, to_rgba
from matplotlib.ticker import MaxNLocator

from framestab._types import Floats
from framestab.plots.drawing.panel import ColourKey, Panel
from framestab.plots.style import BLUE, LIGHT, ORANGE, RED, SKY
from framestab.plots.trade_units import short

Values = Mapping[str, float | None]

_PALE = "#a9c6d9"
# Each darkens steadily, so that it can be read in grey.
_HEAT = LinearSegmentedColormap.from_list("heat", [_PALE, ORANGE, RED, "#7a1500"])
_COOL = LinearSegmentedColormap.from_list("cool", [_PALE, SKY, BLUE, "#00304d"])
_SIGNED = LinearSegmentedColormap.from_list("signed", ["#00304d", BLUE, "#cfcfcf", RED, "#7a1500"])
_WIDEST_K = 5  # the largest K on a scale, over the least; a larger one says little


def by_size(
    panel: Panel,
    values: Values,
    title: str,
    text: Callable[[float], str] = short,
    scale: Iterable[float] = (),
) -> Floats:
    """From zero to the largest value; to both sides of zero if any is negative.

    Panels share one key if each is given the values of all as its `scale`.
    """
    known = [value for value in (*values.values(), *scale) if value is not None]
    top = max(map(abs, known), default=0) or 1
    low, shades = (-top, _SIGNED) if min(known, default=0) < -1e-3 * top else (0, _HEAT)
    steps = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, top)
    ticks = {float(step): text(step) for step in steps if low <= step <= top * (1 + 1e-9)}
    return _colours(panel, values, ColourKey(title, _mapping(Normalize(low, top), shades), ticks))


def by_share(panel: Panel, shares: Values) -> Floats:
    """A member in tension, which holds the frame back, is as pale as one with no share."""
    driving = {name: None if share is None else max(share, 0) for name, share in shares.items()}
    return by_size(panel, driving, "Share of the mode", lambda share: f"{short(100 * share)}%")


def by_K(panel: Panel, values: Values) -> Floats:
    """The darker, the lower K: the nearer the member is to buckling on its own."""
    known = [value for value in values.values() if value is not None] or [1.0]
    low = min(known)
    high = np.clip(max(known), 1.25 * low, _WIDEST_K * low)
    ticks = {float(K): f"{K:.2f}" for K in np.geomspace(low, high, 3)}
    colours = _mapping(LogNorm(low, high), _HEAT.reversed())
    return _colours(panel, values, ColourKey("K", colours, ticks, max(known) > high))


def by_use(panel: Panel, values: Values) -> Floats:
    """Blue up to the whole strength, and red past it."""
    colours = _mapping(Normalize(0, 1), _COOL.with_extremes(over=RED))
    ticks = {use: f"{use:.0%}" for use in (0, 0.5, 1)}
    return _colours(panel, values, ColourKey("Strength used (red fails)", colours, ticks, True))


def _mapping(norm: Normalize, scale: Colormap) -> ScalarMappable:
    return ScalarMappable(norm, scale.with_extremes(bad=to_rgba(LIGHT)))


def _colours(panel: Panel, values: Values, key: ColourKey) -> Floats:
    """(members, 4). A member without a value is grey."""
    panel.colour_key = key
    numbers = np.array([values.get(name) for name in panel.member_index], float)
    return key.colours.to_rgba(np.ma.masked_invalid(np.minimum(numbers, 1e300)))
