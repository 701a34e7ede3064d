"""Lets a variable or a parameter stand for an expression elsewhere in the model.

A copy's parameter stands for the model's own, so a sweep that changes that reaches every copy. A
decision that copies share stands for the one on the model, so the search has only that one.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import NPV_MaxExpression, NPV_MinExpression

from formulation.components.strict import peek, peek_expression, touch
from formulation.components.trees import is_decided, is_number
from formulation.errors import ModelError


def tie(leaf: Any, source: Any) -> None:
    """Have `leaf` stand for `source`. A parameter does so until it is set or unfixed."""
    leaf._source, leaf._is_shared, leaf.touched = source, not leaf.is_fixed(), False


def source_of(leaf: Any) -> Any:
    """Return what a leaf stands for, or None."""
    return getattr(leaf, "_source", None)


def settle_ties(block: Any) -> None:
    """Make the ties within a block true of the Pyomo model, now that all extensions have run."""
    for home in (block, block.given):
        for leaf in list(home.component_objects((pyo.Var, pyo.Param), descend_into=False)):
            if source_of(leaf) is not None:
                _settle(leaf, leaf._source, block)


def _settle(leaf: Any, source: Any, block: Any) -> None:
    if leaf._is_shared and leaf.is_fixed():
        raise ModelError(f"m.{leaf.name} is shared, so it cannot be fixed alone. Fix m.{source}.")
    if not (leaf._is_shared or leaf.is_fixed()):  # it has been made this copy's own decision
        leaf._source = None
    elif is_decided(source) and leaf.is_parameter_type():  # a value in the data stays a number
        leaf._source = None
        touch(source)
    elif is_decided(source):
        leaf.unfix()
        tie(leaf, source)
        _keep_to_bounds(leaf, source, block)
        _state(block, f"{leaf.local_name}_is_tied", leaf == source)
    else:
        _keep_to_bounds(leaf, source, block)
        if (value := peek_expression(source)) != peek(leaf) or not leaf.is_fixed():
            vars(leaf).pop("_is_built", None)  # this is no edit
            (leaf.fix if leaf.is_variable_type() else leaf.set_value)(value)
            tie(leaf, source)


def _keep_to_bounds(leaf: Any, source: Any, block: Any) -> None:
    """A variable takes the tighter bounds, and a formula gets a constraint for each."""
    if source.is_variable_type() and not source.fixed:
        source.setlb(_tightest([source.lower, leaf.lower], max, NPV_MaxExpression))
        source.setub(_tightest([source.upper, leaf.upper], min, NPV_MinExpression))
    elif leaf.is_variable_type() and (leaf._is_shared or source.is_expression_type()):
        if leaf.lower is not None:
            _state(block, f"{leaf.local_name}_is_not_too_low", leaf.lower <= source)
        if leaf.upper is not None:
            _state(block, f"{leaf.local_name}_is_not_too_high", source <= leaf.upper)


def _tightest(bounds: list[Any], of_numbers: Any, node: type) -> Any:
    given = [bound for bound in bounds if bound is not None]
    return of_numbers(given, default=None) if all(map(is_number, given)) else node(tuple(given))


def _state(block: Any, name: str, relation: Any) -> None:
    if block.component(name) is None:  # a copy within a copy is settled twice
        block.add_component(name, pyo.Constraint(expr=relation))
