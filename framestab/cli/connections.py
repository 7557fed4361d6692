"""`framestab connections` and `framestab fit`."""

import click

import framestab
from framestab.cli import common
from framestab.errors import ModelError
from framestab.text import printable, wrapped


@click.command()
@common.model_options
@common.combination_option
@click.option("--level", default=1.0, metavar="F", help="The load factor.  [default: 1]")
@common.plot_option("the curves and the beam lines")
@common.json_option
def connections(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    level: float,
    plot: str | None,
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
        framestab.plots.save_figure(framestab.plots.plot_beam_lines(result), plot)


@click.command()
@click.argument("file")
@common.plot_option("the data and the curve")
@common.json_option
def fit(file: str, plot: str | None, as_json: bool) -> None:
    """Fit a power model to moment-rotation test data.

    FILE is a CSV file with the columns rotation and moment, whose headings may
    hold units, as "rotation (mrad)".

    \b
    Example:
      framestab fit test.csv --plot fit.png
    """
    from framestab.files.curves import read_points
    from framestab.model.connections.fitting import fit_power_law, tidied

    common.check_figures(file, plot)
    rotations, moments, unit = read_points(file)
    try:
        law = fit_power_law(rotations, moments)
    except ModelError as error:
        raise ModelError(*error.problems, source=file) from None
    t, M = tidied(rotations, moments)
    error_size = float(((law.moment(t) - M) ** 2).mean() ** 0.5)
    if as_json:
        common.print_json(
            {"model": "power", **vars(law), "unit": unit or None, "rms_error": error_size}
        )
    else:
        R, Mu = (
            f'"{v:.6g} {unit}{per}"' if unit else f"{v:.6g}"
            for v, per in [(law.R, "/rad"), (law.Mu, "")]
        )
        click.echo(printable(f'{{ model = "power", R = {R}, Mu = {Mu}, n = {law.n:.4g} }}'))
        share = f"{error_size / M.max():.2%} of the largest moment"
        click.echo("\n" + wrapped(f"Over {len(t)} points, the root mean square error is {share}."))
    if law.Mu > 1.5 * M.max():
        common.warn("Mu lies far above the data, so the curve is a guess beyond them.")
    if plot:
        framestab.plots.save_figure(framestab.plots.plot_law(law, t, M, unit), plot)
