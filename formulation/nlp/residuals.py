"""How far a constraint is from holding with equality, as a share of the size of its own terms.

This is the test of a plan. It uses the values of the terms at that plan and nothing else, so no
slope, bound or unit can make a violation look small.

The residual of a sum is its value over the sum of its terms' magnitudes. That would be 1 for a lone
term such as `(a - b) / T`, however near `a` is to `b`. So a product has the least residual of its
factors, and a sum has no more than the largest residual of its terms.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import casadi as ca
from pyomo.core import expr as nodes

from formulation.calculus.algebra import arguments_of
from formulation.calculus.formulas import Formula, Moment
from formulation.calculus.node import Integration
from formulation.calculus.rules import Problem, SystemProblem
from formulation.components.trees import folded, is_named
from formulation.decay import Decay, Expr
from formulation.nlp.expressions import Translator
from formulation.nlp.points import FEASIBILITY_TOLERANCE

_NOT_ZERO = 10 * FEASIBILITY_TOLERANCE
_ZERO_AT_ZERO = {"sqrt", "asin", "atan", "sinh", "tanh", "asinh", "atanh"}
_OF_ORDER_ONE = {"log", "log10", "sin", "cos", "tan", "acos", "acosh"}  # beside their roots


class _Terms(NamedTuple):
    value: ca.SX
    size: ca.SX  # the sum of the magnitudes of the terms
    residual: ca.SX  # from 0 to 1
    # A factor such as e^(-theta t) keeps a share of a sum, and so that share of each of its terms.
    share: ca.SX | None = None


class Residuals:
    """Called with the two sides of a relation, and the component that states it."""

    def __init__(self, walker: Translator) -> None:
        self._walker = walker
        self._done: dict[int, tuple[Any, _Terms]] = {}
        self._shared: dict[int, _Terms] = {}  # by value, as models have expressions in common

    def __call__(self, left: Expr, right: Expr, owner: Any) -> ca.SX:
        combine = partial(self._terms, owner)
        a, b = (folded(side, combine, self._done, self._operands) for side in (left, right))
        residual = _sum(a.value - b.value, [a, b]).residual
        if a.value.is_symbolic() or b.value.is_symbolic():  # a variable may equal an underflow
            return residual * (a.value != b.value)
        return residual

    def _operands(self, node: Any) -> Any:
        return () if self._walker.is_bound(node) else arguments_of(node)

    def _terms(self, owner: Any, node: Any, operands: list[_Terms]) -> _Terms:
        if is_named(node) and operands:
            return operands[0]
        value = self._walker.translate(node, owner)
        if value.element_hash() in self._shared:
            return self._shared[value.element_hash()]
        if isinstance(node, Integration) and isinstance(node.problem, SystemProblem):
            _, size = self._walker.collocation.measured(node.problem, *(o.value for o in operands))
            terms = _Terms(value, size, ca.fmin(ca.fabs(value) / size, value != 0))
        else:
            terms = _terms_of(node, value, operands)
        return self._shared.setdefault(value.element_hash(), terms)


def _terms_of(node: Any, value: ca.SX, operands: list[_Terms]) -> _Terms:
    size = ca.fabs(value)
    if not operands or value.is_constant():
        return _Terms(value, size, value != 0)
    if isinstance(node, nodes.SumExpression):
        return _sum(value, operands)
    if isinstance(node, nodes.NegationExpression):
        return _Terms(value, operands[0].size, operands[0].residual)
    if isinstance(node, Decay):  # it is zero only over a span of no length
        return _Terms(value, size, operands[1].residual)
    if isinstance(node, nodes.ProductExpression):
        for factor, other in (operands, operands[::-1]):
            size = size if factor.share is None else ca.fmax(size, factor.share * other.size)
        return _Terms(value, size, ca.fmin(*(factor.residual for factor in operands)))
    if isinstance(node, nodes.Expr_ifExpression):
        condition, then, otherwise = operands
        return _Terms(value, *(ca.if_else(condition.value, then[i], otherwise[i]) for i in (1, 2)))
    if isinstance(node, Integration):
        assert isinstance(node.problem, Problem)
        return _of_integration(node.problem, value, operands)
    name = node.getname() if isinstance(node, nodes.UnaryFunctionExpression) else ""
    if isinstance(node, nodes.DivisionExpression | nodes.PowExpression) or name in _ZERO_AT_ZERO:
        return _Terms(value, size, operands[0].residual)
    if name in _OF_ORDER_ONE:
        return _Terms(value, size, ca.fmin(size, 1))
    if name == "exp":  # it is never zero, even if it underflows
        return _Terms(value, size, ca.SX(1), share=ca.fmin(value, 1))
    return _Terms(value, size, value != 0)


def _sum(value: ca.SX, terms: list[_Terms]) -> _Terms:
    """Where every term underflows, the quotient is NaN, which `fmin` passes over."""
    size = sum(term.size for term in terms)
    largest = reduce(ca.fmax, (term.residual for term in terms))
    return _Terms(value, size, ca.fmin(ca.fabs(value) / size, largest))


def _of_integration(problem: Problem, value: ca.SX, operands: list[_Terms]) -> _Terms:
    """The terms of a level are what has come in and not yet decayed, and what has gone out.

    Those of an integral are what each term of its integrand adds. Only their order of magnitude
    matters, so the rates are taken at the two ends of the span and at its middle.
    """
    start, end, first, *arguments = operands
    length = _sum(end.value - start.value, [start, end])
    at_start = Moment(ca, [each.value for each in arguments], start.value, 0, 0)
    points = [at_start._replace(elapsed=share * length.value) for share in (0, 0.5, 1)]

    def terms_at(point: Moment, formula: Formula) -> _Terms:
        if formula[0] == "argument":
            return arguments[formula[1]]
        if formula[0] == "exp":  # the level is only a rough upper limit, which this would blow up
            point = point._replace(level=0)
        value = ca.SX(point.value(formula))
        if formula[0] in ("sum", "neg"):
            return _sum(value, [terms_at(point, part) for part in formula[1:]])
        if formula[0] in ("mul", "truediv", "line"):
            factors = [terms_at(point, part) for part in formula[1:]]
            value = factors[0].value * factors[1].value if formula[0] == "mul" else value
            return _Terms(value, ca.fabs(value), reduce(ca.fmin, (f.residual for f in factors)))
        return _Terms(value, ca.fabs(value), value != 0)

    sources = [terms_at(point, problem.source) for point in points]
    decay, duration = points[1].value(problem.loss) * length.value, ca.fabs(length.value)
    # A demand that is below zero only within its tolerance is no inflow.
    inflow = reduce(ca.fmax, (s.value * (s.residual > _NOT_ZERO) for s in sources), 0)
    if problem.may_grow:  # a level that grows is then stepped back, so no term grows
        decay = ca.fmax(decay, 0)
    level = first.size * ca.exp(-decay) + inflow * duration / ca.fmax(decay, 1)
    if problem.wanted == "level":
        from_source = ca.fmin(length.residual, reduce(ca.fmax, (s.residual for s in sources)))
        size, largest = level + ca.fabs(value), ca.fmax(first.residual, from_source)
    else:
        sizes = (terms_at(p._replace(level=level), problem.integrand).size for p in points)
        extent = duration if problem.wanted == "integral" else 1
        size, largest = extent * reduce(ca.fmin, sizes) + ca.fabs(value), value != 0
    return _Terms(value, size, ca.fmin(ca.fabs(value) / size, largest))
