"""`framestab second-order`."""

from typing import Any

import click

import framestab
from framestab.cli import common

APPROACHES = click.Choice(["effective-length", "direct", "en"], case_sensitive=False)
_TABLES = ("nodes", "reactions", "connections")


@click.command("second-order")
@common.model_options
@common.combination_option
@click.option("--factor", default=1.0, metavar="F", help="The load factor.  [default: 1]")
@click.option("--sway", default="0", metavar="ANGLE", help="Lean the frame to the right, as 1/200.")
@click.option("--bow", default="0", metavar="LENGTH", help="Bow it this far, like a buckling mode.")
@click.option("--mode", default=1, metavar="N", help="The bow's mode.  [default: 1]")
@click.option("--approach", type=APPROACHES, help="Take its stiffnesses and imperfections.")
@click.option("--curve", metavar="NAME", help="For the EN approach's bows: en-a0 to en-d.")
@click.option(
    "--envelope",
    is_flag=True,
    help="Give the extremes over the combinations, with imperfections both ways.",
)
@common.plot_option("the deflected shape, the moments and the connections' paths")
@common.width_option
@common.csv_option("the members", *_TABLES)
@common.json_option
def second_order(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    factor: float,
    envelope: bool,
    plot: str | None,
    width: str | None,
    csv: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find displacements and moments with P-Delta and P-delta.

    \b
    Example:
      framestab second-order portal --factor 2 --sway 1/200 --plot moments.png
      framestab second-order steel-frame --approach direct --envelope
    """
    if plot and envelope:
        raise click.UsageError("--plot draws one analysis. Choose a --combination, not --envelope.")
    common.check_figures(model, plot)
    common.check_tables(model, csv, *_TABLES)
    frame = common.load_with_combinations(model, settings)
    if combination is not None:
        frame = frame.with_combination(combination)
    result = (framestab.envelope if envelope else framestab.second_order)(frame, factor, **options)
    common.show(result, as_json, frame.title)
    if csv:
        common.write_tables(csv, result.rows(), **{name: result.rows(name) for name in _TABLES})
    if plot and isinstance(result, framestab.SecondOrder):
        framestab.plots.save_figure(framestab.plots.plot_second_order(result), plot, width)
