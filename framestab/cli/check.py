"""`framestab check`."""

import click

import framestab
from framestab.cli import choices, common
from framestab.cli.design import CURVE_HELP


@click.command()
@common.model_options
@common.combination_option
@click.option("--method", metavar="NAME", help=f"Take K from a method. {choices.METHOD_FORMS}")
@choices.bracing_options
@click.option("--tau-b", is_flag=True, help="Find K with AISC's inelastic stiffness reduction.")
@click.option("--curve", default="aisc-360", show_default=True, metavar="NAME", help=CURVE_HELP)
@common.json_option
def check(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    method: str | None,
    braced: str | None,
    sway: str | None,
    tau_b: bool,
    curve: str,
    as_json: bool,
) -> None:
    """Check the axial strength of each compressed member.

    The members need A and Fy. Every combination is checked unless one is chosen, and K is exact
    unless a method is.

    \b
    Example:
      framestab check steel-frame --tau-b
    """
    chosen = None if method in (None, "exact") else choices.read_method(str(method))
    bracing = choices.read_bracing(braced, sway)
    frame = common.load_with_combinations(model, settings)
    if combination is not None:
        frame = frame.with_combination(combination)
    result = framestab.check(frame, chosen, curve=curve, tau_b=tau_b, braced=bracing)
    common.show(result, as_json, frame.title)
