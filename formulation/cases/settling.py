"""Makes a case smooth in its integers too, for a solver that keeps them as variables.

To IPOPT an integer is a parameter, so a case may still hold `Expr_if(n >= 3, a, b)`. Here such
a case is divided into ranges of the integers, within each of which one formula holds.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from math import nan
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import MaxExpression

from formulation.calculus.signs import Sign, sign
from formulation.cases.branches import is_piecewise
from formulation.cases.case import Case, Relation
from formulation.cases.discrete import DiscreteVariables
from formulation.cases.linear import Kind, Linear
from formulation.components.strict import label
from formulation.components.trees import (
    folded,
    is_named,
    nodes_in,
    operands_of,
    rebuilt,
    variables_in,
)
from formulation.decay import Expr


class Settled(NamedTuple):
    """A case with no piecewise formula. It holds where the integers lie within `ranges`."""

    case: Case
    ranges: dict[str, tuple[float, float]]  # by name. One that is not here takes all its values.

    @property
    def words(self) -> str:
        """What defines it, as in "3 <= n <= 8, q_m >= 2500"."""
        ranges = [
            f"{name} = {low}" if low == high else f"{low} <= {name} <= {high}"
            for name, (low, high) in self.ranges.items()
        ]
        return ", ".join([*ranges, *self.case.words])


def settled(case: Case, discrete: DiscreteVariables) -> Iterator[Settled]:
    """Divide a case, which has been split at its breakpoints, by the values of the integers.

    Values are left out that hold the plan exactly on a strict border, as n = 4 does with
    `q_m == 450 n` and `q_m > 1800`. Other solvers read `>` as `>=`, and would find plans there.
    """
    sides = [side for relation in case.constraints for side in relation.sides]
    everything = list(nodes_in(case.objective, *sides))
    steps = [node for node in everything if _is_step(node, discrete)]
    free = [node for node in everything if isinstance(node, VarData) and not node.fixed]
    variables = {label(v): v for v in free if label(v) in discrete.variables}
    on_border = _rows_on_a_border(case, free, variables, discrete)
    deciding = set(variables) if on_border else {n for step in steps for n in _deciders(step)}
    names = [name for name in discrete.variables if name in deciding]

    def values_of(row: int) -> tuple[float, ...]:
        return tuple(discrete.row(row)[name] for name in names)

    left_out = set(map(values_of, on_border))

    def outcome(values: tuple[float, ...]) -> Any:
        """Neighbouring values of the last integer share a range if this is the same."""
        _assign(variables, dict(zip(names, values, strict=True)))
        return values not in left_out and (values[:-1], [_choice(step) for step in steps])

    for shared, group in groupby(sorted(set(map(values_of, range(len(discrete.values))))), outcome):
        if shared:
            run = list(group)
            ranges = dict(zip(names, zip(run[0], run[-1], strict=True), strict=True))
            choices = dict(zip(map(id, steps), shared[1], strict=True))
            yield Settled(_with_choices(case, choices), ranges)


def is_signed_power(node: Any) -> bool:
    """Whether the node raises a base that may be zero or negative to a power of integers.

    Solvers compute a variable power by a logarithm, so such an exponent must become a number.
    """
    if not isinstance(node, nodes.PowExpression):
        return False
    free = [v for v in variables_in(node.arg(1)) if not v.fixed]
    is_discrete = bool(free) and not any(v.is_continuous() for v in free)
    return is_discrete and sign(node.arg(0)) is not Sign.POSITIVE


def _is_step(node: Any, discrete: DiscreteVariables) -> bool:
    """Whether the node takes one of several formulas, by the data and the integers alone."""
    rounds = isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in ("floor", "ceil")
    has_formulas = rounds or is_signed_power(node) or is_piecewise(node, at_breakpoints=True)
    return has_formulas and _deciders(node) <= set(discrete.variables)


def _deciders(step: Any) -> set[str]:
    """The names of the decisions on which the choice of a formula depends."""
    deciding = step.args[:1] if isinstance(step, nodes.Expr_ifExpression) else step.args
    deciding = step.args[1:] if isinstance(step, nodes.PowExpression) else deciding
    return {label(v) for part in deciding for v in variables_in(part) if not v.fixed}


def _choice(step: Any) -> float:
    """The operand that the step takes at present, or else its sign, its value or its exponent."""
    if isinstance(step, nodes.PowExpression):
        return _value(step.arg(1))
    if isinstance(step, nodes.Expr_ifExpression):
        return 1 if abs(_value(step.arg(0))) > 0 else 2
    values = [_value(operand) for operand in step.args]
    if isinstance(step, nodes.AbsExpression):
        return -1 if values[0] < 0 else 1
    if isinstance(step, nodes.UnaryFunctionExpression):
        return _computed(step, values)
    return values.index((max if isinstance(step, MaxExpression) else min)(values))


def _value(expression: Expr) -> float:
    """The present value, or NaN. Unlike in Pyomo, a branch that is not taken may be undefined."""
    return folded(expression, _computed, {})


def _computed(node: Any, operands: list[float]) -> float:
    if isinstance(node, nodes.Expr_ifExpression):
        return operands[1 if abs(operands[0]) > 0 else 2]
    try:
        return float(pyo.value(rebuilt(node, operands), exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return nan


class _Chooser:
    """Copies expressions, with each step replaced by its formula. `choices` are by node id."""

    def __init__(self, choices: Mapping[int, float]) -> None:
        self._choices = choices
        self._done: dict[int, tuple[Any, Expr]] = {}

    def __call__(self, expression: Expr) -> Expr:
        return folded(expression, self._chosen, self._done)

    def _chosen(self, node: Any, operands: list[Expr]) -> Expr:
        if id(node) not in self._choices:
            is_same = is_named(node) and operands[0] is operands_of(node)[0]
            return node if is_same else rebuilt(node, operands)
        choice = self._choices[id(node)]
        if isinstance(node, nodes.AbsExpression):
            return choice * operands[0]
        if isinstance(node, nodes.PowExpression):
            return operands[0] ** choice
        return choice if isinstance(node, nodes.UnaryFunctionExpression) else operands[int(choice)]


def _with_choices(case: Case, choices: Mapping[int, float]) -> Case:
    if not choices:
        return case
    chosen = _Chooser(choices)
    constraints = (r._replace(left=chosen(r.left), right=chosen(r.right)) for r in case.constraints)
    return replace(
        case, constraints=tuple(constraints), resolved=lambda e: chosen(case.resolved(e))
    )


def _rows_on_a_border(
    case: Case, free: Sequence[Any], variables: Mapping[str, Any], discrete: DiscreteVariables
) -> list[int]:
    """The rows of `discrete` for which the linear constraints allow a strict border, and no more.

    `free` has all the case's decisions, and `variables` has its integers by name.
    """
    if not variables or all(relation.sense != "<" for relation in case.constraints):
        return []
    linear = Linear()
    rows = linear.inequalities([*case.constraints, *_bounds(free)])
    strict = [row for row in rows if row.is_strict]
    closed = [row._replace(is_strict=False) for row in strict]
    atoms = [atom.node for atom in linear.atoms if atom.kind is Kind.DISCRETE]

    def is_on_border(row: int) -> bool:
        _assign(variables, discrete.row(row))
        values = (Relation(atom, "==", _value(atom)) for atom in atoms)
        known = [each for each in rows if not each.is_strict] + linear.inequalities(values)
        return not linear.can_hold(strict, known) and linear.can_hold(closed, known)

    return list(filter(is_on_border, range(len(discrete.values))))


def _bounds(variables: Sequence[Any]) -> Iterator[Relation]:
    yield from (Relation(v.lb, "<=", v) for v in variables if v.has_lb())
    yield from (Relation(v, "<=", v.ub) for v in variables if v.has_ub())


def _assign(variables: Mapping[str, Any], values: Mapping[str, float]) -> None:
    for name in variables.keys() & values.keys():
        variables[name].set_value(values[name], skip_validation=True)
