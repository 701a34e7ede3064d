"""`formulation reproduce`."""

import io
import sys
from pathlib import Path

import click
from rich.console import Console

from formulation.cli import options, run_folder, study
from formulation.cli.progress import progress
from formulation.files.tables import to_csv


@click.command(cls=options.Command)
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
    from formulation import studies
    from formulation.cli.study_reports.reproduce import report
    from formulation.studies.published import EXAMPLE1

    parameters, extensions = options.read_model(EXAMPLE1, settings, changes, freed)
    folder = None if no_save else out
    study.check_destinations(folder, output, changes)
    with progress() as shown:
        cells = studies.reproduce(parameters, solver=solver, extensions=extensions, progress=shown)

    # Later digits differ between machines, and this table is kept under version control.
    rounded = cells.assign(computed=cells["computed"].round(7) + 0.0)
    text = io.StringIO()
    Console(file=text, width=80, color_system=None, markup=False).print(report(cells, solver))
    record = run_folder.record("reproduce", Path(EXAMPLE1.name), parameters, extensions, solver)
    files = {
        "comparison.csv": to_csv(rounded),
        "report.txt": text.getvalue(),
        **study.without_data(record, settings),
    }
    study.deliver(report(cells, solver), files, folder, "paper", (rounded, output))
    sys.exit(study.DISAGREEMENT if (cells["verdict"] == "mismatch").any() else 0)
