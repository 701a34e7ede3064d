"""`formulation surface`: run studies/surface.py, and save its table and its pictures."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click
from rich.console import RenderableType, group
from rich.text import Text

from formulation.api import solve
from formulation.cli import options, run_folder
from formulation.cli.output import EXIT_STATUS, console, figure, printable, progress
from formulation.files.tables import to_csv
from formulation.results import Status

if TYPE_CHECKING:
    import pandas as pd


@click.command(
    cls=options.Command,
    short_help="Draw the objective over one or two decisions.",
    example="formulation surface plant.dat t1",
)
@options.data_argument
@click.argument("x", metavar="X")
@click.argument("y", metavar="[Y]", required=False)
@click.option("--points", type=int, metavar="N", help="Along each.  [default: 50, or 15 afresh]")
@click.option("--afresh", is_flag=True, help="Optimise the other decisions at each point.")
@options.model_options
@options.output_option
@options.save_options
def surface(
    data: Path,
    x: str,
    y: str | None,
    points: int | None,
    afresh: bool,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    output: Path | None,
    out: Path,
    no_save: bool,
) -> None:
    """Draw the objective over the decisions X and Y, around the best plan for DATA.

    Each moves by up to half of its best value each way, unless it is written as
    NAME=LOW:HIGH. The other decisions are held at the optimum. With X alone, it is a curve.

    \b
    Exit status:
      0  a surface
      2  bad input, or the run could not be saved
      3  no feasible plan, or no finite optimum
      4  solver failure
    """
    parameters, extensions = options.read_model(data, settings, changes, freed)
    folder = None if no_save else out
    run_folder.check_destinations(folder, output, [data, options.named_model(), *changes])
    typed = [text for text in (x, y) if text is not None]
    axes = [(name.strip(), ends) for name, _, ends in (text.partition("=") for text in typed)]
    ranges = {name: ends.split(":") for name, ends in axes if ends}

    from formulation.studies.surface import surface_around

    with progress() as report:
        best = solve(parameters, extensions=extensions)
        if best.status is not Status.OPTIMAL:
            console().print(Text(printable(f"{data}: {best.message}"), style="bold red"))
            sys.exit(EXIT_STATUS[best.status])
        names = [name for name, _ in axes]
        frame = surface_around(best, extensions, names, ranges, points, afresh, report)

    again = [*typed, *[f"--points={points}"] * bool(points), *["--afresh"] * afresh]
    files: dict[str, run_folder.Content] = {
        "surface.csv": to_csv(frame),
        "result.json": run_folder.to_json(best.to_dict()),
        **run_folder.record("surface", data, parameters, extensions, "ipopt", again),
    }
    if folder:
        from formulation import plots

        files |= plots.picture_files(plots.surface_figures(frame))
    text = _report(frame, afresh, data)
    run_folder.save_and_show(text, files, folder, f"{data.stem}-surface", (frame, output))
    sys.exit(EXIT_STATUS[Status.FAILED] * bool((frame["status"] == Status.FAILED).any()))


@group()
def _report(frame: "pd.DataFrame", afresh: bool, data: Path) -> Iterator[RenderableType]:
    """Report the ranges, what became of the other decisions, and the points that have no plan."""
    optimum, names = frame.attrs["optimum"], frame.attrs["keys"]
    yield Text(printable(f"{data}: the objective over {' and '.join(names)}"), style="bold")
    for name in names:
        low, high, best = map(figure, (frame[name].min(), frame[name].max(), optimum[name]))
        yield Text(printable(f"{name} goes from {low} to {high}, and is best at {best}."))
    if held := ", ".join(f"{name} {figure(optimum[name])}" for name in frame.attrs["held"]):
        yield Text(printable(f"Held at the optimum: {held}."))
    elif afresh:
        yield "Any other decision is chosen afresh at each point."
    for status, count in frame["status"].value_counts().items():
        yield f"{count:,} of {len(frame):,} points: {str(status).replace('_', ' ')}"
