"""The published figures, each above the computed one."""

from collections.abc import Iterator
from math import isnan, log10
from typing import Any

import pandas as pd
from rich.console import RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.cli.output import printable, table

_MARKS = {"known_error": "*", "mismatch": "!"}
_VERDICTS = ("match", "known_error", "illegible", "mismatch")


@group()
def report(cells: pd.DataFrame, solver: str) -> Iterator[RenderableType]:
    ours = "IPOPT" if solver == "ipopt" else "closed"
    for name, part in cells.groupby("table", sort=False):
        in_percent = part["figure"].iloc[0].endswith("_percent")
        yield Text(f"{name}: change in percent" if in_percent else str(name), style="bold")
        yield _pairs(part, ours, in_percent)
        yield ""
    yield _counts(cells)
    yield ""
    yield "Example 1 and Table 2 match if the printed digits do."
    yield "Tables 3 to 6 match within 0.001 percentage points."
    for row in cells[cells["verdict"] == "known_error"].drop_duplicates("note").itertuples():
        yield f"* The paper's known error, in {row.table} at {row.scenario}. {row.note}"
    wrong = cells[cells["verdict"] == "mismatch"]
    for note in filter(None, wrong["note"].unique()):
        yield Text(f"! {printable(note)}")
    if len(wrong):
        yield Text(f"! Cells that differ from the paper: {len(wrong)}.", style="bold red")
    else:
        yield Text("The paper is reproduced.", style="bold green")


def _pairs(cells: pd.DataFrame, ours: str, in_percent: bool) -> Table:
    names = cells["figure"].unique()
    rows = table("", "", *(f">{name.removesuffix('_percent')}" for name in names))
    rows.padding = (0, 0)
    for scenario, part in cells.groupby("scenario", sort=False):
        records = part.to_dict("records")
        first, _, second = str(scenario).partition(", ")
        rows.add_row(first, "paper", *(_number(c, "published", in_percent) for c in records))
        rows.add_row(second, ours, *(_number(c, "computed", in_percent) for c in records))
    return rows


def _number(cell: dict[Any, Any], side: str, in_percent: bool) -> Text:
    if isnan(cell[side]):
        return Text("illegible" if side == "published" else "no plan")
    decimals = 4 if in_percent else round(-log10(2 * cell["tolerance"]))
    if side == "published" and round(cell[side], decimals) != cell[side]:
        decimals += 1  # the paper gives its smallest changes one more
    mark = _MARKS.get(cell["verdict"], "") if side == "published" else ""
    return Text(f"{mark}{cell[side]:z.{decimals}f}", style="bold red" if mark else "")


def _counts(cells: pd.DataFrame) -> Table:
    rows = table("Cells", *(f">{verdict.replace('_', ' ')}" for verdict in _VERDICTS))
    in_percent = cells["figure"].str.endswith("_percent")
    for name, part in cells.groupby(cells["table"].mask(in_percent, "Tables 3 to 6"), sort=False):
        rows.add_row(str(name), *(str((part["verdict"] == v).sum()) for v in _VERDICTS))
    return rows
