"""Translate Pyomo models into `Program`s: their objectives, constraints and variables."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from formulation.components.algebraic import objective_of
from formulation.errors import ModelError
from formulation.nlp.expressions import Translator
from formulation.nlp.program import Program, Row, Variable

_FIRST_GUESS = 0.6  # of the way through the bounds: off centre, as the middle is often zero
_INSIDE = 0.01  # a start on a bound moves inside by this share of the bound or the range


def translate(models: Sequence[pyo.Block], walker: Translator, p: ca.SX) -> list[Program]:
    """The active parts of each model, as programs with the same x.

    `p` has the symbols that the walker uses for parameters. Raises `ModelError` unless each model
    is a smooth NLP.
    """
    parts = []
    for model in models:
        objective = objective_of(model)
        f = int(objective.sense) * walker.translate(objective.expr, objective)
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        parts.append((f, [row for each in constraints for row in _rows(walker, each)]))
    if not walker.variables:
        raise ModelError("The model has no free variable. Unfix one.")

    programs = []
    for model, (f, rows) in zip(models, parts, strict=True):
        variables = tuple(_variable(walker, model, name) for name in walker.variables)
        varying: dict[bool, list[Row]] = {True: [], False: []}
        for row in rows:
            varying[walker.varies(row.g)].append(row)
        conditions = varying[False] + [
            Row(f"the bounds of {v.name}", v.lower, "<=", v.upper)
            for v in variables
            if not v.lower.is_minus_inf() and not v.upper.is_inf()
        ]
        programs.append(
            Program(
                name=model.name.strip("'"),
                variables=variables,
                p=p,
                f=f,
                constraints=tuple(varying[True]),
                conditions=tuple(conditions),
                arguments=tuple(walker.arguments),
                powers=tuple(walker.powers),
            )
        )
    return programs


def _rows(walker: Translator, constraint: Any) -> Iterator[Row]:
    """A row for each finite side. The limit is the side that has no variable, if there is one."""
    name = constraint.name
    terms = [
        walker.translate(term, constraint) for term in constraint.expr.args if term is not None
    ]
    for left, right in pairwise(terms[:2] if constraint.equality else terms):
        if left.is_minus_inf() or right.is_inf():
            continue
        if walker.varies(right) and not walker.varies(left):
            yield Row(name, right, "==" if constraint.equality else ">=", left)
        else:
            yield Row(name, left, "==" if constraint.equality else "<=", right)


def _variable(walker: Translator, model: pyo.Block, name: str) -> Variable:
    first, symbol = walker.variables[name]
    own = model.find_component(first)
    v = first if own is None else own
    lower = walker.translate(-np.inf if v.lower is None else v.lower, v)
    upper = walker.translate(np.inf if v.upper is None else v.upper, v)
    width = upper - lower
    if (initial := v.initial if hasattr(v, "initial") else v.value) is None:
        value = ca.if_else(width < np.inf, lower + _FIRST_GUESS * width, 1)
    else:
        value = walker.translate(initial, v)

    def margin(bound: ca.SX) -> ca.SX:
        return _INSIDE * ca.fmin(width, ca.fabs(bound) + (bound == 0))

    # Strictly inside the bounds, where sqrt and log are defined.
    start = ca.if_else(value >= upper, upper - margin(upper), value)
    start = ca.if_else(value <= lower, lower + margin(lower), start)
    # No size is typical of a variable that may approach zero but never reach it.
    is_positive = v.domain is pyo.PositiveReals
    typical = ca.SX(0) if is_positive else ca.fabs(start) + (start == 0)
    return Variable(name, symbol, lower, upper, start, typical)
