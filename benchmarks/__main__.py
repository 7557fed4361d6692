"""Runs the benchmarks, and exits with status 1 if one of them fails."""

import os
import sys
from importlib import import_module
from pathlib import Path

import click

from benchmarks import OTHERS, PAPERS

# NumPy's libraries read these when they are loaded. Timings are for one thread.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*PAPERS, *OTHERS]))
@click.option("--out", default="results", show_default=True, help="Folder for tables and figures.")
def main(names: tuple[str, ...], out: str) -> None:
    """Reproduce the papers, or run the named benchmarks."""
    from benchmarks.paper import reproduce

    failed = []
    for name in names or PAPERS:
        click.echo(f"\n== {name}\n")
        module, folder = import_module((PAPERS | OTHERS)[name]), Path(out) / name
        if name in PAPERS:
            holds = reproduce(module.tables(), module.figures(), folder)
        else:
            holds = module.run(folder)
        if not holds:
            failed.append(name)
    if failed:
        sys.exit(f"\nFailed: {', '.join(failed)}")


if __name__ == "__main__":
    os.environ.update(dict.fromkeys(_THREADS, "1"))
    main(prog_name="python -m benchmarks")
