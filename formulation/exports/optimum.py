"""Writes the end of the appendix: the objective of each case, the optimum and its conditions."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from formulation.calculus.algebra import Sealed, replaced, varies
from formulation.cases import Case, cases_of
from formulation.cases.branches import is_piecewise
from formulation.components.outline import outline_of
from formulation.components.strict import Terms
from formulation.components.trees import folded, is_decided, is_named, operands_of
from formulation.decay import Expr
from formulation.errors import ModelError
from formulation.exports.formulas import number
from formulation.exports.statement import Statement
from formulation.files.tables.printing import in_symbols
from formulation.files.tex import text
from formulation.results import Optimality, Result, in_region

_MOST_CASES = 30  # forms of the objective that are listed
_WIDEST_MATRIX = 6  # columns that fit across a page


def objectives(
    models: Mapping[int, pyo.ConcreteModel], statement: Statement, symbols: Mapping[str, str]
) -> list[tuple[str, str]]:
    """Return each form that the objective takes in the named quantities, and where it holds."""
    try:
        cases = cases_of(models).smooth
    except ModelError:  # there are too many
        return []
    places: dict[str, list[Case]] = {}
    for case in cases:
        formula = statement.in_region(case.region, _written_out(case, case.goal.expr))
        places.setdefault(formula, []).append(case)

    def where(own: list[Case]) -> str:
        regions = list(dict.fromkeys(str(case.region) for case in own if case.region))
        shared = [words for words in own[0].words if all(words in case.words for case in own)]
        named = f"region{'s' * (len(regions) > 1)} {', '.join(regions)}" * bool(regions)
        conditions = in_symbols(", ".join(shared), symbols)
        return ", where ".join(filter(None, (named, conditions))) if len(places) > 1 else ""

    return [(formula, where(own)) for formula, own in places.items()][:_MOST_CASES]


def conditions(optimality: Optimality, symbols: Mapping[str, str]) -> Iterator[str]:
    """Yield the lines on the gradient and the Hessian, and on what they show."""
    names = optimality.variables
    free = ", ".join(in_symbols(name, symbols) for name in names)
    if len(names) == 1:
        yield f"Once the constraints have settled any other decisions, {free} remains free."
        yield f"The objective's first derivative by it is {_listed(optimality.gradient, 2)},"
        yield f"and its second is {_listed(optimality.eigenvalues, 6)}.\n"
    elif names:
        yield f"Once the constraints have settled any other decisions, {free} remain free."
        yield f"The objective's gradient in them is {_listed(optimality.gradient, 2)}."
        if len(names) <= _WIDEST_MATRIX:
            rows = (" & ".join(number(x, 4) for x in row) for row in optimality.hessian)
            matrix = r" \\ ".join(rows)
            yield rf"Its Hessian is \[ \begin{{pmatrix}} {matrix} \end{{pmatrix}}. \]"
        yield f"The Hessian's leading principal minors are {_listed(optimality.minors, 4)},"
        yield f"and its eigenvalues are {_listed(optimality.eigenvalues, 4)}.\n"
    # Its article "A" or "a" must not be taken for a parameter.
    decisions = {name: own for name, own in symbols.items() if name in names or len(name) > 1}
    yield in_symbols(optimality.message, decisions)


def heading(result: Result, has_regions: bool, symbols: Mapping[str, str]) -> str:
    """Return the sentence that introduces the best plan, or that says why there is none."""
    if result.objective is None:
        return text(result.message)
    where = in_region(
        result.region
    ) * has_regions + f", where {in_symbols(result.case, symbols)}" * bool(result.case)
    return f"For these values, a search finds the best plan{where}."


def _listed(values: tuple[float, ...], digits: int) -> str:
    return ", ".join(f"${number(value, digits)}$" for value in values)


def _written_out(case: Case, objective: Expr) -> Expr:
    """Return the objective with its sums written out, and with the branches that the case takes."""
    known: dict[int, Any] = {}

    def is_choice(node: Any) -> bool:
        return is_piecewise(node, False) and is_decided(node) and not varies(node)

    def inner(node: Any) -> Any:
        return () if isinstance(node, Sealed) else operands_of(node)

    def is_entered(node: Any) -> bool:
        block, goal = node.parent_block(), outline_of(case.model).goal
        is_sum = isinstance(block, Terms) and node is block.total
        has_choice = folded(node, lambda n, own: any(own) or is_choice(n), known, inner)
        return is_sum or node is objective or node.name == goal or has_choice

    def opened(node: Any) -> Expr | None:
        if is_named(node):
            return replaced(node.expr, opened, _never) if is_entered(node) else node
        if not is_choice(node) or (taken := case.resolved(node)) is node:  # integers settle it
            return None
        branches = (each for each in node.args if case.resolved(each) is taken)
        return replaced(next(branches, taken), opened, _never)

    return replaced(objective, opened, _never)


def _never(node: Any) -> bool:
    return False
