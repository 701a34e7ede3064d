"""Restates Pyomo's logic and variable indices with `Expr_if`, comparisons, and, or and not.

A `BooleanVar` gets a binary variable, and `m.fee[m.n]` becomes a choice among the entries. The
cycle, the cases and the exports then have only one kind of piecewise formula to read.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from math import prod
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core import expr as nodes
from pyomo.core.base.boolean_var import BooleanVarData
from pyomo.core.expr import logical_expr as logic
from pyomo.core.expr.boolean_value import BooleanConstant
from pyomo.core.expr.relational_expr import NotEqualExpression

from formulation.components.domains import MAX_VALUES, values_of
from formulation.components.places import place_of
from formulation.components.trees import folded, is_named, operands_of, rebuilt, variables_in
from formulation.errors import ModelError


def _count(*conditions: Any) -> Any:
    return sum(_choice(each, 1, 0) for each in conditions)


def _equal(a: Any, b: Any) -> Any:
    return nodes.EqualityExpression((a, b))


def _unequal(a: Any, b: Any) -> Any:
    return nodes.NotExpression((_equal(a, b),))


def _at_most(a: Any, b: Any) -> Any:
    return nodes.InequalityExpression((a, b), False)


_RESTATED: dict[type, Callable[..., Any]] = {
    logic.ImplicationExpression: lambda a, b: nodes.OrExpression([nodes.NotExpression((a,)), b]),
    logic.EquivalenceExpression: lambda a, b: _equal(_count(a), _count(b)),
    logic.XorExpression: lambda a, b: _equal(_count(a, b), 1),
    logic.ExactlyExpression: lambda n, *parts: _equal(_count(*parts), n),
    logic.AtMostExpression: lambda n, *parts: _at_most(_count(*parts), n),
    logic.AtLeastExpression: lambda n, *parts: _at_most(n, _count(*parts)),
    logic.CountIfExpression: _count,
    logic.AllDifferentExpression: lambda *parts: nodes.AndExpression(
        [_unequal(*pair) for pair in combinations(parts, 2)]
    ),
    NotEqualExpression: _unequal,
}
# The nodes and leaves that `with_plain_conditions` replaces.
RESTATED = (*_RESTATED, nodes.GetItemExpression, BooleanVarData, BooleanConstant, bool, np.bool_)


def with_plain_conditions(expression: Any) -> Any:
    """Return the expression restated. The named expressions in it are left as they are.

    Raises `ModelError` for an index that is not discrete, or that can miss the entries.
    """
    return folded(expression, _restated, {}, lambda n: () if is_named(n) else operands_of(n))


def _restated(node: Any, operands: list[Any]) -> Any:
    if isinstance(node, bool | np.bool_ | BooleanConstant):
        return int(pyo.value(node))
    if isinstance(node, BooleanVarData):
        return _equal(_binary_of(node), 1)
    if isinstance(node, nodes.GetItemExpression):
        table, *index = operands
        entry = _looked_up(table, index)
        return _equal(entry, 1) if table.ctype is pyo.BooleanVar else entry
    if type(node) in _RESTATED:
        return _RESTATED[type(node)](*operands)
    if type(node) is nodes.Expr_ifExpression and isinstance(operands[0], int):
        return _choice(*operands)
    return node if is_named(node) else rebuilt(node, operands)


def _choice(condition: Any, then: Any, otherwise: Any) -> Any:
    if isinstance(condition, int):
        return then if condition else otherwise
    return nodes.Expr_ifExpression((condition, then, otherwise))


def _binary_of(boolean: Any) -> Any:
    """Return the binary variable of a Boolean one. Results call a new one by the Boolean's name."""
    if (binary := boolean.get_associated_binary()) is None:
        binary = pyo.Var(domain=pyo.Binary, doc=boolean.parent_component().doc)
        block = boolean.parent_block() or pyo.ConcreteModel()
        block.add_component(unique_component_name(block, f"_{boolean.local_name}"), binary)
        binary.symbol, binary._place = boolean.name, place_of(boolean)
        boolean.associate_binary_var(binary)
    if boolean.fixed and not binary.fixed:
        binary.fix(None if boolean.value is None else int(boolean.value))
    return binary


def _looked_up(table: Any, index: Sequence[Any]) -> Any:
    """Return `table[index]` as a choice by the values of the decisions in the index."""
    found = {id(v): v for part in index for v in variables_in(part) if not v.fixed}
    for v in (v for v in found.values() if v.is_continuous()):
        raise ModelError(
            f"m.{table.name} is indexed by m.{v.name}, which is continuous. Give that an integer"
            " domain and bounds, or choose the entry with pyo.Expr_if."
        )
    decisions = [(v, values_of(v)) for v in found.values()]
    if prod(len(values) for _, values in decisions) > MAX_VALUES:
        raise ModelError(f"the index of m.{table.name} has more than {MAX_VALUES:,} values.")

    def among(left: list[tuple[Any, Sequence[float]]], taken: dict[int, float]) -> Any:
        """Halving the values keeps the formula shallow, however long the table is."""
        if not left:
            return _entry(table, tuple(_value(part, taken) for part in index))
        (v, values), *others = left
        if (half := len(values) // 2) == 0:
            return among(others, taken | {id(v): values[0]})
        low, high = (among([(v, part), *others], taken) for part in (values[:half], values[half:]))
        return _choice(_at_most(v, values[half - 1]), low, high)

    return among(decisions, {})


def _value(expression: Any, values: Mapping[int, float]) -> Any:
    """Return the value of an expression, given those of its decisions by their ids."""
    numeric = folded(expression, lambda n, parts: values.get(id(n), rebuilt(n, parts)), {})
    return pyo.value(numeric)


def _entry(table: Any, key: tuple[Any, ...]) -> Any:
    try:
        entry = table[key]
    except (KeyError, ValueError):
        raise ModelError(
            f"m.{table.name} has no entry [{', '.join(map(str, key))}], which its index can reach."
            " Add the entry, or narrow the bounds of the variables in the index."
        ) from None
    return _binary_of(entry) if isinstance(entry, BooleanVarData) else entry
