"""Walks Pyomo expression trees. A shared node is visited once, so even a circular one ends."""

from collections.abc import Iterator
from math import isfinite
from numbers import Real
from typing import Any

from pyomo.core.pyomoobject import PyomoObject


def is_finite(value: Any) -> bool:
    """Return whether the value is a plain, finite number."""
    return isinstance(value, float | int | Real) and isfinite(value)  # Real alone is slow to test


def is_named(node: Any) -> bool:
    """Return whether the node is a named expression, such as a `pyo.Expression`."""
    return isinstance(node, PyomoObject) and node.is_named_expression_type()


def nodes_in(expression: Any, *, through_names: bool = True) -> Iterator[Any]:
    """Yield each node and leaf of an expression.

    If `through_names` is false, a named expression is yielded but not entered.
    """
    waiting, seen = [expression], set()
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            is_inner = isinstance(node, PyomoObject) and node.is_expression_type()
            if is_inner and (through_names or not node.is_named_expression_type()):
                waiting += node.args


def variables_in(expression: Any) -> list[Any]:
    """Return the variables in an expression, whether they are fixed or free."""
    return [n for n in nodes_in(expression) if isinstance(n, PyomoObject) and n.is_variable_type()]


def is_decided(expression: Any) -> bool:
    """Return whether the expression depends on a decision, that is, on a free variable."""
    return any(not variable.fixed for variable in variables_in(expression))
