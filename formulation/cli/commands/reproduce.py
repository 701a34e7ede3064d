"""`formulation reproduce`: run studies/reproduce.py, and report each figure beside the paper's."""

import io
import sys
from collections.abc import Iterator
from math import isnan, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich.console import Console, RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.cli import options, run_folder
from formulation.cli.output import DISAGREEMENT, printable, progress, table
from formulation.files.tables import to_csv

if TYPE_CHECKING:
    import pandas as pd

_MARKS = {"known_error": "*", "mismatch": "!"}
_VERDICTS = ("match", "known_error", "illegible", "mismatch")
_SAVED_DECIMALS = 7  # later digits differ between machines, and the table is under version control


@click.command(
    cls=options.Command,
    short_help="Compute the paper's tables, and check each published figure.",
    example="formulation reproduce --output comparison.csv",
)
@options.model_options
@options.solver_option
@options.output_option
@options.save_options
def reproduce(
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    solver: str,
    output: Path | None,
    out: Path,
    no_save: bool,
) -> None:
    """Compute the paper's Example 1 and Tables 2 to 6, beside the published figures.

    \b
    Exit status:
      0  every legible figure matches, apart from the paper's known error
      1  another figure does not match
      2  bad input, or the run could not be saved
    """
    options.refuse_own_model("reproduce")
    from formulation import studies
    from formulation.studies.published import EXAMPLE1

    parameters, extensions = options.read_model(EXAMPLE1, settings, changes, freed)
    folder = None if no_save else out
    run_folder.check_destinations(folder, output, changes)
    with progress() as shown:
        cells = studies.reproduce(parameters, solver=solver, extensions=extensions, progress=shown)

    rounded = cells.assign(computed=cells["computed"].round(_SAVED_DECIMALS) + 0.0)
    text = io.StringIO()
    Console(file=text, width=80, color_system=None, markup=False).print(_report(cells, solver))
    record = run_folder.record("reproduce", Path(EXAMPLE1.name), parameters, extensions, solver)
    files = {
        "comparison.csv": to_csv(rounded),
        "report.txt": text.getvalue(),
        **run_folder.without_data(record, settings),
    }
    run_folder.save_and_show(_report(cells, solver), files, folder, "paper", (rounded, output))
    sys.exit(DISAGREEMENT if (cells["verdict"] == "mismatch").any() else 0)


@group()
def _report(cells: "pd.DataFrame", solver: str) -> Iterator[RenderableType]:
    """Report each of the paper's tables, then count the verdicts and explain any difference."""
    ours = "IPOPT" if solver == "ipopt" else "closed"
    for name, part in cells.groupby("table", sort=False):
        in_percent = part["figure"].iloc[0].endswith("_percent")
        yield Text(f"{name}: change in percent" if in_percent else str(name), style="bold")
        yield _pairs(part, ours, in_percent)
        yield ""
    yield _counts(cells)
    yield ""
    yield "Example 1 and Table 2 match if the printed digits do."
    yield "Tables 3 to 6 match within 0.001 percentage points."
    for row in cells[cells["verdict"] == "known_error"].drop_duplicates("note").itertuples():
        yield f"* The paper's known error, in {row.table} at {row.scenario}. {row.note}"
    wrong = cells[cells["verdict"] == "mismatch"]
    for note in filter(None, wrong["note"].unique()):
        yield Text(f"! {printable(note)}")
    if len(wrong):
        yield Text(f"! Cells that differ from the paper: {len(wrong)}.", style="bold red")
    else:
        yield Text("The paper is reproduced.", style="bold green")


def _pairs(cells: "pd.DataFrame", ours: str, in_percent: bool) -> Table:
    """Return one of the paper's tables, with each published row above the computed one."""
    names = cells["figure"].unique()
    rows = table("", "", *(f">{name.removesuffix('_percent')}" for name in names))
    rows.padding = (0, 0)
    for scenario, part in cells.groupby("scenario", sort=False):
        records = part.to_dict("records")
        first, _, second = str(scenario).partition(", ")
        rows.add_row(first, "paper", *(_number(c, "published", in_percent) for c in records))
        rows.add_row(second, ours, *(_number(c, "computed", in_percent) for c in records))
    return rows


def _number(cell: dict[Any, Any], side: str, in_percent: bool) -> Text:
    """Write the "published" or the "computed" `side` of a cell, to the paper's decimals."""
    if isnan(cell[side]):
        return Text("illegible" if side == "published" else "no plan")
    # The tolerance of a figure is half of its last printed digit.
    decimals = 4 if in_percent else round(-log10(2 * cell["tolerance"]))
    if side == "published" and round(cell[side], decimals) != cell[side]:
        decimals += 1  # the paper gives its smallest changes one more
    mark = _MARKS.get(cell["verdict"], "") if side == "published" else ""
    return Text(f"{mark}{cell[side]:z.{decimals}f}", style="bold red" if mark else "")


def _counts(cells: "pd.DataFrame") -> Table:
    """Return a table of how many cells have each verdict."""
    rows = table("Cells", *(f">{verdict.replace('_', ' ')}" for verdict in _VERDICTS))
    in_percent = cells["figure"].str.endswith("_percent")
    for name, part in cells.groupby(cells["table"].mask(in_percent, "Tables 3 to 6"), sort=False):
        rows.add_row(str(name), *(str((part["verdict"] == v).sum()) for v in _VERDICTS))
    return rows
