"""`framestab solve` and `framestab matrix`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import click

import framestab
from framestab.cli import common
from framestab.errors import ModelError, Problem
from framestab.text import number, plain_table, quoted

if TYPE_CHECKING:
    from framestab.analysis.buckling.result import Buckling
    from framestab.model.frame import Frame


@click.command()
@common.model_options
@common.combination_option
@click.option("--governing", is_flag=True, help="Solve every combination, and report the lowest.")
@click.option("--modes", default=1, metavar="N", help="Find the lowest N factors.")
@click.option(
    "--frozen-at",
    type=float,
    metavar="F",
    help="Give nonlinear connections their tangent stiffness at this load factor.",
)
@click.option("--initial", is_flag=True, help="Give them their initial stiffness.")
@common.plot_option("the frame, its modes and K")
@common.plot_option("det K against the load factor", "--plot-determinant")
@common.plot_option("the load against the sway", "--plot-path")
@common.json_option
def solve(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    governing: bool,
    modes: int,
    frozen_at: float | None,
    initial: bool,
    plot: str | None,
    plot_determinant: str | None,
    plot_path: str | None,
    as_json: bool,
) -> None:
    """Find the exact critical load factor and each member's K.

    With nonlinear connections, the loading path is followed to its limit.

    \b
    Example:
      framestab solve two-bay --set r1=0.3 --modes 3 --plot modes.png
    """
    common.check_figures(model, plot, plot_determinant, plot_path)
    if governing and combination is not None:
        raise click.UsageError("--governing solves every combination. Leave out --combination.")
    frame = (
        common.load_with_combinations(model, settings)
        if governing
        else common.load_model(model, settings, combination)
    )
    from framestab.model.frame import internals

    follows_path = bool(internals(frame).arrays.laws) and frozen_at is None and not initial
    if plot_path and not follows_path:
        raise click.UsageError("--plot-path needs nonlinear connections that are not frozen.")
    if plot_determinant and follows_path:
        raise click.UsageError("--plot-determinant needs --frozen-at or --initial for this model.")

    buckle = partial(framestab.buckle, modes=modes, frozen_at=frozen_at, initial=initial)
    if governing:
        result = _show_governing(frame, buckle, as_json)
    else:
        common.show(result := buckle(frame), as_json, frame.title)
    if plot:
        framestab.plots.save_figure(framestab.plots.plot_modes(result), plot)
    if plot_path:
        framestab.plots.save_figure(framestab.plots.plot_path(result), plot_path)
    if plot_determinant and result.load_factors:
        framestab.plots.save_figure(framestab.plots.plot_determinant(result), plot_determinant)
    elif plot_determinant:
        common.warn("the determinant has no root, so it was not drawn.")


def _show_governing(
    frame: "Frame", buckle: Callable[["Frame"], "Buckling"], as_json: bool
) -> "Buckling":
    """Prints each combination's factor, and the result with the lowest."""
    if not frame.combinations:
        problem = Problem("combinations", "there are none", "Add some, or leave out --governing.")
        from framestab.model.frame import internals

        raise ModelError(problem, source=internals(frame).source)
    results = {}
    for name in frame.combinations:
        try:
            results[name] = buckle(frame.with_combination(name))
        except ModelError as error:
            under = (replace(p, cause=f"under {quoted(name)}, {p.cause}") for p in error.problems)
            raise ModelError(*under, source=error.source) from None
    factors = {name: result.load_factor for name, result in results.items()}
    lowest = min(factors, key=lambda name: factors[name] or math.inf)
    governs = lowest if factors[lowest] else None
    if as_json:
        common.print_json(
            results[lowest].to_dict() | {"governing": governs, "combinations": factors}
        )
    else:
        rows = [[n, number(factor), "governs" * (n == governs)] for n, factor in factors.items()]
        table = plain_table(["combination", "load factor", ""], rows)
        common.show(f"{table}\n\n{results[lowest]}", False, frame.title)
    return results[lowest]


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
