"""`framestab sensitivity`."""

import click

import framestab
from framestab.cli import common


@click.command()
@common.model_options
@common.combination_option
@common.plot_option("the frame, coloured by what each member adds")
@common.width_option
@common.csv_option("every derivative")
@common.json_option
def sensitivity(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    plot: str | None,
    width: str | None,
    csv: str | None,
    as_json: bool,
) -> None:
    """Rank what to stiffen to raise the critical load factor.

    It gives the factor's derivative by every member, connection, spring and parameter.

    \b
    Example:
      framestab sensitivity office --plot stiffen.png
    """
    common.check_figures(model, plot)
    common.check_tables(model, csv)
    frame = common.load_model(model, settings, combination)
    result = framestab.sensitivity(frame)
    common.show(result, as_json, frame.title)
    if csv:
        common.write_tables(csv, result.rows())
    if plot:
        framestab.plots.save_figure(framestab.plots.plot_sensitivity(result), plot, width)
