"""`formulation sweep`: read the options, and turn them into the scenarios to solve."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from formulation.cli import options, run_folder
from formulation.errors import InputError
from formulation.files.tables import check_output
from formulation.inputs.names import parameter_for
from formulation.inputs.signs import narrowed
from formulation.inputs.values import changed_to, number_for
from formulation.schema import Domain, Parameter
from formulation.solvers import check_solver

if TYPE_CHECKING:
    import pandas as pd

_LARGE_TABLE = 500_000  # bytes, from which it pays to read a table on another core
_MOST_PLOTTED = 1_000_000  # scenarios. A picture needs all of its rows in memory at once.


@click.command(
    cls=options.Command,
    short_help="Solve many scenarios: a table, a grid or a random sample.",
    example="formulation sweep plant.dat --vary p_c=0:2:5",
)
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
@click.option("--changes", "with_changes", is_flag=True, help="Add changes in percent to --output.")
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
    with_changes: bool,
    plot: bool,
    workers: int | None,
    scheduler: str | None,
    resume: bool,
    out: Path,
    no_save: bool,
) -> None:
    """Solve many variations of the plant in DATA: a table, a grid or a sample.

    TABLE is a CSV or xlsx file with a row for each scenario, a column for each parameter that
    changes, and labels in an optional column `scenario`. An empty cell keeps DATA's value,
    and *1.2 scales it. Over one parameter, it also locates the values at which the plan changes
    kind.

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
    options.certify_limits(certify, gap, time_limit)
    options.check_plot(plot, no_save)
    parameters, extensions = options.read_model(data, settings, changes, freed)
    check_solver(solver, extensions)
    varied = read_ranges(ranges, bool(sample), parameters.table, parameters.stated)

    from formulation.cli.commands.sweep_running import Destination, solve_and_save
    from formulation.files.tables.reading import table_bytes
    from formulation.sweeps.changes import from_file, from_frame
    from formulation.sweeps.job import Job
    from formulation.sweeps.processes import while_preparing
    from formulation.sweeps.solving import Sweep, proof_limits

    proof = proof_limits(gap, time_limit) if certify else None
    job = Job(solver, parameters, extensions, proof)
    if table:
        encoding, content = options.named_encoding(), table_bytes(table)
        read = partial(from_file, table, parameters.table, parameters.stated, encoding, content)
        has_spare_core = solver == "ipopt" and workers != 1 and not scheduler
        if has_spare_core and len(content) > _LARGE_TABLE:
            scenarios = while_preparing(job, read)
        else:
            scenarios = read()
        again = [f"scenarios{table.suffix.lower()}"]
        again += [f"--encoding={encoding}"] if encoding else []
        copies = {again[0]: content}
    else:
        scenarios = from_frame(_design(varied, sample, seed or 0), parameters.table)
        again = [f"--vary={text}" for text in ranges]
        again += [f"--sample={sample}", f"--seed={seed or 0}"] if sample else []
        copies = {}
    if proof:
        again += ["--certify", f"--gap={proof.gap}", f"--time-limit={proof.time_limit}"]
    if output:
        inputs = [data, table or data, *(Path(e.name) for e in extensions if e.source)]
        check_output(output, inputs, scenarios.count)
    if plot and scenarios.count > _MOST_PLOTTED:
        raise InputError(f"--plot draws up to {_MOST_PLOTTED:,} scenarios. Use fewer.")

    work = Sweep(job, scenarios, workers, scheduler)
    record = run_folder.record("sweep", data, parameters, extensions, solver, again)
    destination = Destination(
        output, None if no_save else out, data, {**record, **copies}, plot, with_changes
    )
    kind = "table" if table else "sample" if sample else "grid"
    sys.exit(solve_and_save(work, kind, destination, resume))


class _Range(NamedTuple):
    """The numbers of one --vary."""

    low: float
    high: float
    points: int = 0  # along the axis of a grid


def read_ranges(
    texts: Sequence[str], sample: bool, table: Sequence[Parameter], base: Mapping[str, float]
) -> dict[str, _Range]:
    """Read each --vary, and return its range under the symbol of its parameter."""
    ranges: dict[str, _Range] = {}
    for text in texts:
        try:
            name, _, numbers = narrowed(text).partition("=")
            parameter = parameter_for(name.strip(), table)
            if parameter.symbol in ranges:
                raise InputError(f"{parameter.symbol} is varied twice. Keep one.")
            if sample and parameter.domain is Domain.SWITCH:
                raise InputError("a switch has no range to draw from. Sample once for each value.")
            own = base.get(parameter.symbol)
            end = partial(changed_to, base=own, domain=parameter.domain)
            ranges[parameter.symbol] = (_sample_range if sample else _grid_axis)(numbers, end)
        except InputError as error:
            raise InputError(f"--vary {text}: {error}") from None
    return ranges


def _design(ranges: Mapping[str, _Range], sample: int | None, seed: int) -> "pd.DataFrame":
    """Return the scenarios: `sample` draws from the ranges, or else their grid."""
    from formulation.sweeps import designs
    from formulation.sweeps.changes import check_size

    if sample:
        return designs.sample({s: (r.low, r.high) for s, r in ranges.items()}, sample, seed=seed)
    check_size(prod(r.points for r in ranges.values()), len(ranges))
    return designs.grid({s: designs.steps(*r) for s, r in ranges.items()})


def _sample_range(text: str, end: Callable[[str], float]) -> _Range:
    """Read LOW:HIGH. The function `end` reads each end."""
    if text.count(":") != 1:
        raise InputError("for a sample, write NAME=LOW:HIGH, as in p_c=0:2.")
    low, high = map(end, text.split(":"))
    return _Range(low, high)


def _grid_axis(text: str, end: Callable[[str], float]) -> _Range:
    """Read LOW:HIGH:COUNT. The function `end` reads LOW and HIGH."""
    if text.count(":") != 2:
        raise InputError("write NAME=LOW:HIGH:COUNT, as in p_c=0:2:5, or add --sample N.")
    *ends, points = text.split(":")
    (low, high), count = map(end, ends), number_for(points)
    if not count.is_integer() or count < (1 if low == high else 2):
        raise InputError("COUNT is the number of values, with both ends. Give 2, 3 or more.")
    return _Range(low, high, int(count))
