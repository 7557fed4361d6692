"""`framestab worst` and `framestab target`."""

import click

import framestab
from framestab.cli import choices, common, varying

_RANGE = "NAME=LOW:HIGH"


@click.command()
@common.model_options
@common.combination_option
@click.option("--method", required=True, metavar="M", help=choices.METHOD_FORMS)
@varying.vary_option(_RANGE, "A range to search, which may end in :log. May be repeated.")
@click.option(
    "--measure",
    type=click.Choice(["factor", "governing-K", "K"], case_sensitive=False),
    default="factor",
    help="The error in the load factor (default), in the governing columns' K, or in any K.",
)
@choices.bracing_options
@click.option("--sample", default=2048, show_default=True, help="Cases to try before refining.")
@click.option("--seed", default=0, help="The seed of the sample.")
@click.option("--save", metavar="FILE", help="Write the most unsafe frame as a model file.")
@click.option("--save-safe", metavar="FILE", help="Write the most safe one.")
@common.json_option
def worst(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    method: str,
    vary: dict[str, str],
    measure: str,
    braced: str | None,
    sway: str | None,
    sample: int,
    seed: int,
    save: str | None,
    save_safe: str | None,
    as_json: bool,
) -> None:
    """Find a method's largest unsafe and safe errors.

    \b
    Example:
      framestab worst two-bay --method story-1 --vary r1=0.01:1 --vary r2=0:1
    """
    from framestab.files.models import SUFFIXES

    common.check_outputs(model, SUFFIXES, save, save_safe)
    frame = varying.read_source([model], settings, combination)
    bracing = choices.read_bracing(braced, sway)
    chosen, ranges = choices.read_method(method), varying.ranges(vary, settings)
    found = framestab.worst(
        frame, chosen, ranges, measure=measure, sample=sample, seed=seed, braced=bracing
    )
    common.show(found, as_json, found.unsafe.frame.title)
    for path, side in [(save, found.unsafe), (save_safe, found.safe)]:
        if path:
            framestab.save(side.frame, path)


@click.command()
@common.model_options
@common.combination_option
@varying.vary_option(_RANGE, "The range to search, which may end in :log.")
@click.option("--factor", type=float, required=True, metavar="F", help="The wanted load factor.")
@common.json_option
def target(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    vary: dict[str, str],
    factor: float,
    as_json: bool,
) -> None:
    """Find the parameter value that gives a wanted load factor.

    \b
    Example:
      framestab target office --vary r=0:1 --factor 10
    """
    frame = varying.read_source([model], settings, combination)
    found = framestab.target(frame, varying.ranges(vary, settings), factor)
    common.show(found, as_json, getattr(frame, "title", ""))
