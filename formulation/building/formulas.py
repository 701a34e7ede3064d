"""Prepares the formulas that extensions have written for the code that reads them."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import NamedExpressionData

from formulation.components.algebraic import formulas_in
from formulation.components.conditions import RESTATED, with_plain_conditions
from formulation.components.depth import check_depth
from formulation.components.places import at, place_of_formula
from formulation.components.trees import nodes_in
from formulation.errors import ModelError
from formulation.stocks.checks import spoken


def prepare_formulas(m: pyo.ConcreteModel) -> None:
    """Restate logic and variable indices, and raise `ModelError` for a formula that is too deep."""
    parts = formulas_in(m)
    check_depth(parts)
    if any(isinstance(node, RESTATED) for node in nodes_in(*(part.expr for part in parts))):
        for part in parts:
            _restate(part)


def _restate(part: Any) -> None:
    """A logical constraint only gets its binary variables, so an appendix shows it as written."""
    formula = _restated(part.expr, part)
    if formula is not part.expr and part.ctype is pyo.Expression:
        NamedExpressionData.set_value(part, formula)  # a rate keeps the line that stated it
    elif formula is not part.expr and part.ctype is not pyo.LogicalConstraint:
        part.set_value(formula)


def _restated(formula: Any, owner: Any) -> Any:
    try:
        return with_plain_conditions(formula)
    except ModelError as error:
        raise ModelError(at(place_of_formula(owner), spoken(str(error)))) from None
