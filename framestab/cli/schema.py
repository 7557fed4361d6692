"""`framestab schema`."""

import click


@click.command()
def schema() -> None:
    """Print the JSON Schema of a model, for editors.

    \b
    Example:
      framestab schema > model.schema.json
    """
    from importlib.resources import files

    click.echo((files("framestab") / "model.schema.json").read_text(encoding="utf-8"), nl=False)
