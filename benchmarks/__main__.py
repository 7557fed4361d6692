"""Runs the benchmarks, and exits with status 1 if one of them fails."""

import sys
from importlib import import_module
from pathlib import Path

import click
from threadpoolctl import threadpool_limits

# Each module has `run(folder) -> bool`. The papers run by default, and the others by name.
PAPERS: dict[str, str] = {}
OTHERS = {
    "speed": "benchmarks.speed.large_frames",
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*PAPERS, *OTHERS]))
@click.option("--out", default="results", show_default=True, help="Folder for tables and figures.")
def main(names: tuple[str, ...], out: str) -> None:
    """Reproduce the papers, or run the named benchmarks."""
    failed = []
    for name in names or PAPERS:
        click.echo(f"\n== {name}\n")
        module = import_module((PAPERS | OTHERS)[name])
        with threadpool_limits(1):
            if not module.run(Path(out) / name):
                failed.append(name)
    if failed:
        sys.exit(f"\nFailed: {', '.join(failed)}")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
