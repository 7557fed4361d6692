"""`framestab sweep`, and the searches `worst` and `target`."""

import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import framestab
from framestab.cli import choices, common, workers
from framestab.cli.common import Command, assignments
from framestab.text import printable, quoted

if TYPE_CHECKING:
    from framestab.model.frame import Frame
    from framestab.study.sweeps.journal import Journal

_RANGE = "NAME=LOW:HIGH"


def _vary_option(metavar: str, text: str, required: bool = True) -> Callable[[Command], Command]:
    return click.option(
        "--vary", multiple=True, required=required, metavar=metavar, callback=assignments, help=text
    )


def _ranges(vary: dict[str, str], settings: dict[str, str]) -> dict[str, list[str]]:
    if both := vary.keys() & settings.keys():
        raise click.UsageError(f"{quoted(min(both))} is given to both --set and --vary.")
    return {name: [part.strip() for part in text.split(":")] for name, text in vary.items()}


def _grid_axis(frame: "Frame", name: str, parts: list[str]) -> Any:
    """A,B,C or LOW:HIGH:COUNT, which may end in :log."""
    import numpy as np

    from framestab.study.sweeps.cases import check_count, ranges_of

    if len(parts) == 1:
        return parts[0].split(",")
    if len(parts) < 3 or not (parts[2].isascii() and parts[2].isdigit() and len(parts[2]) < 30):
        raise click.UsageError(
            f"--vary {printable(name)} needs a whole number of values, as LOW:HIGH:COUNT, "
            "or else --sample."
        )
    check_count(count := int(parts[2]))
    low, high, logarithmic = ranges_of(frame, {name: parts[:2] + parts[3:]})[name]
    return np.geomspace(low, high, count) if logarithmic else np.linspace(low, high, count)


@click.command()
@common.model_options
@common.combination_option
@_vary_option(
    "NAME=VALUES",
    "A,B,C or LOW:HIGH:COUNT, or LOW:HIGH with --sample; a range may end in :log. "
    "Several give their full grid.",
    required=False,
)
@click.option("--sample", type=int, metavar="N", help="Take a Sobol sample of the ranges.")
@click.option("--seed", default=0, help="The seed of the sample.")
@click.option("--cases", metavar="FILE", help="Take the cases from the rows of a CSV file.")
@choices.methods_option("none")
@choices.bracing_options
@click.option("--K", "--k", "with_K", is_flag=True, help="Add each member's K and its errors.")
@click.option("--out", metavar="FILE", help="Write .csv or .nc.  [default: CSV to the terminal]")
@common.plot_option("lines, or maps of the errors")
@click.option(
    "--jobs", default=1, type=click.IntRange(1, 1024), metavar="N", help="Use N processes."
)
@click.option("--scheduler", metavar="ADDRESS", help="Use a dask.distributed cluster.")
def sweep(
    model: str,
    settings: dict[str, str],
    combination: str | None,
    vary: dict[str, str],
    sample: int | None,
    seed: int,
    cases: str | None,
    methods: tuple[str, ...],
    braced: str | None,
    sway: str | None,
    with_K: bool,
    out: str | None,
    plot: str | None,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Solve a model for many values of its parameters.

    An interrupted sweep with --out resumes when it is run again.

    \b
    Example:
      framestab sweep two-bay --vary r1=0:1:101 --vary r2=0:1:101 \\
          --methods story-1,story-2 --out errors.csv --plot errors.png
    """
    from framestab.study.sweeps import export
    from framestab.study.sweeps.sweep import check_fits_in_memory, dataset, plan

    common.check_figures(model, plot)
    if out is not None:
        export.check_paths(out, model, cases)
    frame = common.load_model(model, settings, combination)
    values = _ranges(vary, settings)
    if sample is None:
        values = {name: _grid_axis(frame, name, parts) for name, parts in values.items()}
    chosen, bracing = choices.read_methods(methods), choices.read_bracing(braced, sway)
    job, planned = plan(frame, values, chosen, sample, seed, cases, with_K, bracing)
    if plot:
        check_fits_in_memory(job, planned)

    with (
        tempfile.TemporaryDirectory() as scratch,
        export.journal_for(out or Path(scratch) / "sweep", job, planned) as journal,
    ):
        if journal.done:
            click.echo(f"Resuming after {journal.done:,} of {journal.count:,} cases.", err=True)
        with workers.executor(jobs, scheduler) as executor:
            journal.fill(executor, progress=True)
        if out:
            export.write(journal, out, progress=True)
            click.echo(f"Wrote {printable(out)}: {_tally(journal)}", err=True)
        else:
            for text in export.csv_blocks(journal):
                click.echo(text, nl=False)
        if plot:
            data = dataset(job, planned, journal.read(0, journal.count))
            framestab.plots.save_figure(framestab.plots.plot_sweep(data), plot)


def _tally(journal: "Journal") -> str:
    from framestab.study.sweeps.sweep import shaped

    field, counts = journal.job.fields["exact", "status"], Counter[str]()
    for table in journal.blocks():
        counts.update(shaped(field, table, (-1,)))
    return ", ".join(f"{count:,} {status}" for status, count in counts.most_common())


@click.command()
@common.model_options
@common.combination_option
@click.option("--method", required=True, metavar="M", help=choices.METHOD_FORMS)
@_vary_option(_RANGE, "A range to search, which may end in :log. May be repeated.")
@click.option(
    "--measure",
    type=click.Choice(["factor", "K"], case_sensitive=False),
    default="factor",
    help="The error in the load factor (default), or in any column's K.",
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
    frame, bracing = (
        common.load_model(model, settings, combination),
        choices.read_bracing(braced, sway),
    )
    chosen, ranges = choices.read_method(method), _ranges(vary, settings)
    found = framestab.worst(
        frame, chosen, ranges, measure=measure, sample=sample, seed=seed, braced=bracing
    )
    common.show(found, as_json, frame.title)
    for path, side in [(save, found.unsafe), (save_safe, found.safe)]:
        if path:
            framestab.save(side.frame, path)


@click.command()
@common.model_options
@common.combination_option
@_vary_option(_RANGE, "The range to search, which may end in :log.")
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
    frame = common.load_model(model, settings, combination)
    common.show(framestab.target(frame, _ranges(vary, settings), factor), as_json, frame.title)
