"""`framestab convert`."""

import click

import framestab
from framestab.cli import common
from framestab.text import printable


@click.command()
@click.argument("source", metavar="FROM")
@click.argument("target", metavar="TO")
def convert(source: str, target: str) -> None:
    """Turn a model between .toml, .json and .xlsx.

    Parameters, expressions and units are kept. Comments and a workbook's formulas are not.

    \b
    Example:
      framestab convert portal portal.xlsx
    """
    from framestab.files.models import SUFFIXES

    common.check_outputs(source, SUFFIXES, target)
    framestab.save(framestab.load(source), target)
    click.echo(f"Wrote {printable(target)}", err=True)
