"""`formulation extensions`: list the built-in extensions."""

import inspect

import click
from rich.padding import Padding
from rich.text import Text

from formulation.building.loading import built_in
from formulation.cli import options
from formulation.cli.output import console, table
from formulation.inputs.declarations import BUILT_IN


@click.command(
    cls=options.Command,
    short_help="List the built-in changes to the model, for use with --with.",
    example="formulation extensions",
)
def extensions() -> None:
    """List the built-in extensions, with their parameters."""
    screen = console()
    for name in BUILT_IN:
        extension = built_in(name)
        screen.print(Text(name, style="bold"))
        screen.print(
            Padding(inspect.getmodule(extension.extend).__doc__ or "", (0, 2), expand=False)
        )
        rows = table("", "", "", header=False)
        for p in extension.parameters:
            rows.add_row(p.symbol, p.unit, p.domain.value)
        if rows.rows:
            screen.print(Padding(rows, (0, 4), expand=False))
    screen.print("\nUse one with --with NAME. To write your own, copy one from")
    screen.print(str(BUILT_IN[name].parent), soft_wrap=True)
