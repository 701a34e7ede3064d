"""`formulation frontier`."""

import sys
from pathlib import Path

import click

from formulation.cli import options, run_folder, study
from formulation.cli.output import EXIT_STATUS
from formulation.cli.progress import progress
from formulation.files.tables import to_csv
from formulation.results import Status


@click.command(cls=options.Command)
@options.data_argument
@click.option(
    "--points",
    type=click.IntRange(2, 10_000),
    default=21,
    metavar="N",
    show_default=True,
    help="How many plans, both ends included.",
)
@options.model_options
@options.output_option
@options.plot_option
@options.save_options
def frontier(
    data: Path,
    points: int,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    output: Path | None,
    plot: bool,
    out: Path,
    no_save: bool,
) -> None:
    """Trace profit against emissions, from the most profitable plan to the cleanest.

    A cap on emissions changes the model, so the solver is always IPOPT.

    \b
    Exit status:
      0  a frontier
      2  bad input, or the run could not be saved
      3  no feasible plan, or no finite optimum, even without a cap
      4  solver failure in some row
    """
    options.check_plot(plot, no_save)
    parameters, extensions = options.read_model(data, settings, changes, freed)
    folder = None if no_save else out
    study.check_destinations(folder, output, [data, *changes])

    from formulation import studies
    from formulation.cli.study_reports.frontier import report

    with progress() as shown:
        plans = studies.frontier(parameters, points, extensions=extensions, progress=shown)
    failed = (plans["status"] == Status.FAILED).any()
    best = Status(plans["status"].iloc[0])

    again = ["--points", str(points)]
    files: dict[str, run_folder.Content] = {
        "frontier.csv": to_csv(plans),
        **run_folder.record("frontier", data, parameters, extensions, "ipopt", again),
    }
    if plot and best is Status.OPTIMAL:
        from formulation import plots

        files |= plots.picture_files({"frontier": plots.frontier_figure(plans)})
    label = f"{data.stem}-frontier"
    study.deliver(report(plans, data), files, folder, label, (plans, output))
    sys.exit(EXIT_STATUS[Status.FAILED if failed else best])
