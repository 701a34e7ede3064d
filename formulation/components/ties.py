"""Lets a variable or a parameter stand for an expression elsewhere in the model.

A copy's parameter stands for the model's own, so a sweep that changes that reaches every copy. A
decision that copies share stands for the one on the model, so the search has only that one.
"""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from formulation.components.strict import peek, peek_expression
from formulation.components.trees import is_decided


def tie(leaf: Any, source: Any) -> None:
    """Have `leaf` stand for `source` from now on."""
    leaf._source, leaf.touched = source, False


def source_of(leaf: Any) -> Any:
    """Return what a leaf stands for, or None."""
    return getattr(leaf, "_source", None)


def settle_ties(block: Any) -> bool:
    """Make the ties within a block true of the Pyomo model, so that any other solver sees them.

    A parameter takes the value of its source. If that is decided, it becomes a decision too, and
    the result is then true. Each decision gets an equality.
    """
    has_freed, decisions = False, []
    for leaf in _tied_in(block):
        if is_decided(source := leaf._source) and leaf.is_variable_type():
            has_freed |= leaf.fixed
            leaf.unfix()
            decisions.append(leaf)
        elif (value := peek_expression(source)) != peek(leaf) or not leaf.is_fixed():
            vars(leaf).pop("_is_built", None)  # this is no edit
            (leaf.fix if leaf.is_variable_type() else leaf.set_value)(value)
            tie(leaf, source)
    for leaf in decisions:
        equality = pyo.Constraint(expr=leaf == leaf._source)
        block.add_component(f"_{leaf.local_name}_tied", equality)
    return has_freed


def _tied_in(block: Any) -> Iterator[Any]:
    """Yield the tied leaves of a block, and then those of its values in the data."""
    for home in (block, block.given):
        parts = home.component_objects((pyo.Var, pyo.Param), descend_into=False)
        yield from [part for part in parts if source_of(part) is not None]
