"""`framestab solve` and `framestab matrix`."""

from typing import Literal

import click

import framestab
from framestab.cli import common
from framestab.errors import ModelError, unknown


@click.command()
@common.model_options
@common.combination_option
@click.option("--governing", is_flag=True, help="Solve every combination, and report the lowest.")
@click.option("--modes", default=1, metavar="N", help="Find the lowest N factors.")
@click.option("--own", is_flag=True, help="Add each K at the lowest mode in which it takes part.")
@click.option(
    "--frozen-at",
    type=float,
    metavar="F",
    help="Give nonlinear connections their tangent stiffness at this load factor.",
)
@click.option("--initial", is_flag=True, help="Give them their initial stiffness.")
@common.plot_option("the frame, its modes and K")
@click.option("--member", metavar="NAME", help="With --plot, draw this member's own mode.")
@click.option(
    "--colour",
    type=click.Choice(["share", "K"]),
    help="With --plot, what the members' colours show.  [default: share]",
)
@click.option("--loads", is_flag=True, help="With --plot, draw the loads too.")
@common.plot_option("det K against the load factor", "--plot-determinant")
@common.plot_option("the load against the sway", "--plot-path")
@common.width_option
@common.csv_option("every member's forces and K")
@common.json_option
def solve(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    governing: bool,
    modes: int,
    own: bool,
    frozen_at: float | None,
    initial: bool,
    plot: str | None,
    member: str | None,
    colour: Literal["share", "K"] | None,
    loads: bool,
    plot_determinant: str | None,
    plot_path: str | None,
    width: str | None,
    csv: str | None,
    as_json: bool,
) -> None:
    """Find the exact critical load factor and each member's K.

    With nonlinear connections, the loading path is followed to its limit.

    \b
    Example:
      framestab solve two-bay --set r1=0.3 --modes 3 --plot modes.png
    """
    common.check_figures(model, plot, plot_determinant, plot_path)
    common.check_tables(model, csv)
    if not plot and (member is not None or colour or loads):
        raise click.UsageError("--member, --colour and --loads change the figure of --plot FILE.")
    if governing and combination is not None:
        raise click.UsageError("--governing solves every combination. Leave out --combination.")
    frame = (
        common.load_with_combinations(model, settings)
        if governing
        else common.load_model(model, settings, combination)
    )
    from framestab.model.frame import internals

    if member is not None and member not in frame.members:
        raise ModelError(unknown("member", member, frame.members).at("--member"))
    own = own or member is not None
    follows_path = bool(internals(frame).arrays.laws) and frozen_at is None and not initial
    if plot_path and not follows_path:
        raise click.UsageError("--plot-path needs nonlinear connections that are not frozen.")
    if plot_determinant and follows_path:
        raise click.UsageError("--plot-determinant needs --frozen-at or --initial for this model.")

    if governing:
        lowest = framestab.governing(frame, modes, frozen_at=frozen_at, initial=initial, own=own)
        common.show(lowest, as_json, frame.title)
        result = lowest.result
    else:
        result = framestab.buckle(frame, modes, frozen_at=frozen_at, initial=initial, own=own)
        common.show(result, as_json, frame.title)
    if csv:
        common.write_tables(csv, result.rows())
    if plot:
        figure = framestab.plots.plot_modes(
            result, colour=colour or "share", loads=loads, member=member
        )
        framestab.plots.save_figure(figure, plot, width)
    if plot_path:
        framestab.plots.save_figure(framestab.plots.plot_path(result), plot_path, width)
    if plot_determinant and result.load_factors:
        figure = framestab.plots.plot_determinant(result)
        framestab.plots.save_figure(figure, plot_determinant, width)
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
    """Show the stiffness matrix, determinant and root count.

    \b
    Example:
      framestab matrix two-bay --factor 7.5
    """
    frame = common.load_model(model, settings, combination)
    common.show(framestab.stiffness_matrix(frame, factor), as_json, frame.title)
