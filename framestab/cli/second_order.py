"""`framestab second-order`."""

import click

import framestab
from framestab.cli import common


@click.command("second-order")
@common.model_options
@common.combination_option
@click.option("--factor", default=1.0, metavar="F", help="The load factor.  [default: 1]")
@click.option("--sway", default="0", metavar="ANGLE", help="Lean the frame to the right, as 1/200.")
@click.option("--bow", default="0", metavar="LENGTH", help="Bow it this far, like a buckling mode.")
@click.option("--mode", default=1, metavar="N", help="The bow's mode.  [default: 1]")
@common.plot_option("the deflected shape and the moments")
@common.json_option
def second_order(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    factor: float,
    sway: str,
    bow: str,
    mode: int,
    plot: str | None,
    as_json: bool,
) -> None:
    """Find displacements and moments with P-Delta and P-delta.

    \b
    Example:
      framestab second-order portal --factor 2 --sway 1/200 --plot moments.png
    """
    common.check_figures(model, plot)
    frame = common.load_model(model, settings, combination)
    result = framestab.second_order(frame, factor, sway=sway, bow=bow, mode=mode)
    common.show(result, as_json, frame.title)
    if plot:
        framestab.plots.save_figure(framestab.plots.plot_second_order(result), plot)
