"""The frontier as a table."""

from collections.abc import Iterator
from math import isinf
from pathlib import Path

import pandas as pd
from rich.console import RenderableType, group
from rich.text import Text

from formulation.cli.output import figure, printable, table

_MOST_DECISIONS = 2  # that fit across the screen


@group()
def report(plans: pd.DataFrame, data: Path) -> Iterator[RenderableType]:
    if plans["status"].iloc[0] != "optimal":
        yield Text(printable(f"{data}: {plans['message'].iloc[0]}"), style="bold red")
        return
    further = list(plans.loc[:, "profit":"abatement"].columns[1:-1])
    shown = ["t1", "T", *further[:_MOST_DECISIONS]]
    yield Text(f"{printable(data)}: from the most profitable plan to the cleanest")
    headings = (f">{printable(name).replace('_', ' ')}" for name in shown)
    rows = table(">Emissions", ">Profit", ">Marginal cost", "Region", *headings)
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
            f"{row['region']}{'*' if row['jump'] else ''}",
            *(figure(row[name]) for name in shown),
        )
    yield rows
    yield "Marginal cost is the profit lost on the next unit abated, in money per carbon."
    if plans["jump"].any():
        yield "* A jump to another peak. The plans in between earn less and emit more."
    if hidden := further[_MOST_DECISIONS:]:
        yield Text(printable(f"The saved table also has {', '.join(hidden)}."))
    for row in records:
        if row["message"]:
            yield Text(printable(f"At {figure(row['cap'])}: {row['message']}"))
