"""`framestab solve` and `framestab matrix`."""

import click

import framestab
from framestab.cli import common


@click.command()
@common.model_options
@common.combination_option
@click.option("--modes", default=1, metavar="N", help="Find the lowest N factors.")
@common.plot_option("the frame, its modes and K")
@common.plot_option("det K against the load factor", "--plot-determinant")
@common.json_option
def solve(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    modes: int,
    plot: str | None,
    plot_determinant: str | None,
    as_json: bool,
) -> None:
    """Find the exact critical load factor and each member's K.

    \b
    Example:
      framestab solve two-bay --set r1=0.3 --modes 3 --plot modes.png
    """
    common.check_figures(model, plot, plot_determinant)
    frame = common.load_model(model, settings, combination)
    result = framestab.buckle(frame, modes)
    common.show(result, as_json, frame.title)
    if plot:
        framestab.plots.save_figure(framestab.plots.plot_modes(result), plot)
    if plot_determinant and result.load_factors:
        framestab.plots.save_figure(framestab.plots.plot_determinant(result), plot_determinant)
    elif plot_determinant:
        common.warn("the determinant has no root, so it was not drawn.")


@click.command()
@common.model_options
@common.combination_option
@click.option("--factor", default=0.0, metavar="F", help="The load factor.  [default: 0]")
@common.json_option
def matrix(
    model: str, settings: dict[str, str], combination: str | None, factor: float, as_json: bool
) -> None:
    """Show the stiffness matrix, its determinant and the root count.

    \b
    Example:
      framestab matrix two-bay --factor 7.5
    """
    frame = common.load_model(model, settings, combination)
    common.show(framestab.stiffness_matrix(frame, factor), as_json, frame.title)
