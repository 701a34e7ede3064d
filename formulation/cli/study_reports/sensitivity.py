"""A sensitivity study: the steps, then the ranking."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.cli.output import figure, printable, table
from formulation.results import FIGURES, Result, Status


@group()
def report(
    steps: pd.DataFrame, ranking: pd.DataFrame, base: Result, data: Path
) -> Iterator[RenderableType]:
    if base.status is Status.OPTIMAL:
        plan = ", ".join(f"{name} {figure(getattr(base, name))}" for name in FIGURES)
        yield Text(f"{printable(data)}: change in percent from the best plan, which is")
        yield Text(f"region {base.region}, {plan}", style="bold")
    else:
        yield Text(f"{printable(data)}: {printable(base.message)}", style="bold red")
        yield "With no plan to measure changes from, each step's own plan is shown."
    yield ""
    yield _steps(steps, in_percent=base.status is Status.OPTIMAL)
    if steps["region_changed"].any():
        yield "* Another region wins."
    for row in steps[steps["status"] != Status.OPTIMAL].to_dict("records"):
        yield Text(printable(f"{row['parameter']} {row['change_percent']:+g}%: {row['message']}"))
    if base.status is Status.OPTIMAL:
        yield ""
        yield "Elasticity: the percent that profit rises for 1% more, from IPOPT's derivatives"
        yield _ranking(ranking)
    for warning in base.warnings:
        yield Text(f"Warning: {printable(warning)}", style="yellow")


def printed(steps: pd.DataFrame) -> pd.DataFrame:
    """The columns that fit across a page, as in the paper's Tables 3 to 6."""
    return pd.DataFrame(
        {
            "parameter": steps["parameter"],
            "change (%)": steps["change_percent"],
            "region": list(map(_region, steps.to_dict("records"))),
            **{f"{name} (%)": steps[f"{name}_percent"].round(4) + 0.0 for name in FIGURES},
        }
    )


def _steps(steps: pd.DataFrame, in_percent: bool) -> Table:
    rows = table("Parameter", ">Step", "Region", *(f">{name}" for name in FIGURES))
    rows.padding = (0, 0)
    for name, part in steps.groupby("parameter", sort=False):
        for number, row in enumerate(part.to_dict("records")):
            rows.add_row(
                Text("" if number else printable(name)),
                f"{row['change_percent']:+g}%",
                _region(row),
                *(_fixed(row[f"{f}_percent"]) if in_percent else figure(row[f]) for f in FIGURES),
                style="yellow" if row["region_changed"] or row["message"] else None,
            )
    return rows


def _region(row: dict[Any, Any]) -> str:
    if row["status"] == Status.OPTIMAL:
        return f"{row['region']}{'*' if row['region_changed'] else ''}"
    return "no optimum" if row["status"] == Status.NO_FINITE_OPTIMUM else row["status"]


def _ranking(ranking: pd.DataFrame) -> Table:
    rows = table("Parameter", ">Value", ">Elasticity", ">Profit per unit")
    for row in ranking.to_dict("records"):
        rows.add_row(
            Text(printable(row["parameter"])),
            figure(row["value"]),
            _fixed(row["elasticity"], 6) or "undefined",
            figure(row["derivative"]) or "undefined",
        )
    return rows


def _fixed(number: float, decimals: int = 4) -> str:
    return "" if pd.isna(number) else f"{number:z.{decimals}f}"
