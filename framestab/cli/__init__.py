"""The `framestab` command. Each subcommand parses, calls the library and prints.

A subcommand imports the library inside its function, so that `--help` needs no NumPy.
"""

from importlib import import_module
from pkgutil import iter_modules

import click

from framestab import __version__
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


for _found in iter_modules(__path__):
    for _value in vars(import_module(f"{__name__}.{_found.name}")).values():
        if isinstance(_value, click.Command):
            main.add_command(_value)
