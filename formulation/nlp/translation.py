"""A Pyomo model as a `Program`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from formulation.errors import ModelError
from formulation.nlp.expressions import Translator, column
from formulation.nlp.program import Array, Program

_UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Expression, pyo.ExternalFunction, pyo.Objective, pyo.Param),
    *(pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix, pyo.Var, pyo.BuildAction, pyo.BuildCheck),
}


@dataclass(frozen=True)
class Translation:
    """A program, and what ties it to the Pyomo model that it came from."""

    program: Program
    variables: list[Any]  # Pyomo's, in the order of x
    start: Array
    row_names: list[str]  # one for each row of g
    contradictions: list[str]  # what no choice of x can satisfy
    walker: Translator

    def load(self, x: Array) -> None:
        """Put a solution into the model's variables."""
        for variable, value in zip(self.variables, x, strict=True):
            variable.set_value(float(value), skip_validation=True)

    def values(self, expressions: Mapping[str, Any]) -> dict[str, float]:
        """Like `pyo.value` of each, but in the solver's arithmetic, where nothing raises."""
        translated = (self.walker.translate(e, e.name) for e in expressions.values())
        return dict(zip(expressions, self.walker.values(*translated), strict=True))


def translate(model: pyo.Block) -> Translation:
    """Translate the active parts of `model`. Raises `ModelError` unless it is a smooth NLP."""
    objective = _sole_objective(model)
    walker = Translator()
    f = int(objective.sense) * walker.translate(objective.expr, objective.name)

    rows, names, equality, contradictions = [], [], [], []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        for g in _rows(walker, constraint):
            if walker.varies(g):
                rows.append(g)
                names.append(constraint.name)
                equality.append(constraint.equality)
            elif not _holds(walker, g, constraint.equality):
                contradictions.append(constraint.name)

    variables = list(walker.variables)
    if not variables:
        raise ModelError("The model has no free variable. Unfix one.")
    lower = np.array([-np.inf if v.lb is None else v.lb for v in variables], dtype=float)
    upper = np.array([np.inf if v.ub is None else v.ub for v in variables], dtype=float)
    for side, bounds in (("lower", lower), ("upper", upper)):
        names += [f"{variables[j].name}.{side}" for j in np.flatnonzero(np.isfinite(bounds))]
    contradictions += [f"the bounds of {variables[j].name}" for j in np.flatnonzero(lower > upper)]

    start = np.array(list(map(_start, variables, lower, upper)))
    program = Program(
        x=column(walker.variables.values()),
        p=column(walker.parameters.values()),
        f=f,
        constraints=column(rows),
        equality=np.array(equality, dtype=bool),
        lower=lower,
        upper=upper,
        p_values=np.array([pyo.value(parameter) for parameter in walker.parameters], dtype=float),
        typical=np.where(start == 0, 1.0, np.abs(start)),
    )
    return Translation(program, variables, start, names, contradictions, walker)


def _sole_objective(model: pyo.Block) -> Any:
    for component in model.component_objects(active=True):
        if component.ctype not in _UNDERSTOOD:
            raise ModelError(
                f"{component.name} is a {component.ctype.__name__}, which IPOPT cannot honour."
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


def _rows(walker: Translator, constraint: Any) -> list[ca.SX]:
    """The constraint as g == 0, or as one g <= 0 for each finite side."""
    terms = [walker.translate(t, constraint.name) for t in constraint.expr.args if t is not None]
    rows = [a - b for a, b in pairwise(terms) if not (a.is_minus_inf() or b.is_inf())]
    return rows[:1] if constraint.equality else rows


def _holds(walker: Translator, g: ca.SX, equality: bool) -> bool:
    """Whether a row that depends on no variable is satisfied, up to rounding."""
    p = column(walker.parameters.values())
    size = ca.dot(ca.fabs(ca.gradient(g, p)), ca.fabs(p))
    gap, tolerance = walker.values(ca.fabs(g) if equality else g, 1e-8 * size)
    return gap <= tolerance


def _start(variable: Any, lower: float, upper: float) -> float:
    """The variable's value, moved strictly inside its bounds, where sqrt and log are defined."""
    value, width = variable.value, upper - lower
    if value is None:
        # Off centre, as the middle of symmetric bounds is zero.
        value = lower + 0.6 * width if math.isfinite(width) else 1.0
    if value <= lower:
        return lower + 0.01 * min(width, abs(lower) or 1.0)
    if value >= upper:
        return upper - 0.01 * min(width, abs(upper) or 1.0)
    return float(value)
