"""The kind of Pyomo model that can be solved, exported and certified."""

from typing import Any

import pyomo.environ as pyo

from formulation.errors import ModelError

_ALGEBRAIC = {
    *(pyo.Block, pyo.Constraint, pyo.Expression, pyo.ExternalFunction, pyo.Objective, pyo.Param),
    *(pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix, pyo.Var, pyo.BuildAction, pyo.BuildCheck),
}


def objective_of(model: pyo.Block) -> Any:
    """The objective of a model that has one, and besides it only algebraic constraints."""
    for component in model.component_objects(active=True):
        if component.ctype not in _ALGEBRAIC:
            raise ModelError(
                f"{component.name} is a {component.ctype.__name__}, which is not algebra."
                " Write it as smooth constraints on continuous variables."
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise ModelError(
            f"The model needs exactly one active objective, and has: {names}."
            " Add them up in one, or deactivate the others."
        )
    return objectives[0]
