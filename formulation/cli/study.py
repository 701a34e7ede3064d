"""What the study commands share: --plot and --output, and how a study is saved and shown."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich.console import RenderableType

from formulation.cli.output import console, saving
from formulation.errors import InputError
from formulation.run_folder import Files

if TYPE_CHECKING:
    import pandas as pd

DISAGREEMENT = 1  # exit status

plot_option: Callable[[Any], Any] = click.option(
    "--plot", is_flag=True, help="Save pictures in the run's folder, as PNG and PDF."
)
output_option: Callable[[Any], Any] = click.option(
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the table as .csv, .xlsx or .tex.",
)


def check_plot(plot: bool, no_save: bool) -> None:
    if plot and no_save:
        raise InputError(
            "--plot saves pictures in the run's folder, and --no-save makes none."
            " Leave out one of them. --out DIR puts the folder elsewhere."
        )


def check_destinations(out: Path | None, output: Path | None, inputs: Iterable[str | Path]) -> None:
    """Refuse, before the work, what could not be written or would replace an input."""
    from formulation.tables.writing import check_folder, check_output

    if out:
        check_folder(out)
    if output:
        check_output(output, map(Path, inputs))


def deliver(
    report: RenderableType,
    files: Files,
    out: Path | None,
    label: str,
    output: "tuple[pd.DataFrame, Path | None] | None" = None,
) -> None:
    """Save the run, write the table and show the report. None depends on another's success."""
    from formulation.tables import write_table

    unwritten = None
    try:
        if output and output[1]:
            write_table(output[0], output[1])
    except InputError as error:
        unwritten = error
    with saving(out, label, files):
        console().print(report)
    if unwritten:
        raise unwritten


def without_data(record: Files, settings: Sequence[str]) -> Files:
    """`run_folder.record`, for a command that is given no data file."""
    again = "".join(f" --set {shlex.quote(setting)}" for setting in settings)
    return {**record, "rerun.txt": str(record["rerun.txt"]).replace(" parameters.dat", again, 1)}
