"""`framestab examples`."""

from pathlib import Path

import click

import framestab
from framestab.errors import ModelError, unknown


@click.command()
@click.argument("name", required=False)
@click.option(
    "--out", metavar="FILE", help='Where to copy it; "-" prints it.  [default: NAME.toml]'
)
def examples(name: str | None, out: str | None) -> None:
    """List the shipped examples, or copy one out for editing.

    \b
    Example:
      framestab examples portal --out my-frame.toml
    """
    from framestab.files import disk, models

    shipped = models.examples()
    if name is None:
        if out is not None:
            raise click.UsageError("--out needs the NAME of an example to copy.")
        width = max(map(len, shipped))
        for example, path in shipped.items():
            click.echo(f"{example:{width}}  {framestab.load(path).title}")
        click.echo(
            "\nSolve one with: framestab solve NAME\nCopy one with:  framestab examples NAME"
        )
        return
    if name not in shipped:
        raise ModelError(unknown("example", name, shipped).at(""))
    text = disk.read_text(shipped[name])
    if out == "-":
        click.echo(text, nl=False)
        return
    out = out or f"{name}.toml"
    disk.check_output(out, (".toml",))
    if Path(out).exists():
        disk.refuse(out, "the file exists, and may hold your edits", "Choose another with --out.")
    disk.write_text(out, text)
    click.echo(f"Wrote {out}")
