"""The `framestab` command. Each subcommand parses, calls the library and prints.

A subcommand imports the library inside its function, so that `--help` needs no NumPy.
"""

import click

from framestab import __version__
from framestab.cli import examples, solve
from framestab.cli.common import Program


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="framestab")
def main() -> None:
    """Exact elastic stability of plane frames with semi-rigid connections.

    MODEL is a TOML or JSON file, or the name of a shipped example.

    \b
    Example:
      framestab solve two-bay
    """


main.add_command(solve.solve)
main.add_command(solve.matrix)
main.add_command(examples.examples)
