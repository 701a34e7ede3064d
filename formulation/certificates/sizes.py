"""Measures the magnitude of expressions, so that they can be scaled for SCIP's tolerances."""

import math

import pyomo.environ as pyo
from pyomo.core import expr as nodes

from formulation.components.trees import is_number
from formulation.decay import Expr


def value(expression: Expr) -> float:
    """Return the expression's present value, or NaN if it overflows or is undefined."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def size(expression: Expr, least: float = 0.0) -> float:
    """Return the magnitude that an expression would have if none of its terms cancelled.

    A variable that is smaller than `least` counts as `least`.
    """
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
    """Return `scale` if it is positive and finite, so that one can divide by it, or `otherwise`."""
    return scale if 0 < scale < math.inf else otherwise


def clipped(number: float, low: float, high: float) -> float:
    return min(max(low, number), high)
