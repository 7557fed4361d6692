"""`framestab summary`."""

import click

import framestab
from framestab.cli import common


@click.command()
@click.argument("results")
@click.option("--out", metavar="FILE", help="Write the table as .tex, .md or .csv.")
@common.json_option
def summary(results: str, out: str | None, as_json: bool) -> None:
    """Give the statistics of a sweep's errors.

    RESULTS is the .csv or .nc file that a sweep wrote.

    \b
    Example:
      framestab sweep two-bay --vary r1=0:1:11 --methods all --out errors.nc
      framestab summary errors.nc --out errors.tex
    """
    from framestab.study.table_files import SUFFIXES

    common.check_outputs(results, SUFFIXES, out)
    found = framestab.summary(results)
    common.show(found, as_json)
    if out:
        framestab.save_table(found, out)
