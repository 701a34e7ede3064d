"""Walks over Pyomo expressions that visit a shared node once, and that end even on a cycle."""

from collections.abc import Iterator
from math import isfinite
from numbers import Real
from typing import Any

from pyomo.core.pyomoobject import PyomoObject


def is_finite(value: Any) -> bool:
    return isinstance(value, float | int | Real) and isfinite(value)  # Real alone is slow to test


def is_named(node: Any) -> bool:
    return isinstance(node, PyomoObject) and node.is_named_expression_type()


def nodes_in(expression: Any, *, through_names: bool = True) -> Iterator[Any]:
    """Each node and leaf. Unless `through_names`, a named expression counts as a leaf."""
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
    """The variables, whether fixed or free."""
    return [n for n in nodes_in(expression) if isinstance(n, PyomoObject) and n.is_variable_type()]


def is_decided(expression: Any) -> bool:
    """Whether the expression depends on a decision."""
    return any(not variable.fixed for variable in variables_in(expression))
