"""The report of `formulation run`: one result as one screen of text."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

from rich.columns import Columns
from rich.console import RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.certificates import Certificate
from formulation.cli.output import figure, left_out_note, printable, table
from formulation.inputs.topics import shown_terms
from formulation.results import (
    SEARCHED,
    SEVERAL_OPTIMA,
    Conflict,
    Plan,
    Result,
    Status,
    in_region,
)
from formulation.schema import split_unit
from formulation.solvers.comparison import Comparison

_PLAN = {
    "t1": ("production run", "time"),
    "T": ("cycle length", "time"),
    "q_m": ("material order", "material per cycle"),
    "emissions": ("carbon emitted", "carbon per unit time"),
    "profit": ("after interest and carbon", "money per unit time"),
    "cost": ("all costs, or minus the profit", "money per unit time"),  # if there are no prices
    "lot_size": ("units made in one run", "units"),
    "peak_stock": ("most good units in stock", "units"),
}
_COLUMNS = 6  # of the copies' values, which fit on one line
_SOLVER_NAMES = {"ipopt": "IPOPT", "closed-form": "the closed form of the published model"}


@group()
def report(
    result: Result, comparison: Comparison | None, certificate: Certificate | None, data: Path
) -> Iterator[RenderableType]:
    """Report the plan or why there is none, each region, the breakdowns, and the checks.

    `comparison` is with the closed form, and `certificate` is from --certify. Either may be None.
    """
    changes = f" with {', '.join(result.extensions)}" if result.extensions else ""
    model = f" for {result.model}" if result.model else ""
    yield Text(printable(f"{data}{model}{changes}, solved by {_SOLVER_NAMES[result.solver]}"))
    if left_out := result.parameters.left_out:
        yield left_out_note(left_out)
    if result.status is Status.OPTIMAL:
        where = f", where {printable(result.case)}" if result.case else ""
        yield Text(f"Optimal plan{in_region(result.region)}{where}", style="bold green")
        yield _plan(result.without_copies(result), result)
        yield from _copies(result)
        yield from _explanation(result)
    else:
        yield Text(printable(result.message), style="bold red")
        yield from (_conflict(each, bool(result.incumbent)) for each in result.conflicts)
    if result.incumbent:
        yield ""
        title = (
            result.incumbent_title + "," * bool(result.regions) + in_region(result.incumbent.region)
        )
        yield Text(title, style="bold yellow")
        yield _plan(result.incumbent, result)
    if len(result.cases) > 1:
        yield ""
        yield _cases(result)
    if result.local_optima:
        yield ""
        yield Text(SEVERAL_OPTIMA)
        yield _local_optima(result)
    if result.regions and not (result.incumbent and result.conflicts):
        is_after_plan = result.status is Status.OPTIMAL and not (result.extensions or result.cases)
        yield from [""] * (not is_after_plan)  # a plain run then fits on 40 lines
        yield _regions(result)
    if result.profit_terms:
        yield from ("", Columns(_breakdowns(result), padding=(1, 6)))
    if not result.model and result.parameters["disposal_on_all_output"]:
        yield Text("disposal_on_all_output is on: k is paid on every unit, not only defectives.")
    for warning in result.warnings:
        yield Text(f"Warning: {printable(warning)}", style="yellow")
    if (error := result.numerical_error) is not None:
        yield Text(f"The integrals are numerical. A finer rule agrees to {max(error, 1e-15):.0e}.")
    if comparison:
        yield _comparison(comparison, result)
    elif (error := result.audit_error) is not None:
        yield Text(f"An adaptive integration of the stocks agrees to {max(error, 1e-15):.0e}.")
    if result.optimality:
        yield Text(printable(result.optimality.message))
    if certificate:
        yield from _certificate(certificate)
    if result.status is Status.OPTIMAL and result.solver == "ipopt":
        if not certificate:
            yield Text(f"{SEARCHED} --certify tries to prove it.")
        elif not certificate.proved:
            yield Text(SEARCHED, style="yellow")


def _plan(plan: Plan, result: Result) -> Table:
    """Return a table of the plan's figures and further decisions, with units and meanings."""
    rows = table("", ">", "", "", header=False)
    if (own := plan.objective) and not own.is_profit:
        meaning = f"the objective, which is {own.sense[:-3]}ised"
        name, unit = own.name, split_unit(result.descriptions.get(own.name, ""))[1]
        value = Text(figure(own.value), style="bold")
        rows.add_row(Text(printable(name)), value, Text(printable(unit)), meaning)
    figures = {name: x for name, x in plan.values.items() if name not in plan.decisions}
    if result.is_cost_only and "profit" in figures:
        figures["cost"] = -figures.pop("profit")
    chosen = shown_terms(figures, result.parameters.left_out) | dict(plan.decisions)
    for name, amount in {**chosen, **plan.quantities}.items():
        doc = result.descriptions.get(name)
        meaning, unit = _PLAN.get(name, ("", "")) if doc is None else split_unit(doc)
        words = meaning[:1].lower() + meaning[1:].replace("_", " ")
        cells = (Text(printable(text)) for text in (name, "" if unit == "1" else unit, words))
        style = "bold" if name in chosen else ""
        rows.add_row(next(cells), Text(figure(amount), style=style), *cells)
    return rows


def _copies(result: Result) -> Iterator[RenderableType]:
    """Yield a table for each block of copies, with a row for each. A wide one is cut in parts."""
    for block, members in groupby(result.copies, lambda row: row["copy"].partition("[")[0]):
        own = list(members)
        names = [name for name in dict.fromkeys(k for row in own for k in row) if name != "copy"]
        for part in (names[i : i + _COLUMNS] for i in range(0, len(names), _COLUMNS)):
            rows = table(printable(block), *(f">{printable(name)}" for name in part))
            for row in own:
                key = row["copy"].removeprefix(f"{block}[").removesuffix("]")
                rows.add_row(Text(printable(key)), *(figure(row.get(name)) for name in part))
            yield from ("", rows)


def _cases(result: Result) -> Table:
    """Return a table of the best cases, with the winner in bold."""
    heading = _heading(result)
    times = [name for name in ("t1", "T") if name in result.values]
    rows = table(
        "Best cases", *[">Region"] * bool(result.regions), *(f">{t}" for t in times), heading, ""
    )
    for case in result.cases:
        rows.add_row(
            Text(printable(case.case)),
            *[str(case.region)] * bool(result.regions),
            *map(figure, (*(case.values[name] for name in times), _score(case, result))),
            "only approached" if case.approached else "",
            style="bold" if case.case == result.case else None,
        )
    return rows


def _heading(result: Result) -> str:
    """Return the heading of a column of scores."""
    return ">Objective" if result.own_objective else f">{_measure(result)[0].capitalize()}"


def _score(plan: Plan, result: Result) -> float | None:
    """Return the figure by which the report compares plans: the objective, profit or cost."""
    if result.own_objective:
        return plan.objective.value if plan.objective else None
    return plan.profit and _measure(result)[1] * plan.profit


def _measure(result: Result) -> tuple[str, int]:
    """Return the word that the report has for profit, and the sign that it is shown with."""
    return ("cost", -1) if result.is_cost_only else ("profit", 1)


def _local_optima(result: Result) -> Table:
    """Return a table with a column for each optimum, as decisions may far outnumber optima."""
    optima, word = result.local_optima, _heading(result)[1:].lower()
    rows = table("", *(f">{place}" for place in range(1, len(optima) + 1)))
    if result.regions:
        rows.add_row("region", *(str(each.region) for each in optima))
    rows.add_row(word, *(figure(_score(each, result)) for each in optima))
    for name in (
        *(t for t in ("t1", "T") if t in optima[0].values),
        *result.without_copies(optima[0]).decisions,
    ):
        rows.add_row(Text(printable(name)), *(figure(each.values[name]) for each in optima))
    return rows


def _explanation(result: Result) -> Iterator[RenderableType]:
    """Report the gain from the extensions, and the shadow prices.

    The stock balance is left out, and so are the region's bounds and the model's rules where their
    price is zero.
    """
    word, sign = _measure(result)
    if result.gain is not None and result.baseline_profit is not None:
        yield Text(
            f"{'Saving' if result.is_cost_only else 'Gain'} over the unextended model:"
            f" {figure(result.gain)}, from a {word} of {figure(sign * result.baseline_profit)}."
        )
    own = {
        name: price
        for name, price in result.shadow_prices.items()
        if (result.model or name != "stock_balance")
        and not (result.is_of_a_copy(name) and (price == 0 or name.endswith(".stock_balance")))
        and (price != 0 or not name.startswith(("region.", "rule.")))
    }
    if own:
        rows = table("Constraint", ">Shadow price")
        for name, price in own.items():
            rows.add_row(Text(printable(name)), "not unique" if price is None else figure(price))
        yield ""
        yield rows
        if result.is_cost_only:
            yield Text("A shadow price is a change in the objective, by default minus the cost.")
        if result.case:
            yield Text("Shadow prices hold within this case. A large change can make another win.")


def _conflict(conflict: Conflict, is_given: bool) -> Text:
    """Name a constraint that cannot be met, and say how near a plan can come to it.

    If the plan `is_given`, that is how near it comes itself.
    """
    name = printable(conflict.constraint)
    if conflict.shortfall is None:
        return Text(f"  {name}")
    bound, nearest = ("most", "lowest") if conflict.sense == "<=" else ("least", "highest")
    reached = "the plan has" if is_given else f"the {nearest} reachable is"
    return Text(
        f"  {name} asks for at {bound} {figure(conflict.limit)}, and {reached}"
        f" {figure(conflict.reachable)}: {figure(conflict.shortfall)} off."
    )


def _regions(result: Result) -> Table:
    """Return a table of each region's best plan, with the winner in bold."""
    heading = _heading(result)
    rows = table("Region", "Bounds", "Status", ">t1", ">T", heading, "Binding")
    rows.padding = (0, 0)
    for region in result.regions:
        if result.region and region.status == "empty" and "payment" in result.parameters.left_out:
            continue  # only credit periods set the regions apart
        row = region.row()
        rows.add_row(
            str(region.region),
            _inequalities(row["bounds"]),
            region.status.replace("_", " "),
            *map(figure, (region.t1, region.T, _score(region, result))),
            _inequalities(row["binding"]),
            style="bold" if region.region == result.region else None,
        )
    return rows


def _inequalities(text: str) -> Text:
    """Leave spaces only between the inequalities, so that a long line never breaks within one."""
    return Text(printable(text).replace(" ", "").replace(",", ", "))


def _breakdowns(result: Result) -> Iterator[Table]:
    """Yield the tables of money and of carbon, without the terms of topics that are left out."""
    money = shown_terms(result.profit_terms, result.parameters.left_out)
    if result.is_cost_only:
        costs = {term: -value for term, value in money.items()}
        yield _breakdown("Cost per unit time", costs, "total", result.profit and -result.profit)
    else:
        yield _breakdown("Money per unit time", money, "profit", result.profit)
    if carbon := shown_terms(result.emission_terms, result.parameters.left_out):
        yield _breakdown("Carbon per unit time", carbon, "total", result.emissions)


def _breakdown(title: str, terms: Mapping[str, float], name: str, total: float | None) -> Table:
    """Return a table of the terms, and under them their `total`, labelled `name`."""
    rows = table(title, ">")
    for term, value in terms.items():
        rows.add_row(Text(printable(term).replace("_", " ")), figure(value))
    rows.add_row(name, figure(total), style="bold")
    return rows


def _comparison(comparison: Comparison, result: Result) -> Text:
    """Say whether the closed form agrees, and if not, what it found."""
    word, sign = _measure(result)
    if comparison.agrees and comparison.profit is None:
        return Text("The closed form agrees.")
    if comparison.agrees:
        return Text(
            f"The closed form agrees: {word} within {comparison.profit_difference:.0e}"
            f" and t1 within {comparison.t1_difference:.0e}, relative."
        )
    if comparison.profit is None:
        theirs = f"It ends as: {comparison.status.replace('_', ' ')}."
    else:
        theirs = f"Its {word} is {figure(sign * comparison.profit)}, in region {comparison.region}."
    if comparison.profit_difference is not None:
        theirs += f" The relative difference is {comparison.profit_difference:.1e}."
    regions = ", ".join(map(str, comparison.differing_regions))
    where = f" (regions: {regions})" if regions else ""
    return Text(
        f"The closed form differs{where}. {theirs} It solves the published model,"
        " so an edit to the model would explain this. The result above is IPOPT's.",
        style="yellow",
    )


def _certificate(certificate: Certificate) -> Iterator[Text]:
    """Report what the certificate proves, and the variable bounds within which it holds."""
    yield Text(printable(certificate.message), style="green" if certificate.proved else "yellow")
    if bounds := certificate.variable_bounds.items():
        ranges = (f"{printable(name)} from {low:g} to {high:g}" for name, (low, high) in bounds)
        yield Text(f"Variable bounds: {', '.join(ranges)}.")
