"""`formulation sensitivity`: run studies/sensitivity.py, and report the steps and the ranking."""

import sys
from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich.console import RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.api import solve
from formulation.cli import options, run_folder
from formulation.cli.output import EXIT_STATUS, figure, printable, progress, table
from formulation.files.tables import to_csv
from formulation.inputs.names import parameter_for
from formulation.results import FIGURES, OBJECTIVE, Result, Status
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

    from formulation import studies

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
    written = _for_paper(frame, base) if for_paper else frame
    text = _report(frame, ranking, base, data)
    run_folder.save_and_show(text, files, folder, f"{data.stem}-sensitivity", (written, output))
    failed = (frame["status"] == Status.FAILED).any()
    sys.exit(EXIT_STATUS[Status.FAILED if failed else base.status])


@group()
def _report(
    steps: "pd.DataFrame", ranking: "pd.DataFrame", base: Result, data: Path
) -> Iterator[RenderableType]:
    """Report the base plan, the change at each step, and the ranking by elasticity."""
    if base.status is Status.OPTIMAL:
        values = base.values | ({OBJECTIVE: base.objective.value} if base.objective else {})
        plan = ", ".join(f"{name} {figure(values.get(name))}" for name in _shown(steps, base))
        yield Text(f"{printable(data)}: change in percent from the best plan, which is")
        yield Text(f"region {base.region}, " * bool(base.region) + printable(plan), style="bold")
    else:
        yield Text(f"{printable(data)}: {printable(base.message)}", style="bold red")
        yield "With no plan to measure changes from, each step's own plan is shown."
    yield ""
    yield _steps(steps, base)
    if steps["region_changed"].any():
        yield "* Another region wins."
    for row in steps[steps["status"] != Status.OPTIMAL].to_dict("records"):
        yield Text(printable(f"{row['parameter']} {row['change_percent']:+g}%: {row['message']}"))
    if base.status is Status.OPTIMAL:
        yield ""
        word = OBJECTIVE if base.profit is None else "profit"
        subject = "the " * (word == OBJECTIVE) + word
        yield f"Elasticity: the percent that {subject} rises for 1% more, from IPOPT's derivatives"
        yield _ranking(ranking, word)
    for warning in base.warnings:
        yield Text(f"Warning: {printable(warning)}", style="yellow")


def _shown(steps: "pd.DataFrame", base: Result) -> list[str]:
    """Return the figures that the tables show. A user's model has its own, and its decisions."""
    if not base.model:
        return list(FIGURES)
    names = [name for name in map(str, steps) if f"{name}_percent" in steps]
    return [name for name in names if steps[name].notna().any()]


def _for_paper(steps: "pd.DataFrame", base: Result) -> "pd.DataFrame":
    """Return only the columns that fit across a page, as in the paper's Tables 3 to 6."""
    import pandas as pd

    return pd.DataFrame(
        {
            "parameter": steps["parameter"],
            "change (%)": steps["change_percent"],
            "status" if base.model else "region": list(map(_region, steps.to_dict("records"))),
            **{
                f"{name} (%)": steps[f"{name}_percent"].round(4) + 0.0
                for name in _shown(steps, base)
            },
        }
    )


def _steps(steps: "pd.DataFrame", base: Result) -> Table:
    """Return a table of the steps, with the changes in percent or else the plans themselves."""
    shown, in_percent = _shown(steps, base), base.status is Status.OPTIMAL
    headings = (f">{printable(name)}" for name in shown)
    rows = table("Parameter", ">Step", "Status" if base.model else "Region", *headings)
    rows.padding = (0, 0)
    for name, part in steps.groupby("parameter", sort=False):
        for number, row in enumerate(part.to_dict("records")):
            rows.add_row(
                Text("" if number else printable(name)),
                f"{row['change_percent']:+g}%",
                _region(row),
                *(_fixed(row[f"{f}_percent"]) if in_percent else figure(row[f]) for f in shown),
                style="yellow" if row["region_changed"] or row["message"] else None,
            )
    return rows


def _region(row: dict[Any, Any]) -> str:
    """Return a step's region, starred if it is not the base plan's, or why it has no plan."""
    if row["status"] == Status.OPTIMAL and isinstance(row["region"], int):
        return f"{row['region']}{'*' if row['region_changed'] else ''}"
    return "no optimum" if row["status"] == Status.NO_FINITE_OPTIMUM else row["status"]


def _ranking(ranking: "pd.DataFrame", word: str) -> Table:
    rows = table("Parameter", ">Value", ">Elasticity", f">{word.capitalize()} per unit")
    for row in ranking.to_dict("records"):
        rows.add_row(
            Text(printable(row["parameter"])),
            figure(row["value"]),
            _fixed(row["elasticity"], 6) or "undefined",
            figure(row["derivative"]) or "undefined",
        )
    return rows


def _fixed(number: float, decimals: int = 4) -> str:
    """Write a number with a fixed count of decimals, or nothing if it is NaN."""
    return "" if isnan(number) else f"{number:z.{decimals}f}"
