"""Turns an either-or rule within a copy into an integer, its switch, so that it makes no cases.

The switch says which branch holds. It is a parameter of the NLP, as any integer is, so the model is
compiled once, and each copy can choose its own branches.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression, Expr_ifExpression

from formulation.cases.branches import Branch
from formulation.cases.case import Relation
from formulation.components.strict import copy_of
from formulation.components.trees import variables_in
from formulation.decay import Expr


def new_switch(ways: Sequence[Branch], number: int) -> Any:
    """Return a switch for these branches, or None unless their conditions are of one copy.

    An equality gets none, since it could not be left slack where its branch is not taken.
    """
    conditions = [each for way in ways for each in way.conditions]
    copies = copies_of(v for each in conditions for side in each.sides for v in variables_in(side))
    if len(copies - {""}) != 1 or any(each.sense == "==" for each in conditions):
        return None
    (switch := pyo.Var(domain=pyo.Integers, bounds=(0, len(ways) - 1))).construct()
    switch._copy = max(copies)
    switch.symbol, switch._words = f"{switch._copy}._switch_{number}", [""] * len(ways)
    return switch


def is_switch(v: Any) -> bool:
    return hasattr(v, "_words")


def copies_of(variables: Iterable[Any]) -> set[str]:
    """Return the names of the copies that have these variables, with "" for any in no copy."""
    return {v._copy if is_switch(v) else getattr(copy_of(v), "name", "") for v in variables}


def switched(switch: Any, values: Sequence[Expr]) -> Expr:
    """Return an expression that is the value at the switch's place."""
    *others, chosen = values
    for place, value in enumerate(others):
        chosen = _if_at(switch, place, value, chosen)
    return chosen


def only_at(switch: Any, place: int, condition: Relation) -> Relation:
    """Return a relation that is the inequality if the switch is at this place, and else 0 < 1."""
    left, right = (_if_at(switch, place, side, i) for i, side in enumerate(condition.sides))
    return condition._replace(left=left, right=right)


def _if_at(switch: Any, place: int, then: Expr, otherwise: Expr) -> Expr:
    return Expr_ifExpression((EqualityExpression((switch, place)), then, otherwise))
