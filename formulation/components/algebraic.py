"""Checks that a Pyomo model is of a kind that can be solved, exported and certified."""

from typing import Any

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunct, Disjunction

from formulation.components.places import at, place_of
from formulation.errors import ModelError

BLOCKS = (pyo.Block, Disjunct)  # the components that hold others

_ALGEBRAIC = {
    *(pyo.Block, pyo.Constraint, pyo.Expression, pyo.ExternalFunction, pyo.Objective, pyo.Param),
    *(pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix, pyo.Var, pyo.BuildAction, pyo.BuildCheck),
}
_EITHER_OR = {Disjunction, Disjunct, pyo.BooleanVar, pyo.LogicalConstraint}


def formulas_in(model: pyo.Block) -> list[Any]:
    """Return the active components that have a formula, including those in disjuncts."""
    kinds = (pyo.Expression, pyo.Constraint, pyo.Objective, pyo.LogicalConstraint)
    return list(model.component_data_objects(kinds, active=True, descend_into=BLOCKS))


def objective_of(model: pyo.Block, *, either_or: bool = False) -> Any:
    """Return the model's active objective.

    Raises `ModelError` unless there is exactly one, and every active component is algebraic. A
    differential equation is not until it has been discretised. A disjunction is accepted only with
    `either_or`, which is for a caller that splits the model into its cases.
    """
    for component in model.component_objects(active=True, descend_into=BLOCKS):
        if not (either_or and component.ctype in _EITHER_OR) and (
            problem := _not_algebra(component)
        ):
            raise ModelError(at(place_of(component), problem))
    objectives = list(model.component_data_objects(pyo.Objective, active=True, descend_into=BLOCKS))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        problem = (
            f"The model needs exactly one active objective, and has: {names}."
            " Add them up in one, or deactivate the others."
        )
        raise ModelError(at(place_of(objectives[-1]) if objectives else "", problem))
    return objectives[0]


def _not_algebra(component: Any) -> str:
    """Return a message that says why a component cannot be solved, or "" if it can.

    Discretising turns derivatives into variables and integrals into expressions. Only the
    continuous set keeps its type, so it is asked whether it has been discretised.
    """
    kind = component.ctype
    if kind in _ALGEBRAIC or (kind is ContinuousSet and component.get_discretization_info()):
        return ""
    fix = "Write it as smooth constraints on continuous variables."
    if kind in (ContinuousSet, DerivativeVar, Integral):
        fix = (
            "Discretise the model once it is complete:"
            ' pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=10, ncp=3).'
        )
    return f"{component.name} is a {kind.__name__}, which is not algebra. {fix}"
