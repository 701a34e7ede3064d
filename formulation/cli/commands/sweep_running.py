"""Carry out `formulation sweep`: solve the rows into a journal, then save and show them.

Whatever needs pandas is imported after the solve, so that the workers can start without it.
"""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from formulation.cli import run_folder
from formulation.cli.output import BAD_INPUT, EXIT_STATUS, console, printable, progress
from formulation.errors import InputError
from formulation.files.atomic import check_folder, replacing
from formulation.files.tables import to_csv, write_table
from formulation.files.tables.writing import arrays_to_csv
from formulation.results import Status
from formulation.sweeps.columns import LAST_COLUMNS
from formulation.sweeps.job import Job, WorkerError
from formulation.sweeps.journal import Journal
from formulation.sweeps.solving import Sweep

if TYPE_CHECKING:
    import pandas as pd

    from formulation.sweeps.gathering import Gathered


class Destination(NamedTuple):
    """Where the results of a sweep go, and what is saved with them."""

    output: Path | None  # the file for the table
    out: Path | None  # where the run's folder goes
    data: Path  # the data file, which names the folder
    record: run_folder.Files  # from `run_folder.record`, with the table as it was read
    plot: bool
    with_changes: bool  # whether the table has them, as one in LaTeX always does


def solve_and_save(work: Sweep, kind: str, to: Destination, resume: bool) -> int:
    """Solve the rows that the journal lacks, save and show all rows, and return the exit status.

    `kind` is "table", "grid" or "sample". If the sweep is stopped, the journal is kept for
    --resume.
    """
    with progress():  # the trial scenarios are solved here
        is_long = len(work.chunks()) > 1
    if to.out and is_long:  # a short sweep is shown even if it cannot be saved
        check_folder(to.out)
    beside = to.output or (to.out and to.out / "sweep")
    journal = Journal.resume(work, beside) if resume and beside else Journal.start(work, beside)
    if journal.note:
        click.echo(f"Note: {printable(journal.note)}", err=True)

    try:
        chunks = journal.missing()
        with progress() as shown, closing(work.solve(chunks, arrays_to_csv, shown)) as solved:
            for rows, content in solved:
                journal.add(rows, content)
        status = _save_and_show(journal, kind, to)
    except BaseException as error:
        stopped = isinstance(error, KeyboardInterrupt | WorkerError)
        if isinstance(error, WorkerError):
            click.echo(f"Error: {printable(error)}", err=True)
        if beside and journal.folder.exists() and (stopped or journal.rows_done()):
            click.echo(
                f"{journal.rows_done():,} of {work.changes.count:,} rows are kept in"
                f" {printable(journal.folder)}.\nTo finish, run the same command with --resume.",
                err=True,
            )
        else:
            journal.discard()
        if isinstance(error, WorkerError):
            return EXIT_STATUS[Status.FAILED]
        raise
    return status


def _save_and_show(journal: Journal, kind: str, to: Destination) -> int:
    """Write the table, save the run and print the report, each even if another fails.

    It discards the journal and returns the exit status, or raises `InputError` if something could
    not be saved.
    """
    from formulation.cli.commands.sweep_report import MOST_LISTED, quantiles, report, wins
    from formulation.sweeps.gathering import Gathered

    work, rows = journal.work, Gathered(journal)
    columns = rows.columns()
    listed = work.changes.count <= MOST_LISTED
    frame = rows.table(columns if listed else columns[columns.index("status") : -len(LAST_COLUMNS)])
    summary: dict[str, run_folder.Content] = {
        "quantiles.csv": to_csv(quantiles(frame)),
        "wins.csv": to_csv(wins(frame, work.job.regions)),
    }
    unproved = replace(work.job, proof=None) if work.job.proof else work.job
    found = _thresholds(rows, unproved)
    if found is not None:
        summary |= run_folder.tables("thresholds", found)
    is_changed = to.with_changes or (to.output is not None and to.output.suffix.lower() == ".tex")
    base = _base_plan(work, unproved) if listed or is_changed else None

    saved, unsaved = [], []
    if to.output:
        try:
            _write_output(rows, to.output, base if is_changed else None)
            saved.append(f"Written to {to.output}")
        except InputError as error:
            unsaved.append(str(error))
    if to.out:
        files: dict[str, run_folder.Content] = {
            "sweep.csv": rows.write_csv,
            **summary,
            **to.record,
        }
        try:
            files |= _pictures(rows, kind, found) if to.plot else {}
            saved.append(f"Saved in {run_folder.save(to.out, f'{to.data.stem}-sweep', files)}")
        except (OSError, InputError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            unsaved.append(f"the run was not saved in {to.out}: {reason}")

    terminal = console()
    shown = report(work, frame, rows.problems(), to.data, kind, base, found)
    if not unsaved:  # there is nothing left to resume, even if the report cannot be printed
        journal.finish()
    terminal.print(shown)
    for line in saved:
        terminal.print(printable(line), soft_wrap=True)
    if unsaved:
        raise InputError(*unsaved)
    return _exit_status(frame["status"])


def _thresholds(rows: "Gathered", job: Job) -> "pd.DataFrame | None":
    """Return the thresholds of a sweep over one parameter, or None for any other sweep."""
    work = rows.work
    if len(work.changes.values) != 1 or work.changes.count == 1:
        return None
    from formulation.studies.thresholds import thresholds_in

    (symbol,) = work.changes.values
    with progress("Locating thresholds"):
        return thresholds_in(
            rows.table([symbol, "status", "region", "case", "binding"]), symbol, job
        )


def _base_plan(work: Sweep, job: Job) -> "pd.DataFrame":
    """Return the row of the data's own plan, from which changes are measured."""
    import pandas as pd

    from formulation.sweeps.frames import solved_rows

    unchanged = {symbol: [job.base[symbol]] for symbol in work.changes.values}
    return solved_rows(job, pd.DataFrame(unchanged), workers=1)


def _write_output(rows: "Gathered", path: Path, base: "pd.DataFrame | None") -> None:
    """Write the file of --output, with any changes from a `base` plan."""
    if base is not None:
        from formulation.studies.changes import with_changes

        write_table(with_changes(rows.table(rows.columns()), base), path)
    elif path.suffix.lower() == ".csv":
        with replacing(path) as file:  # a chunk at a time, to save memory
            rows.write_csv(file)
    else:
        write_table(rows.table(rows.columns()), path)


def _pictures(rows: "Gathered", kind: str, thresholds: "pd.DataFrame | None") -> dict[str, bytes]:
    from formulation.plots import picture_files, sweep_figures

    work, job = rows.work, rows.work.job
    frame = rows.table([name for name in rows.columns() if name not in work.last_columns])
    given = frame, list(work.changes.values), job.base, kind == "grid", job.extensions
    return picture_files(sweep_figures(*given, thresholds=thresholds))


def _exit_status(statuses: "pd.Series[str]") -> int:
    """Return the exit status: a failure in any row decides it, or else the best outcome does."""
    found = set(statuses.unique())
    for status in (Status.FAILED, Status.OPTIMAL, Status.INFEASIBLE, Status.NO_FINITE_OPTIMUM):
        if status in found:
            return EXIT_STATUS[status]
    return BAD_INPUT
