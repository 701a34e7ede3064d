"""How large things are, so that SCIP's absolute tolerances mean the same in any units."""

import math

import pyomo.environ as pyo
from pyomo.core import expr as nodes

from formulation.decay import Expr
from formulation.exports.plain import is_number


def value(expression: Expr) -> float:
    """At the variables' values. NaN where it overflows or is undefined."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def size(expression: Expr, least: float = 0.0) -> float:
    """The value that it would have if no terms cancelled, and no variable were below `least`."""
    if is_number(expression):
        return abs(expression)
    if expression.is_variable_type():
        return max(abs(expression.value), least)
    if isinstance(expression, nodes.SumExpression | nodes.NegationExpression):
        return sum(size(term, least) for term in expression.args)
    if isinstance(expression, nodes.ProductExpression):
        return math.prod(size(factor, least) for factor in expression.args)
    if isinstance(expression, nodes.DivisionExpression):
        return size(expression.arg(0), least) / (abs(value(expression.arg(1))) or math.nan)
    return abs(value(expression))


def usable(scale: float, otherwise: float = 1.0) -> float:
    return scale if 0 < scale < math.inf else otherwise


def clipped(number: float, low: float, high: float) -> float:
    return min(max(low, number), high)
