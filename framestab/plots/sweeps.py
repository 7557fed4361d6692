"""Figures of a sweep: lines over one parameter, maps over two, and scatter plots otherwise."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure

from framestab._types import Floats
from framestab.plots.style import BLUE, GREY, INK, line_style, literal, new_figure

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_FEW = 5  # values of a second parameter that are drawn as lines, and not as a map
_MOST_DOTS = 20_000
_MOST_PARAMETERS = 4
_FACTOR = "Load factor"


def plot_sweep(data: "Dataset") -> Figure:
    """The load factors and errors of a sweep, or of a selection from one."""
    data = data.squeeze() if data["exact"].size > 1 else data
    factors, errors = (
        {v.attrs["method"]: v for v in data.data_vars.values() if v.attrs.get("quantity") == kind}
        for kind in ("load_factor", "error")
    )
    exact = data["exact"]
    listed = [str(n) for n, c in exact.coords.items() if c.ndim == 1 and n not in exact.dims]
    dimensions = sorted(map(str, exact.dims), key=lambda name: -exact.sizes[name])
    if listed or len(dimensions) not in (1, 2):
        figure = _scatter(errors or factors, listed or dimensions or list(map(str, exact.coords)))
    elif len(dimensions) == 2 and exact.sizes[dimensions[1]] > _FEW:
        figure = _maps({"exact": exact} | errors)
    else:
        figure = _lines(factors, errors, *dimensions)
    figure.suptitle(literal(data.attrs.get("title", "")), size=10, wrap=True)
    return figure


def _finite(values: "DataArray") -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _label(axes: Axes, side: str, coordinate: "DataArray") -> None:
    """Name an axis, and make it logarithmic if the values are spread that way."""
    values = np.unique(coordinate)
    spread = len(values) > 2 and values[0] > 0 and values[-1] > 30 * values[0]
    logarithmic = spread and np.median(values) < 0.2 * values[-1]
    axes.set(
        **{f"{side}label": str(coordinate.name), f"{side}scale": "log" if logarithmic else "linear"}
    )


def _lines(
    factors: dict[str, "DataArray"], errors: dict[str, "DataArray"], x: str, other: str = ""
) -> Figure:
    """A row of panels for the factors and one for the errors; a column for each other value."""
    count, rows = factors["exact"].sizes.get(other, 1), 1 + bool(errors)
    with new_figure(max(6.5, 2.2 * count), 1.6 + 2.0 * rows) as figure:
        grid = figure.subplots(rows, count, sharex=True, sharey="row", squeeze=False)
        for index, panels in enumerate(grid.T):
            for number, (label, factor) in enumerate(factors.items()):
                for axes, values in zip(panels, (factor, errors.get(label)), strict=False):
                    if values is not None:
                        line = (values.isel({other: index}) if other else values).sortby(x)
                        marker = "o" if line.size < 12 else ""
                        axes.plot(line[x], _finite(line), marker=marker, ms=3, **line_style(number))
                    axes.grid(True)
            if errors:
                panels[1].axhline(0, color=INK, lw=0.6, ls="-")
            if other:
                panels[0].set_title(f"{other} = {factors['exact'][other][index].item():g}", size=9)
            _label(panels[-1], "x", factors["exact"][x])
        for axes, label in zip(grid[:, 0], (_FACTOR, "Error (%); unsafe is up"), strict=False):
            axes.set_ylabel(label)
        names = [literal(label) for label in factors]
        figure.legend(grid[0, 0].lines, names, loc="outside lower center", ncols=min(len(names), 3))
    return figure


def _maps(fields: dict[str, "DataArray"]) -> Figure:
    across = min(len(fields), 2 if len(fields) == 4 else 3)
    down = -(-len(fields) // across)
    with new_figure(max(3.3 * across, 4.5), 0.4 + 2.8 * down) as figure:
        for index, (label, field) in enumerate(fields.items()):
            axes = figure.add_subplot(down, across, index + 1)
            field = field.sortby(list(field.dims))
            (x, y), values = (field[name] for name in field.dims), _finite(field).T
            _label(axes, "x", x)
            _label(axes, "y", y)
            axes.set_title(literal(label), size=9)
            if np.isnan(values).all():
                axes.text(0.5, 0.5, "no values", transform=axes.transAxes, ha="center", color=GREY)
                continue
            exact = label == "exact"
            # Only the paler part of each scale, so that the contours can be read on it.
            name, span = ("Blues", (0.05, 0.65)) if exact else ("RdBu_r", (0.15, 0.85))
            colours = ListedColormap(colormaps[name](np.linspace(*span, 256)))
            norm = None if exact else CenteredNorm()
            mesh = axes.pcolormesh(x, y, values, shading="gouraud", cmap=colours, norm=norm)
            mesh.set_rasterized(True)
            figure.colorbar(mesh, label=_FACTOR if exact else "Error (%); positive is unsafe")
            if np.nanmax(values) - np.nanmin(values) > 1e-6 * np.nanmax(abs(values)) + 1e-8:
                lines = axes.contour(x, y, values, 6, colors=INK, linewidths=0.5)
                axes.clabel(lines, fontsize=7, fmt="%g")
    return figure


def _scatter(fields: dict[str, "DataArray"], parameters: list[str]) -> Figure:
    """Each field against each of the first few parameters."""
    parameters = parameters[:_MOST_PARAMETERS]
    with new_figure(max(2.2 * len(parameters), 5), 1 + 1.9 * len(fields)) as figure:
        grid = figure.subplots(
            len(fields), len(parameters), sharex="col", sharey="row", squeeze=False
        )
        for panels, (label, field) in zip(grid, fields.items(), strict=True):
            shown = np.random.default_rng(0).permutation(field.size)[:_MOST_DOTS]
            for axes, name in zip(panels, parameters, strict=True):
                x = field[name].broadcast_like(field).transpose(*field.dims).to_numpy().ravel()
                size = 12 if field.size < 200 else 2
                axes.scatter(
                    x[shown], _finite(field).ravel()[shown], size, BLUE, lw=0, rasterized=True
                )
                axes.grid(True)
            panels[0].set_ylabel(_FACTOR if label == "exact" else f"{literal(label)}\nerror (%)")
        for axes, name in zip(grid[-1], parameters, strict=True):
            _label(axes, "x", field[name])
    return figure
