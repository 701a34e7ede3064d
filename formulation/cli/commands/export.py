"""`formulation export`: write the model's files with exports/, and list them."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

import click

from formulation import exports
from formulation.cli import options
from formulation.cli.output import printable


@click.command(
    cls=options.Command,
    short_help="Write the model as LaTeX, or as files for another solver.",
    example="formulation export plant.dat --format latex --out appendix",
)
@options.data_argument
@click.option(
    "--format",
    "format_",
    type=click.Choice(list(exports.FORMATS), case_sensitive=False),
    required=True,
    help="An appendix for a paper, or one file for each region for another solver.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    metavar="DIR",
    help="The folder for the files.",
)
@options.model_options
@click.option(
    "--region",
    "regions",
    type=int,
    multiple=True,
    metavar="N",
    help="Write only this region. Repeatable.",
)
def export(
    data: Path,
    format_: str,
    out: Path,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    regions: tuple[int, ...],
) -> None:
    """Write the model, as extended, with the values in the data file DATA."""
    with redirect_stdout(sys.stderr):  # a `print` in an extension must not spoil the list of files
        parameters, extensions = options.read_model(data, settings, changes, freed)
        files = exports.export(
            parameters, format_, out, extensions=extensions, regions=regions or None
        )
    for file in files:
        click.echo(printable(file))
