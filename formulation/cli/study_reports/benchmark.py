"""The two solvers side by side."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import RenderableType, group
from rich.text import Text

from formulation.cli.output import printable, table
from formulation.solvers.comparison import PROFIT_TOLERANCE

_MOST_LISTED = 10
_HEADINGS = (">Profit differs", ">t1 differs", ">Iterations")


@group()
def regions_report(frame: pd.DataFrame, data: Path) -> Iterator[RenderableType]:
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
def plants_report(frame: pd.DataFrame, seed: int) -> Iterator[RenderableType]:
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


def _ending(frame: pd.DataFrame, unit: str) -> Iterator[RenderableType]:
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
    status = row[f"{solver}_status"]
    return f"{row[f'{solver}_profit']:.11g}" if status == "optimal" else status.replace("_", " ")


def _small(difference: float) -> str:
    return "" if pd.isna(difference) else f"{difference:.1e}"
