"""Solves y' = source - loss y over a span of time, and integrates along the solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.core import expr as nodes

from formulation.calculus.algebra import (
    contains,
    difference,
    is_product,
    is_zero,
    linear_in,
    product,
    substituted,
    total,
    unnamed,
    varies,
)
from formulation.calculus.formulas import formula_of
from formulation.calculus.node import Integration
from formulation.calculus.rules import Problem
from formulation.calculus.signs import is_non_negative
from formulation.calculus.spans import Span, either_way
from formulation.calculus.systems import System
from formulation.components.trees import nodes_in
from formulation.decay import F1, F2, Expr


@dataclass(frozen=True, eq=False)
class Flow:
    """The level `y` over a span in which `source` and `loss` each have one formula in `t`."""

    t: Any
    y: Any
    span: Span
    boundary: Expr = 0  # the level at the start or, if the flow `is_backward`, at the end
    source: Expr = 0
    loss: Expr = 0
    is_backward: bool = False

    @cached_property
    def is_steady(self) -> bool:
        """Whether the rates are constant, so that the level moves one way only."""
        return not (varies(self.source) or varies(self.loss))

    @property
    def first(self) -> Expr:
        return self.far if self.is_backward else self.boundary

    @property
    def last(self) -> Expr:
        return self.boundary if self.is_backward else self.far

    @cached_property
    def far(self) -> Expr:
        """The level at the end that is not the boundary."""
        gain, growth = self._away_from_boundary
        if is_zero(self.loss):
            return total([self.boundary, self._plain_integral(gain)])
        if self.is_steady:
            length = self.span.length
            kept = 0 if is_zero(self.boundary) else self.boundary * pyo.exp(growth * length)
            return total([kept, product(gain, F1(growth, length))])
        if not self.is_backward:
            return self._numerical("level")
        # A rule that steps backward would be unstable. But a unit that is needed at t takes e^H
        # units at the start, where H is the loss until t, and that integral has positive weights.
        lost = Flow(self.t, self.y, self.span, source=self.loss)
        kept = 0 if is_zero(self.boundary) else self.boundary * pyo.exp(lost.last)
        if not lost.is_steady:
            return total([kept, lost.integral(product(gain, pyo.exp(self.y)))])
        return total([kept, lost.integral(_grown(gain, self.loss * (self.t - self.span.start)))])

    @property
    def system(self) -> System:
        """The same equation, for the method that can follow a change of formula at a level."""
        rate = total([self.source, product(-1, self.loss, self.y)])
        return System(self.t, (self.y,), self.span, self.boundaries, (rate,), self.is_backward)

    @property
    def boundaries(self) -> tuple[Expr, ...]:
        return (self.boundary,)

    @property
    def fars(self) -> tuple[Expr, ...]:
        return (self.far,)

    def restarted(self, span: Span, boundaries: Sequence[Expr]) -> Self:
        return replace(self, span=span, boundary=boundaries[0])

    def over(self, part: Span) -> Self:
        """Return the flow over a part of its span."""
        if part.start is self.span.start and part.end is self.span.end:
            return self
        if self.is_backward and part.end is not self.span.end:
            boundary = replace(self, span=self.span._replace(start=part.end)).far
        elif not self.is_backward and part.start is not self.span.start:
            boundary = replace(self, span=self.span._replace(end=part.start)).far
        else:
            boundary = self.boundary
        return replace(self, span=part, boundary=boundary)

    def integral(self, integrand: Expr) -> Expr:
        """Return the integral over the span of a formula in `t` and `y`."""
        line = linear_in(integrand, self.y)
        if line is not None and not varies(line[1]):
            area = 0 if is_zero(line[1]) else line[1] * self._area
            return total([self._plain_integral(line[0]), area])
        if not (self.is_steady and is_zero(self.loss)):
            return self._numerical("integral", integrand)
        rise = product(self.source, self.t - self.span[self.is_backward])
        return self._plain_integral(substituted(integrand, (self.y, total([self.boundary, rise]))))

    def largest(self, formula: Expr) -> Expr:
        """Return the largest value over the span of a formula in `t` and `y`."""
        flow = self if contains(formula, self.y) else Flow(self.t, self.y, self.span)
        return flow._numerical("largest", formula)

    @property
    def _away_from_boundary(self) -> tuple[Expr, Expr]:
        """The gain and the rate of growth, as time runs away from the boundary."""
        return (-self.source, self.loss) if self.is_backward else (self.source, -self.loss)

    @cached_property
    def _area(self) -> Expr:
        length = self.span.length
        if self.is_steady and not is_zero(self.loss):
            gain, growth = self._away_from_boundary
            kept = 0 if is_zero(self.boundary) else self.boundary * F1(growth, length)
            return total([kept, product(gain, F2(growth, length))])
        if self.is_steady:
            gain, _ = self._away_from_boundary
            return total([product(self.boundary, length), product(gain, length**2 / 2)])
        terms = _exponentials(self.source, self.t) if is_zero(self.loss) else None
        if terms is None:
            return self._numerical("integral", self.y)
        rises = (self._of_exponential(*term, twice=True) for term in terms)
        return total([product(self.first, length), *rises])

    def _plain_integral(self, integrand: Expr) -> Expr:
        """Return the integral of a formula in `t` alone."""
        start, end, *_ = self.span
        if is_zero(integrand):
            return 0
        if line := linear_in(integrand, self.t):
            at_middle = total([line[0], product(line[1], (start + end) / 2)])
            return product(at_middle, self.span.length)
        if terms := _exponentials(integrand, self.t):
            return total(self._of_exponential(*term, twice=False) for term in terms)
        return Flow(self.t, self.y, self.span)._numerical("integral", integrand)

    def _of_exponential(self, factor: Expr, exponent: Expr, twice: bool) -> Expr:
        """Return the integral of `factor e^exponent`, or the area under its running integral.

        It is written from the end at which the term is larger, or it would be 0 times infinity on
        a long span. Which end that is may depend on the values.
        """
        length, (_, rate) = self.span.length, linear_in(exponent, self.t) or (0, 0)
        if is_zero(rate):
            return product(factor, length**2 / 2 if twice else length)
        by_sign = partial(either_way, rate)
        ends = (substituted(exponent, (self.t, time)) for time in self.span[:2])
        largest, fall = factor * pyo.exp(by_sign(*ends)), by_sign(rate, -rate)
        if not twice:
            return largest * F1(fall, length)
        return largest * by_sign(F2(fall, length), length * F1(fall, length) - F2(fall, length))

    def _numerical(self, wanted: str, integrand: Expr = 0) -> Expr:
        arguments: list[Expr] = []
        source, loss = (formula_of(rate, self.t, arguments) for rate in (self.source, self.loss))
        last = None
        if self.is_backward:
            last, arguments = len(arguments), [*arguments, self.last]
        shared = len(arguments)
        formula = formula_of(integrand, self.t, arguments)
        may_grow = self.is_backward and not is_non_negative((1, self.loss))
        problem = Problem(
            wanted, source, loss, formula, shared, self.span.may_not_occur, last, may_grow
        )
        return Integration((self.span.start, self.span.end, self.first, *arguments), problem)


def is_monotone(formula: Expr, t: Any) -> bool:
    """Return whether a formula is a line in `t`, or one exponential of `t` plus a constant."""
    if line := linear_in(formula, t):
        return not any(map(varies, line))
    terms = _exponentials(formula, t)
    return terms is not None and sum(varies(exponent) for _, exponent in terms) == 1


def _grown(formula: Expr, exponent: Expr) -> Expr:
    """Return `formula e^exponent`. A fading factor takes it in, or they would be 0 times inf."""
    node = unnamed(formula)
    if varies(node) and any(map(_is_exp, nodes_in(node))):
        if _is_exp(node):
            return pyo.exp(node.arg(0) + exponent)
        if isinstance(node, nodes.NegationExpression):
            return -_grown(node.arg(0), exponent)
        if isinstance(node, nodes.SumExpression):
            return total(_grown(term, exponent) for term in node.args)
        if is_product(node):
            other, fading = sorted(node.args, key=_fades)
            return other * _grown(fading, exponent)
    return product(formula, pyo.exp(exponent))


def _fades(formula: Expr) -> bool:
    """Return whether a formula has an exponential of the time as a factor."""
    node = unnamed(formula)
    return any(map(_fades, node.args)) if is_product(node) else _is_exp(node) and varies(node)


def _is_exp(node: Any) -> bool:
    return isinstance(node, nodes.UnaryFunctionExpression) and node.getname() == "exp"


def _exponentials(expression: Expr, t: Any) -> list[tuple[Expr, Expr]] | None:
    """Return the expression as a sum of `factor e^exponent`, with exponents that are linear in `t`.

    Returns None if it is no such sum.
    """
    if not varies(expression):
        return [(expression, 0)]
    expression = unnamed(expression)
    if _is_exp(expression):
        line = linear_in(expression.arg(0), t)
        return [(1, expression.arg(0))] if line and not any(map(varies, line)) else None
    operands = [_exponentials(operand, t) for operand in getattr(expression, "args", ())]
    parts = [part for part in operands if part is not None]
    if not parts or len(parts) < len(operands):
        return None
    if isinstance(expression, nodes.SumExpression):
        return [term for part in parts for term in part]
    if isinstance(expression, nodes.NegationExpression):
        return [(difference(0, factor), exponent) for factor, exponent in parts[0]]
    if is_product(expression):
        return [(a * b, total([x, y])) for a, x in parts[0] for b, y in parts[1]]
    if isinstance(expression, nodes.DivisionExpression) and not varies(expression.arg(1)):
        return [(factor / expression.arg(1), exponent) for factor, exponent in parts[0]]
    return None
