"""`formulation frontier`: run studies/frontier.py, and report its plans as a table."""

import sys
from collections.abc import Iterator
from math import isinf
from pathlib import Path
from typing import TYPE_CHECKING

import click
from rich.console import RenderableType, group
from rich.text import Text

from formulation.cli import options, run_folder
from formulation.cli.output import EXIT_STATUS, figure, printable, progress, table
from formulation.files.tables import to_csv
from formulation.results import Status

if TYPE_CHECKING:
    import pandas as pd

_MOST_DECISIONS = 2  # further decisions that fit across a screen of 80 columns


@click.command(
    cls=options.Command,
    short_help="Trace the trade-off between profit and emissions.",
    example="formulation frontier plant.dat --points 5",
)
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
    run_folder.check_destinations(folder, output, [data, options.named_model(), *changes])

    from formulation import studies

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
    run_folder.save_and_show(_report(plans, data), files, folder, label, (plans, output))
    sys.exit(EXIT_STATUS[Status.FAILED if failed else best])


@group()
def _report(plans: "pd.DataFrame", data: Path) -> Iterator[RenderableType]:
    """Report the rows of `studies.frontier` as a table, followed by their messages."""
    if plans["status"].iloc[0] != "optimal":
        yield Text(printable(f"{data}: {plans['message'].iloc[0]}"), style="bold red")
        return
    further = list(plans.loc[:, "profit":"abatement"].columns[1:-1])
    shown = [*(t for t in ("t1", "T") if plans[t].notna().any()), *further[:_MOST_DECISIONS]]
    has_regions = bool(plans["region"].notna().any())
    yield Text(f"{printable(data)}: from the most profitable plan to the cleanest")
    headings = (f">{printable(name).replace('_', ' ')}" for name in shown)
    rows = table(">Emissions", ">Profit", ">Marginal cost", "Region" * has_regions, *headings)
    rows.padding = (0, 0)
    records = plans.to_dict("records")
    for row in records:
        if row["status"] != "optimal":
            rows.add_row(figure(row["cap"]), row["status"].replace("_", " "), style="yellow")
            continue
        cost = row["marginal_cost"]
        rows.add_row(
            figure(row["emissions"]),
            figure(row["profit"]),
            "infinite" if isinf(cost) else figure(float(f"{cost:.5g}")),
            f"{row['region'] if has_regions else ''}{'*' if row['jump'] else ''}",
            *(figure(row[name]) for name in shown),
        )
    yield rows
    yield "Marginal cost is the profit lost on the next unit abated, in money per carbon."
    if plans["jump"].any():
        yield "* A jump to another peak or case. No plan in between is worth choosing."
    if hidden := further[_MOST_DECISIONS:]:
        yield Text(printable(f"The saved table also has {', '.join(hidden)}."))
    for row in records:
        if row["message"]:
            yield Text(printable(f"At {figure(row['cap'])}: {row['message']}"))
