"""`formulation init`: copy the starter files into a folder."""

import os
from contextlib import ExitStack
from pathlib import Path

import click

from formulation.cli import options
from formulation.cli.output import printable, shell_words
from formulation.errors import InputError
from formulation.files.atomic import replacing, writing_to

STARTER = Path(__file__).parents[1] / "starter"
_FOR_PLANT = ("plant.dat", "scenarios.csv", "extension.py")
_FOR_MODEL = ("model.dat", "model.py")


@click.command(
    cls=options.Command,
    short_help="Write a data file, scenarios and an extension to start from.",
    example="formulation init study",
)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
@click.option(
    "--model", is_flag=True, help="Write a model of your own, and its data file, instead."
)
def init(folder: Path, model: bool) -> None:
    """Write a data file, a scenario table and an extension to start from.

    They go in FOLDER, or else here. No file is replaced.
    """
    paths = [folder / name for name in (_FOR_MODEL if model else _FOR_PLANT)]
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise InputError(
            f"{', '.join(map(str, taken))}: already there, so nothing was written."
            " Name a new folder, as in `formulation init study`."
        )
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:  # a file that was left behind would make the next attempt refuse
        for path in paths:
            with replacing(path) as file:
                file.write((STARTER / path.name).read_bytes())
            undo.callback(path.unlink)
        undo.pop_all()

    data, *_, code = paths
    commands: list[list[object]] = [
        ["run", data],
        ["run", data, "--with", code],
        ["sweep", *paths[:2]],
    ]
    if model:
        own = [data, "--model", code]
        commands = [["run", *own], ["sweep", *own, "--vary", "theta=0:0.5:6"]]
    click.echo(printable(f"Wrote {', '.join(map(str, paths[:-1]))} and {code}. Try:"))
    for command in commands:
        click.echo(printable(f"  formulation {shell_words(map(str, command))}"))
