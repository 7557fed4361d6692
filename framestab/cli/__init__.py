"""The `framestab` command. Each subcommand parses, calls the library and prints.

A subcommand imports the library inside its function, so that `--help` needs no NumPy.
"""

import click

from framestab import __version__
from framestab.cli import (
    check,
    compare,
    connections,
    design,
    examples,
    report,
    schema,
    second_order,
    solve,
    sweep,
)
from framestab.cli.common import Program

_COMMANDS = [
    *(solve.solve, solve.matrix, examples.examples, schema.schema),
    *(compare.compare, compare.k, report.report),
    *(sweep.sweep, sweep.worst, sweep.target),
    *(second_order.second_order, connections.connections, connections.fit),
    *(design.design, design.strength, check.check),
]


@click.group(
    cls=Program, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="framestab")
def main() -> None:
    """Exact elastic stability of plane frames with semi-rigid connections.

    MODEL is a TOML or JSON file, or the name of a shipped example.

    \b
    Example:
      framestab solve two-bay
    """
