"""Walks Pyomo expression trees. A shared node is visited once, so even a circular one ends."""

from collections.abc import Callable, Iterator, Sequence
from math import isfinite
from numbers import Real
from typing import Any, TypeVar

from pyomo.core.expr import ProductExpression
from pyomo.core.pyomoobject import PyomoObject

Value = TypeVar("Value")


def is_number(value: Any) -> bool:
    """Return whether the value is a plain number. `Real` is slow to test, so it comes last."""
    return not isinstance(value, PyomoObject) and isinstance(value, (float, int, Real))


def is_finite(value: Any) -> bool:
    """Return whether the value is a plain, finite number."""
    return is_number(value) and isfinite(value)


def is_named(node: Any) -> bool:
    """Return whether the node is a named expression, such as a `pyo.Expression`."""
    return isinstance(node, PyomoObject) and node.is_named_expression_type()


class Link(ProductExpression):  # type: ignore[misc]
    """1 times a named expression: see `Expression` in strict.py."""

    __slots__ = ()


def is_link(node: Any) -> bool:
    return type(node) is Link


def public_name(named: Any) -> str:
    """Return the name of a named expression, or "" if users do not know it by one."""
    is_public = named.parent_block() is not None and "._" not in f".{named.name}"
    return named.name if is_public else ""


def nodes_in(*expressions: Any, through_names: bool = True) -> Iterator[Any]:
    """Yield each node and leaf of the expressions.

    If `through_names` is false, a named expression is yielded but not entered.
    """
    waiting, seen = list(expressions), set()
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            is_inner = isinstance(node, PyomoObject) and node.is_expression_type()
            if is_inner and (through_names or not node.is_named_expression_type()):
                waiting += node.args


def operands_of(node: Any) -> Sequence[Any]:
    """Return the operands of a node. A leaf has none."""
    return node.args if isinstance(node, PyomoObject) and node.is_expression_type() else ()


def folded(
    expression: Any,
    combine: Callable[[Any, list[Value]], Value],
    done: dict[int, tuple[Any, Value]],
    operands: Callable[[Any], Sequence[Any]] = operands_of,
) -> Value:
    """Return `combine(expression, the values of its operands)`, working up from the leaves.

    `done` keeps each value by the id of its node, and with the node, so that no id is reused.
    """
    waiting = [expression]
    while waiting:
        if id(node := waiting.pop()) not in done:
            parts = operands(node)
            if missing := [part for part in parts if id(part) not in done]:
                waiting += [node, *missing]
            else:
                done[id(node)] = node, combine(node, [done[id(part)][1] for part in parts])
    return done[id(expression)][1]


def rebuilt(node: Any, operands: Sequence[Any]) -> Any:
    """Return a node of the same kind with these operands, and a named expression's operand."""
    if is_named(node):
        return operands[0]
    if all(new is old for new, old in zip(operands, operands_of(node), strict=True)):
        return node
    return node.create_node_with_local_data(tuple(operands))


def variables_in(expression: Any) -> list[Any]:
    """Return the variables in an expression, whether they are fixed or free."""
    return [n for n in nodes_in(expression) if isinstance(n, PyomoObject) and n.is_variable_type()]


def is_decided(expression: Any) -> bool:
    """Return whether the expression depends on a decision, that is, on a free variable."""
    return any(not variable.fixed for variable in variables_in(expression))
