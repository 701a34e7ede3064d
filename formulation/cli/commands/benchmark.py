"""`formulation benchmark`: run studies/benchmark.py, and report the two solvers side by side."""

import sys
from collections.abc import Iterator, Sequence
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich.console import RenderableType, group
from rich.text import Text

from formulation.cli import options, run_folder
from formulation.cli.output import DISAGREEMENT, printable, progress, table
from formulation.errors import InputError
from formulation.files.tables import to_csv
from formulation.inputs.names import parameter_for
from formulation.inputs.values import changed_to
from formulation.solvers.comparison import PROFIT_TOLERANCE

if TYPE_CHECKING:
    import pandas as pd

_PLANTS = 200  # by default: enough for each region to win many times
_MOST_PLANTS = 1_000_000  # all of them are held in memory
_MOST_LISTED = 10  # disagreements that the report describes. The saved table has them all.
_HEADINGS = (">Profit differs", ">t1 differs", ">Iterations")


@click.command(
    cls=options.Command,
    short_help="Check IPOPT against the closed form of the published model.",
    example="formulation benchmark plant.dat",
)
@click.argument("data", required=False, type=click.Path(path_type=Path))
@options.encoding_option
@click.option(
    "--plants",
    type=click.IntRange(1, _MOST_PLANTS),
    metavar="N",
    help=f"How many random plants.  [default: {_PLANTS}]",
)
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Their seed.  [default: 0]")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Override a parameter, in DATA or in every random plant. Repeatable.",
)
@options.model_option
@options.output_option
@options.save_options
def benchmark(
    data: Path | None,
    plants: int | None,
    seed: int | None,
    settings: tuple[str, ...],
    output: Path | None,
    out: Path,
    no_save: bool,
) -> None:
    """Set IPOPT beside the closed form: region by region for DATA, or else on random plants.

    The closed form knows only the published model, so there is no --with.

    \b
    Exit status:
      0  the solvers agree
      1  they disagree, or one failed
      2  bad input, or the run could not be saved
    """
    options.refuse_own_model("benchmark")
    if data and (plants is not None or seed is not None):
        raise InputError("--plants and --seed are for random plants. Leave them out, or DATA.")
    if data:
        parameters, _ = options.read_model(data, settings, (), ())
    else:
        fixed = _fixed(settings)
    folder = None if no_save else out
    run_folder.check_destinations(folder, output, [data] if data else [])

    from formulation import load, studies
    from formulation.studies.published import EXAMPLE1

    if data:
        frame = studies.benchmark(parameters)
        report = _regions_report(frame, data)
        files = dict(run_folder.record("benchmark", data, parameters, (), "ipopt"))
    else:
        plants, seed = plants or _PLANTS, seed or 0
        drawn = studies.random_plants(plants, seed).assign(**fixed)
        with progress() as shown:
            frame = studies.benchmark(drawn, progress=shown)
        report = _plants_report(frame, seed)
        again = ["--plants", str(plants), "--seed", str(seed)]
        record = run_folder.record("benchmark", Path(), load(EXAMPLE1), (), "ipopt", again)
        files = dict(run_folder.without_data(record, settings))
        del files["parameters.dat"]  # each plant's are in its row

    files["benchmark.csv"] = to_csv(frame)
    files["seconds.json"] = run_folder.to_json(frame.attrs["seconds"])
    run_folder.save_and_show(report, files, folder, "benchmark", (frame, output))
    sys.exit(0 if frame["agrees"].all() else DISAGREEMENT)


def _fixed(settings: Sequence[str]) -> dict[str, float]:
    """Return the values that --set gives to every random plant, by symbol.

    The model's rules are checked later, plant by plant, since they also involve the other values.
    """
    fixed = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        try:
            fixed[parameter_for(name.strip()).symbol] = changed_to(value)
        except InputError as error:
            raise InputError(f"--set {setting}: {error}") from None
    return fixed


@group()
def _regions_report(frame: "pd.DataFrame", data: Path) -> Iterator[RenderableType]:
    """Report on one plant, with a row for each region."""
    yield Text(f"{printable(data)}: the best profit in each region")
    rows = table("Region", ">IPOPT", ">Closed form", *_HEADINGS)
    rows.padding = (0, 0)
    for row in frame.to_dict("records"):
        rows.add_row(
            str(row["region"]),
            _outcome(row, "ipopt"),
            _outcome(row, "closed_form"),
            _small(row["profit_difference"]),
            _small(row["t1_difference"]),
            str(row["iterations"]),
            style=None if row["agrees"] else "bold red",
        )
    yield rows
    yield from _ending(frame, "region")


@group()
def _plants_report(frame: "pd.DataFrame", seed: int) -> Iterator[RenderableType]:
    """Report on random plants, grouped by the region that wins in closed form."""
    yield f"{len(frame):,} random plants from seed {seed}, by the region that wins in closed form"
    rows = table("Region", ">Plants", *_HEADINGS, ">Disagree")
    winners = frame["closed_form_region"].astype("string").fillna("no plan")
    for region, part in (*frame.groupby(winners), ("all", frame)):
        rows.add_row(
            str(region),
            f"{len(part):,}",
            _small(part["profit_difference"].max()),
            _small(part["t1_difference"].max()),
            f"{part['iterations'].mean():.1f}",
            str((~part["agrees"]).sum()),
            style="bold" if part is frame else None,
        )
    yield rows
    yield "Differences are the largest. Iterations are the mean for a whole plant."
    yield from _ending(frame.rename(columns={"scenario": "plant"}), "plant")


def _ending(frame: "pd.DataFrame", unit: str) -> Iterator[RenderableType]:
    """Report the failures, the times and the verdict. A row of `frame` is one `unit`."""
    yield ""
    rows = table("Solver", ">Failures", ">Seconds")
    for name, solver in (("IPOPT", "ipopt"), ("closed form", "closed-form")):
        failures = (frame[f"{solver.replace('-', '_')}_status"] == "failed").sum()
        rows.add_row(name, str(failures), f"{frame.attrs['seconds'][solver]:.3f}")
    yield rows
    yield ""

    differing = frame[~frame["agrees"]]
    for row in differing.head(_MOST_LISTED).to_dict("records"):
        outcomes = f"IPOPT {_outcome(row, 'ipopt')}, closed form {_outcome(row, 'closed_form')}"
        yield Text(f"{unit.title()} {row[unit]}: {outcomes}. {printable(row['message'])}")
    if len(differing):
        verdict = f"The solvers disagree, or fail, in {len(differing):,} of {len(frame):,} {unit}s."
        yield Text(verdict, style="bold red")
    else:
        verdict = (
            f"The solvers agree: no profit differs by more than {PROFIT_TOLERANCE:g}, relative."
        )
        yield Text(verdict, style="bold green")


def _outcome(row: dict[Any, Any], solver: str) -> str:
    """Return the solver's profit in this row, or its status if it has no plan."""
    status = row[f"{solver}_status"]
    return f"{row[f'{solver}_profit']:.11g}" if status == "optimal" else status.replace("_", " ")


def _small(difference: float) -> str:
    """Write a relative difference to two digits, or nothing if it is NaN."""
    return "" if isnan(difference) else f"{difference:.1e}"
