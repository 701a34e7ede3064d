"""A result as one screen of text."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from rich.columns import Columns
from rich.console import RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.cli.output import figure, printable, table
from formulation.comparison import Comparison
from formulation.results import Result, Status

_PLAN = {
    "t1": ("production run", "time"),
    "T": ("cycle length", "time"),
    "q_m": ("material order", "material per cycle"),
    "emissions": ("carbon emitted", "carbon per unit time"),
    "profit": ("after interest and carbon", "money per unit time"),
}
_SOLVER_NAMES = {"ipopt": "IPOPT", "closed-form": "the closed form of the published model"}


@group()
def report(result: Result, comparison: Comparison | None, data: Path) -> Iterator[RenderableType]:
    yield Text(f"{printable(data)}, solved by {_SOLVER_NAMES[result.solver]}")
    if result.status is Status.OPTIMAL:
        yield Text(f"Optimal plan in region {result.region}", style="bold green")
        yield _plan(result)
    else:
        yield Text(result.message, style="bold red")
    yield ""
    yield _regions(result)
    yield ""
    if result.status is Status.OPTIMAL:
        money = _breakdown("Money per unit time", result.profit_terms, "profit", result.profit)
        carbon = _breakdown(
            "Carbon per unit time", result.emission_terms, "total", result.emissions
        )
        yield Columns([money, carbon], padding=(1, 6))
        yield ""
    if result.parameters["disposal_on_all_output"]:
        yield Text("disposal_on_all_output is on: k is paid on every unit, not only defectives.")
    for warning in result.warnings:
        yield Text(f"Warning: {warning}", style="yellow")
    if comparison:
        yield _comparison(comparison)


def _plan(result: Result) -> Table:
    rows = table("", ">", "", "", header=False)
    for name, (meaning, unit) in _PLAN.items():
        rows.add_row(name, Text(figure(getattr(result, name)), style="bold"), unit, meaning)
    for name, value in result.decisions.items():
        rows.add_row(Text(printable(name)), Text(figure(value), style="bold"))
    return rows


def _regions(result: Result) -> Table:
    rows = table("Region", "Bounds", "Status", ">t1", ">T", ">Profit", "Binding")
    rows.padding = (0, 0)
    for region in result.regions:
        row = region.row()
        rows.add_row(
            str(region.region),
            _inequalities(row["bounds"]),
            region.status.replace("_", " "),
            *map(figure, (region.t1, region.T, region.profit)),
            _inequalities(row["binding"]),
            style="bold" if region.region == result.region else None,
        )
    return rows


def _inequalities(text: str) -> Text:
    """With spaces only between inequalities, which is then where a long line breaks."""
    return Text(printable(text).replace(" ", "").replace(",", ", "))


def _breakdown(title: str, terms: Mapping[str, float], name: str, total: float | None) -> Table:
    rows = table(title, ">")
    for term, value in terms.items():
        rows.add_row(Text(printable(term).replace("_", " ")), figure(value))
    rows.add_row(name, figure(total), style="bold")
    return rows


def _comparison(comparison: Comparison) -> Text:
    if comparison.agrees and comparison.profit is None:
        return Text("The closed form agrees.")
    if comparison.agrees:
        return Text(
            f"The closed form agrees: profit within {comparison.profit_difference:.0e}"
            f" and t1 within {comparison.t1_difference:.0e}, relative."
        )
    if comparison.profit is None:
        theirs = f"It ends as: {comparison.status.replace('_', ' ')}."
    else:
        theirs = f"Its profit is {figure(comparison.profit)}, in region {comparison.region}."
    if comparison.profit_difference is not None:
        theirs += f" The relative difference is {comparison.profit_difference:.1e}."
    regions = ", ".join(map(str, comparison.differing_regions)) or "none"
    return Text(
        f"The closed form differs (regions: {regions}). {theirs} It solves the published model,"
        " so an edit to the model would explain this. The result above is IPOPT's.",
        style="yellow",
    )
