"""`formulation sensitivity`."""

import sys
from pathlib import Path

import click

from formulation.api import solve
from formulation.cli import options, run_folder, study
from formulation.cli.output import EXIT_STATUS
from formulation.cli.progress import progress
from formulation.files.tables import to_csv
from formulation.inputs.names import parameter_for
from formulation.results import Status
from formulation.solvers import check_solver


@click.command(cls=options.Command)
@options.data_argument
@click.option(
    "--parameter",
    "-p",
    "chosen",
    multiple=True,
    metavar="NAME,...",
    help="Change only these parameters. Repeatable.",
)
@click.option(
    "--steps",
    default="-50,-25,25,50",
    metavar="PERCENT,...",
    show_default=True,
    help="By how much each is changed.",
)
@options.model_options
@options.solver_option
@options.output_option
@options.plot_option
@options.save_options
def sensitivity(
    data: Path,
    chosen: tuple[str, ...],
    steps: str,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    solver: str,
    output: Path | None,
    plot: bool,
    out: Path,
    no_save: bool,
) -> None:
    """Change one parameter of DATA at a time, and rank them by the elasticity of profit.

    \b
    Exit status:
      0  the study is done, even if some steps have no plan
      2  bad input, or the run could not be saved
      3  DATA itself has no feasible plan, or no finite optimum
      4  solver failure in some row
    """
    options.check_plot(plot, no_save)
    parameters, extensions = options.read_model(data, settings, changes, freed)
    check_solver(solver, extensions)
    typed = ",".join(chosen).split(",") if chosen else []
    names = [parameter_for(name.strip(), parameters.table).symbol for name in typed]
    folder = None if no_save else out
    study.check_destinations(folder, output, [data, *changes])

    from formulation import studies
    from formulation.cli.study_reports.sensitivity import printed, report

    with progress() as shown:
        frame = studies.sensitivity(
            parameters,
            names or None,
            steps.split(","),
            solver=solver,
            extensions=extensions,
            progress=shown,
        )
    base = solve(parameters, solver=solver, extensions=extensions)
    ranking = studies.elasticities(parameters, names or None, extensions=extensions)

    again = [f"--steps={steps}", *(f"--parameter={name}" for name in names)]
    files: dict[str, run_folder.Content] = {
        "sensitivity.csv": to_csv(frame),
        "elasticities.csv": to_csv(ranking),
        "result.json": run_folder.to_json(base.to_dict()),
        **run_folder.record("sensitivity", data, parameters, extensions, solver, again),
    }
    if plot and base.status is Status.OPTIMAL:
        from formulation import plots

        files |= plots.picture_files({"tornado": plots.tornado_figure(frame)})
    for_paper = output is not None and output.suffix.lower() == ".tex"
    table = printed(frame) if for_paper else frame
    text = report(frame, ranking, base, data)
    study.deliver(text, files, folder, f"{data.stem}-sensitivity", (table, output))
    failed = (frame["status"] == Status.FAILED).any()
    sys.exit(EXIT_STATUS[Status.FAILED if failed else base.status])
