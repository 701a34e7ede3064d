"""Lets a discrete variable be continuous in the NLP, with an equality that holds it to its value.

An integer is otherwise a parameter of each NLP. That does not suit a variable along which a
search must move, or on which a proof cuts its ranges.
"""

from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from formulation.components.domains import next_value
from formulation.components.places import at, place_of
from formulation.errors import ModelError

_FIRST_VALUES = 8


class Tie(NamedTuple):
    """The names of a continuous variable, and of the equality that holds it to an integer."""

    variable: str
    equality: str


def tie_to_integer(v: Any) -> None:
    """Make a positive variable continuous, and equal to a new variable that has its domain.

    A variable that is fixed or continuous is left as it is.
    """
    if v.fixed or v.is_continuous():
        return
    if (least := next_value(v, 0)) is None:
        raise ModelError(at(place_of(v), f"m.{v.name} must be above 0, but its domain is not."))
    m, discrete = v.model(), pyo.Var(domain=v.domain, bounds=(least, v.ub))
    m.add_component(unique_component_name(m, f"_whole_{v.name}"), discrete)
    tie = pyo.Constraint(expr=v == discrete)
    m.add_component(unique_component_name(m, f"{v.name}_in_domain"), tie)
    discrete.symbol, discrete._tie = f"whole {v.name}", Tie(v.name, tie.name)
    v.domain = pyo.PositiveReals


def first_reach(m: pyo.ConcreteModel) -> float:
    """Return a value that the first few of each tied integer with no upper bound reach."""
    reach = 0.0
    for v in m.component_objects(pyo.Var, descend_into=False):
        if hasattr(v, "_tie") and not v.has_ub():
            value = 0.0
            for _ in range(_FIRST_VALUES):
                value = next_value(v, value) or value
            reach = max(reach, value)
    return reach
