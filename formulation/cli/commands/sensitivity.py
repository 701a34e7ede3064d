"""`formulation sensitivity`: run studies/sensitivity.py, and report the steps and the ranking."""

import sys
from collections.abc import Iterator, Mapping
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

import click
from rich.console import RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.api import solve
from formulation.cli import options, run_folder
from formulation.cli.output import EXIT_STATUS, figure, printable, progress, table
from formulation.cli.tables import headings_for, shown
from formulation.files.tables import to_csv
from formulation.inputs.names import parameter_for
from formulation.results import OBJECTIVE, Result, Status
from formulation.solvers import check_solver

if TYPE_CHECKING:
    import pandas as pd


@click.command(
    cls=options.Command,
    short_help="Change one parameter at a time, and rank their effects.",
    example="formulation sensitivity plant.dat -p s,D,M",
)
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
    run_folder.check_destinations(folder, output, [data, options.named_model(), *changes])

    from formulation.studies.sensitivity import elasticities_at, sensitivity

    with progress() as report:
        frame = sensitivity(
            parameters,
            names or None,
            steps.split(","),
            solver=solver,
            extensions=extensions,
            progress=report,
        )
    base = solve(parameters, solver=solver, extensions=extensions)
    of_ipopt = base if solver == "ipopt" else solve(parameters)
    ranking = elasticities_at(of_ipopt, names or None, extensions)

    ranking.attrs.update(keys=["parameter"], symbols=frame.attrs["symbols"])
    again = [f"--steps={steps}", *(f"--parameter={name}" for name in names)]
    files: dict[str, run_folder.Content] = {
        "sensitivity.csv": to_csv(frame),
        **run_folder.tables("elasticities", ranking),
        "result.json": run_folder.to_json(base.to_dict()),
        **run_folder.record("sensitivity", data, parameters, extensions, solver, again),
    }
    if plot and base.status is Status.OPTIMAL:
        from formulation import plots

        files |= plots.picture_files({"tornado": plots.tornado_figure(frame)})
    text = _report(frame, ranking, base, data)
    run_folder.save_and_show(text, files, folder, f"{data.stem}-sensitivity", (frame, output))
    failed = (frame["status"] == Status.FAILED).any()
    sys.exit(EXIT_STATUS[Status.FAILED if failed else base.status])


@group()
def _report(
    steps: "pd.DataFrame", ranking: "pd.DataFrame", base: Result, data: Path
) -> Iterator[RenderableType]:
    """Report the base plan, the change at each step, and the ranking by elasticity."""
    if base.status is Status.OPTIMAL:
        own = base.objective if base.profit is None else None
        values = base.values | ({OBJECTIVE: own.value} if own else {})
        headings = headings_for(list(values), steps.attrs["symbols"])
        plan = ", ".join(f"{headings[name]} {figure(value)}" for name, value in values.items())
        yield Text(f"{printable(data)}: one parameter at a time, from the best plan, which is")
        yield Text(f"region {base.region}, " * bool(base.region) + plan, style="bold")
    else:
        yield Text(f"{printable(data)}: {printable(base.message)}", style="bold red")
        yield "With no plan to measure changes from, each step's own plan is shown."
    yield from shown(steps, "the best plan")
    for row in steps[steps["status"] != Status.OPTIMAL].to_dict("records"):
        yield Text(printable(f"{row['parameter']} {row['change_percent']:+g}%: {row['message']}"))
    if base.status is Status.OPTIMAL:
        yield ""
        word = OBJECTIVE if base.profit is None else "profit"
        subject = "the " * (word == OBJECTIVE) + word
        yield f"Elasticity: the percent that {subject} rises for 1% more, from IPOPT's derivatives"
        yield _ranking(ranking, word, steps.attrs["symbols"])
    for warning in base.warnings:
        yield Text(f"Warning: {printable(warning)}", style="yellow")


def _ranking(ranking: "pd.DataFrame", word: str, symbols: Mapping[str, str]) -> Table:
    headings = headings_for(list(ranking["parameter"]), symbols)
    rows = table("Parameter", ">Value", ">Elasticity", f">{word.capitalize()} per unit")
    for row in ranking.to_dict("records"):
        rows.add_row(
            Text(headings[row["parameter"]]),
            figure(row["value"]),
            "undefined" if isnan(row["elasticity"]) else f"{row['elasticity']:z.6f}",
            figure(row["derivative"]) or "undefined",
        )
    return rows
