"""`formulation sweep`."""

import sys
from pathlib import Path

import click

from formulation.cli import options, run_folder
from formulation.errors import InputError
from formulation.files.tables import check_output
from formulation.solvers import check_solver

_MOST_PLOTTED = 1_000_000


@click.command(cls=options.Command)
@options.data_argument
@click.argument("table", type=click.Path(path_type=Path), required=False)
@click.option(
    "--vary",
    "ranges",
    multiple=True,
    metavar="NAME=LOW:HIGH:COUNT",
    help="One axis of a grid. For --sample, leave out :COUNT. Repeatable.",
)
@click.option(
    "--sample",
    type=click.IntRange(1),
    metavar="N",
    help="Draw N scenarios, uniformly over the ranges of --vary.",
)
@click.option("--seed", type=click.IntRange(0), metavar="N", help="For --sample.  [default: 0]")
@options.model_options
@options.solver_option
@options.certify_options
@options.output_option
@options.plot_option
@click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="Local processes.  [default: to suit the job]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster.")
@click.option("--resume", is_flag=True, help="Finish this sweep, after it was stopped.")
@options.save_options
def sweep(
    data: Path,
    table: Path | None,
    ranges: tuple[str, ...],
    sample: int | None,
    seed: int | None,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    solver: str,
    certify: bool,
    gap: float | None,
    time_limit: float | None,
    output: Path | None,
    plot: bool,
    workers: int | None,
    scheduler: str | None,
    resume: bool,
    out: Path,
    no_save: bool,
) -> None:
    """Solve many variations of the plant in DATA: a table, a grid or a sample.

    TABLE is a CSV or xlsx file with a row for each scenario, a column for each parameter that
    changes, and labels in an optional column `scenario`. An empty cell keeps DATA's value.

    \b
    Exit status:
      0  the sweep is done, even if some rows are invalid or have no plan
      2  bad input, no valid row, or the results could not be saved
      3  no row has a plan
      4  solver failure in some row, or a worker was lost
    """
    if bool(table) == bool(ranges) or (table and sample):
        raise InputError(
            "give one of a TABLE, a grid such as --vary p_c=0:2:5,"
            " and a sample such as --vary p_c=0:2 --sample 100."
        )
    if seed is not None and not sample:
        raise InputError("--seed is for a sample. Add --sample N, or leave it out.")
    if resume and no_save and not output:
        raise InputError("--no-save without --output keeps no rows, so there are none to resume.")
    if not certify and (gap, time_limit) != (None, None):
        raise InputError("--gap and --time-limit are for a certificate. Add --certify.")
    options.check_plot(plot, no_save)
    parameters, extensions = options.read_model(data, settings, changes, freed)
    check_solver(solver, extensions)

    from formulation.cli.sweeping.ranges import from_ranges
    from formulation.cli.sweeping.running import Destination, carry_out
    from formulation.sweeps.changes import from_file
    from formulation.sweeps.job import Job
    from formulation.sweeps.solving import Sweep, proof_limits

    proof = proof_limits(gap, time_limit) if certify else None
    if table:
        scenarios = from_file(table, parameters.table)
        again = [f"scenarios{table.suffix.lower()}"]
        copies = {again[0]: table}
    else:
        scenarios = from_ranges(ranges, sample, seed or 0, parameters.table)
        again = [f"--vary={text}" for text in ranges]
        again += [f"--sample={sample}", f"--seed={seed or 0}"] if sample else []
        copies = {}
    if proof:
        again += ["--certify", f"--gap={proof.gap}", f"--time-limit={proof.time_limit}"]
    if output:
        inputs = [data, *copies.values(), *(Path(e.name) for e in extensions if e.source)]
        check_output(output, inputs, scenarios.count)
    if plot and scenarios.count > _MOST_PLOTTED:
        raise InputError(f"--plot draws up to {_MOST_PLOTTED:,} scenarios. Use fewer.")

    work = Sweep(Job(solver, parameters, extensions, proof), scenarios, workers, scheduler)
    record = run_folder.record("sweep", data, parameters, extensions, solver, again)
    destination = Destination(output, None if no_save else out, data, record, copies, plot)
    kind = "table" if table else "sample" if sample else "grid"
    sys.exit(carry_out(work, kind, destination, resume))
