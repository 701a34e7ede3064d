"""What the study commands share: how a study is checked, saved and shown."""

import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import RenderableType

from formulation.cli.output import console, saving
from formulation.cli.run_folder import Files
from formulation.errors import InputError
from formulation.files.atomic import check_folder
from formulation.files.tables import check_output, write_table

if TYPE_CHECKING:
    import pandas as pd

DISAGREEMENT = 1  # exit status


def check_destinations(out: Path | None, output: Path | None, inputs: Iterable[str | Path]) -> None:
    """Refuse, before the work, what could not be written or would replace an input."""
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
