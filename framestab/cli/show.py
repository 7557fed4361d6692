"""`framestab show`."""

from pathlib import Path

import click

import framestab
from framestab.cli import common
from framestab.text import printable, wrapped


@click.command()
@common.model_options
@common.combination_option
@click.option(
    "--out",
    "--plot",
    metavar="FILE",
    help="The PNG, SVG or PDF file to write.  [default: MODEL-frame.png]",
)
@common.width_option
def show(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    out: str | None,
    width: str | None,
) -> None:
    """Draw a model without solving it.

    Whatever drew a warning is marked, and a mechanism is drawn with its free motion.

    \b
    Example:
      framestab show portal --out portal.png
    """
    from framestab.analysis.buckling.refusals import mechanism_of

    out = out or f"{Path(model).stem}-frame.png"
    common.check_figures(model, out)
    frame = common.load_with_combinations(model, settings, combination)
    framestab.plots.save_figure(framestab.plots.plot_frame(frame), out, width)
    if mechanism := mechanism_of(frame):
        click.echo(wrapped(str(mechanism[0])))
    click.echo(f"Wrote {printable(out)}", err=True)
