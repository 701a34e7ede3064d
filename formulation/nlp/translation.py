"""Translate the cases of Pyomo models into `Program`s: objectives, constraints and variables."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from formulation.cases import Case, Relation
from formulation.components.outline import maximises_goal, outline_of
from formulation.components.trees import is_named, public_name
from formulation.errors import ModelError
from formulation.nlp.expressions import Translator
from formulation.nlp.program import Program, Row, Variable
from formulation.nlp.residuals import Residuals

UNUSED = "_unused"

_FIRST_GUESS = 0.6  # of the way through the bounds: off centre, as the middle is often zero
_INSIDE = 0.01  # a start on a bound moves inside by this share of the bound or the range


def translate(cases: Sequence[Case], walker: Translator, p: ca.SX) -> list[Program]:
    """A program for each case, all with the same x.

    `p` has the symbols that the walker uses for parameters and integers. Raises `ModelError`
    unless each case is a smooth NLP.
    """
    parts, rows_of = [], _Rows(walker)
    for case in cases:
        f = int(case.goal.sense) * walker.translate(case.objective, case.goal)
        rows = [row for each in case.constraints for row in rows_of(each)]
        parts.append((f, rows))
    if not walker.variables and walker.discrete:  # an NLP needs a variable, even one with no effect
        walker.variables[UNUSED] = _unused(), ca.SX.sym("x")
    if not walker.variables:
        raise ModelError("The model has no free variable. Unfix one.")

    models, variable = {id(case.model): case.model for case in cases}, cache(_variable)
    variables_of = {
        key: tuple(variable(*_declared(walker, model, name)) for name in walker.variables)
        for key, model in models.items()
    }
    programs = []
    for case, (f, rows) in zip(cases, parts, strict=True):
        variables = variables_of[id(case.model)]
        varying: dict[bool, list[Row]] = {True: [], False: []}
        for row in rows:
            varying[walker.varies(row.g)].append(row)
        conditions = varying[False] + [
            Row(f"the bounds of {v.name}", v.lower, "<=", v.upper)
            for v in variables
            if not v.lower.is_minus_inf() and not v.upper.is_inf()
        ]
        conditions += _discrete_bounds(walker, case.model)
        programs.append(
            Program(
                name=", ".join([case.model.name.strip("'"), *case.words]),
                variables=variables,
                p=p,
                f=f,
                constraints=tuple(varying[True]),
                conditions=tuple(conditions),
                arguments=tuple(walker.arguments),
                powers=tuple(walker.powers),
                case=case.words,
                trend=_trend(case.goal),
                outline=outline_of(case.model),
                maximises_goal=maximises_goal(case.goal),
            )
        )
    return programs


def _unused() -> Any:
    (variable := pyo.Var(bounds=(0, 1), initialize=0, name=UNUSED)).construct()
    return variable


def _trend(goal: pyo.Objective) -> str:
    """Words such as "profit keeps rising". A named expression lends an objective its name."""
    name = (is_named(goal.expr) and public_name(goal.expr)) or goal.name
    return f"{name} keeps {'rising' if goal.sense == pyo.maximize else 'falling'}"


class _Rows:
    """Gives the row of a relation, unless it sets no limit. Cases share the rows that are equal."""

    def __init__(self, walker: Translator) -> None:
        self._walker, self._residuals = walker, Residuals(walker)
        self._known: dict[Hashable, list[Row]] = {}

    def __call__(self, relation: Relation) -> list[Row]:
        left, right = (self._walker.translate(side, relation.owner) for side in relation.sides)
        key = relation.name, id(left), relation.sense, id(right), relation.is_condition
        if key not in self._known:
            self._known[key] = list(self._row(relation, left, right))
        return self._known[key]

    def _row(self, relation: Relation, left: ca.SX, right: ca.SX) -> Iterator[Row]:
        """The limit is the side that has no variable."""
        varies = self._walker.varies
        is_tie = left is right and relation.sense == "==" and varies(left)
        if not (left.is_minus_inf() or right.is_inf() or is_tie):
            is_reversed = varies(right) and not varies(left)
            body, limit = (right, left) if is_reversed else (left, right)
            sense = "==" if relation.sense == "==" else ">=" if is_reversed else "<="
            is_border, is_strict = relation.is_condition, relation.sense == "<"
            residual = self._residuals(*relation.sides, relation.owner)
            yield Row(relation.name, body, sense, limit, is_border, is_strict, residual)


def _discrete_bounds(walker: Translator, model: pyo.Block) -> Iterator[Row]:
    """The bounds of the integers in this model, which may differ from another model's."""
    for name, (first, symbol) in walker.discrete.items():
        if first.model() is not None and (own := model.find_component(first)) is not None:
            yield Row(f"the bounds of {name}", symbol, ">=", ca.SX(own.lb))
            if own.has_ub():
                yield Row(f"the bounds of {name}", symbol, "<=", ca.SX(own.ub))


def _declared(walker: Translator, model: pyo.Block, name: str) -> tuple[Any, ...]:
    """The arguments of `_variable`. Most regions have the same for a variable."""
    first, symbol = walker.variables[name]
    own = None if name == UNUSED else model.find_component(first)
    v = first if own is None else own
    lower = walker.translate(-np.inf if v.lower is None else v.lower, v)
    upper = walker.translate(np.inf if v.upper is None else v.upper, v)
    initial = v.initial if hasattr(v, "initial") else v.value
    value = None if initial is None else walker.translate(initial, v)
    return name, symbol, lower, upper, value, v.domain is pyo.PositiveReals


def _variable(
    name: str, symbol: ca.SX, lower: ca.SX, upper: ca.SX, value: ca.SX | None, is_positive: bool
) -> Variable:
    width = upper - lower
    if value is None:
        value = ca.if_else(width < np.inf, lower + _FIRST_GUESS * width, 1)

    def margin(bound: ca.SX) -> ca.SX:
        return _INSIDE * ca.fmin(width, ca.fabs(bound) + (bound == 0))

    # Strictly inside the bounds, where sqrt and log are defined.
    start = ca.if_else(value >= upper, upper - margin(upper), value)
    start = ca.if_else(value <= lower, lower + margin(lower), start)
    # No size is typical of a variable that may approach zero but never reach it.
    typical = ca.SX(0) if is_positive else ca.fabs(start) + (start == 0)
    return Variable(name, symbol, lower, upper, start, typical)
