"""`framestab connections` and `framestab fit`."""

import click

import framestab
from framestab.cli import common
from framestab.errors import ModelError


@click.command()
@common.model_options
@common.combination_option
@click.option("--level", default=1.0, metavar="F", help="The load factor.  [default: 1]")
@common.plot_option("the curves and the beam lines")
@common.width_option
@common.json_option
def connections(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    level: float,
    plot: str | None,
    width: str | None,
    as_json: bool,
) -> None:
    """Show where each nonlinear connection meets its beam line.

    \b
    Example:
      framestab connections softening --level 1.5 --plot curves.png
    """
    common.check_figures(model, plot)
    frame = common.load_model(model, settings, combination)
    result = framestab.connections.beam_lines(frame, level)
    common.show(result, as_json, frame.title)
    if plot:
        framestab.plots.save_figure(framestab.plots.plot_beam_lines(result), plot, width)


@click.command()
@click.argument("file")
@click.option(
    "--model",
    type=click.Choice(["power", "richard"], case_sensitive=False),
    help="The law whose entry is printed.  [default: power]",
)
@common.plot_option("the data and the curves")
@common.width_option
@common.json_option
def fit(file: str, model: str | None, plot: str | None, width: str | None, as_json: bool) -> None:
    """Fit the power model and Richard's to moment-rotation test data.

    FILE is a CSV file with the columns rotation and moment, whose headings may
    hold units, as "rotation (mrad)".

    \b
    Example:
      framestab fit test.csv --plot fit.png
    """
    common.check_figures(file, plot)
    points = framestab.connections.read_points(file)
    try:
        fits = framestab.connections.fit_laws(*points, model=model)
    except ModelError as error:
        raise ModelError(*error.problems, source=file) from None
    common.show(fits, as_json)
    if plot:
        framestab.plots.save_figure(framestab.plots.plot_fits(fits), plot, width)
