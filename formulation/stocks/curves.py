"""Solves the equation of each stock, and finds the formula of each quantity from the solutions."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations, pairwise
from typing import Any

from formulation.calculus.algebra import (
    is_zero,
    linear_in,
    product,
    substituted,
    total,
    unnamed,
    varies,
    without_zeros,
)
from formulation.calculus.flows import Curve, Flow
from formulation.calculus.spans import Fact, Span, Timeline, choice_by_order
from formulation.decay import Expr
from formulation.errors import ModelError
from formulation.stocks.checks import check_linear, refuse_other_stock
from formulation.stocks.cycle import Cycle
from formulation.stocks.parts import Equation, Instant, Integral, Level, title_of


class Curves:
    """The solutions for a cycle whose rates are final, given the `facts` on the order of times."""

    def __init__(self, c: Cycle, facts: Iterable[Fact]) -> None:
        self.c, self.timeline = c, Timeline(c.t, facts)
        self._solved: dict[Equation, Curve] = {}

    def of(self, equation: Equation) -> Curve:
        """Return the curve of one stock. This is the one place at which an equation is solved."""
        if equation not in self._solved:
            others = [each for each in self.c.equations_in(equation.rate) if each is not equation]
            for other in (each for each in others if not self.are_apart(each, equation)):
                refuse_other_stock(self.c, equation, other)
            rate = self._without(equation.rate, others)
            source, slope = check_linear(self.c, equation, rate)
            span, boundary = self.span_of(equation), without_zeros(equation.boundary)
            self._solved[equation] = Curve.solving(
                self.timeline, equation.stock, span, source, -slope, boundary, equation.is_backward
            )
        return self._solved[equation]

    def span_of(self, equation: Equation) -> Span:
        return Span.between(unnamed(equation.start), unnamed(equation.end))

    def are_apart(self, a: Equation, b: Equation) -> bool:
        """Return whether the spans of two stocks are known not to overlap."""
        return self._precedes(a, b) or self._precedes(b, a)

    def integral(self, quantity: Integral) -> Expr:
        """Return the formula of an integral.

        A stock in which the integrand is linear is taken by itself, so such stocks may overlap.
        """
        terms, rest = [], quantity.integrand
        for equation in self.c.equations_in(rest):
            line = linear_in(rest, equation.stock)
            if line is not None and not self.c.equations_in(line[1]):
                rest = line[0]
                terms.append((self.of(equation), product(line[1], equation.stock)))
        start, end = quantity.limits
        if not is_zero(rest := without_zeros(rest)):
            terms += self._tiles(rest, start, end)
        pieces = self._pieces(terms, start, end, quantity._is_smooth)
        return total(flow.integral(formula) for flow, formula in pieces if not is_zero(formula))

    def pieces(self, formula: Expr, start: Expr, end: Expr) -> list[tuple[Flow, Expr]]:
        """Return flows that cover a time, each with the formula that an expression has there."""
        return list(self._pieces(self._tiles(formula, start, end), start, end, is_smooth=True))

    def level(self, quantity: Level) -> Expr:
        """Return the level of a stock at a time. At a time that itself varies, it is only drawn."""
        time, curve = quantity.time, self.of(quantity._equation)
        if varies(time):
            return product(time, quantity.expr)
        span, level = self.span_of(quantity._equation), curve.at(time)
        for early, late in pairwise((span.start, time, span.end)):
            if not self.timeline.in_order(early, late):
                level = choice_by_order(early, late, level, 0)
        return level

    def instant(self, quantity: Instant) -> Expr:
        """Return the value of a formula in the first piece after a time that has some length."""
        if equations := self.c.equations_in(quantity.formula):
            raise ModelError(
                f"has the stock {title_of(equations[0].stock)}. Use its own .at(time)."
            )
        time, horizon = unnamed(quantity.time), self.c.horizon
        span = Span.between(time, time + 1 if horizon is None else horizon)
        values = []
        for part, (formula,) in self.timeline.parts(span, [quantity.formula]):
            values.append((part, substituted(without_zeros(formula), (self.c.t, time))))
            if not part.may_not_occur:
                break
        *earlier, (_, last) = values
        return reduce(lambda rest, each: each[0].if_it_occurs(each[1], rest), earlier[::-1], last)

    def in_turn(self, equations: Sequence[Equation]) -> list[Equation]:
        """Return the stocks in the order of their spans. Raises `ModelError` if two may overlap."""
        for a, b in combinations(equations, 2):
            if not self.are_apart(a, b):
                raise ModelError(
                    f"has both {title_of(a.stock)} and {title_of(b.stock)}, whose spans may"
                    " overlap. Such stocks can only be added up in an integral. Write one for each."
                )
        return sorted(equations, key=lambda b: sum(self._precedes(a, b) for a in equations))

    def _tiles(self, formula: Expr, start: Expr, end: Expr) -> list[tuple[Curve, Expr]]:
        """Return curves that cover the cycle, each with the formula in its own stock alone."""
        equations, whole = self.in_turn(self.c.equations_in(formula)), self._whole(start, end)
        bare, tiles, reached = self._without(formula, equations), [], whole.start
        for equation in equations:
            span, others = self.span_of(equation), [e for e in equations if e is not equation]
            tiles += self._gap(reached, span.start, bare)
            tiles.append((self.of(equation), self._without(formula, others)))
            reached = span.end
        return tiles + self._gap(reached, whole.end, bare)

    def _gap(self, start: Expr, end: Expr, formula: Expr) -> list[tuple[Curve, Expr]]:
        """Return the tile for a time with no stock, unless that is known to have no length."""
        if is_zero(formula) or self.timeline.in_order(end, start):
            return []
        if not self.timeline.in_order(start, end):
            end = choice_by_order(start, end, end, start)
        return [(Curve.level_at_zero(self.timeline, Span.between(start, end)), formula)]

    def _whole(self, start: Expr, end: Expr) -> Span:
        """Return the cycle or, in a model with no `T`, the span between the limits."""
        if self.c.horizon is not None:
            return Span.between(0, self.c.horizon)
        if end is None:
            raise ModelError(
                "runs over the cycle, but the model has no m.T. Add it, or give an end."
            )
        return Span.between(0 if start is None else start, end)

    def _pieces(
        self, tiles: Iterable[tuple[Curve, Expr]], start: Expr, end: Expr, is_smooth: bool
    ) -> Iterator[tuple[Flow, Expr]]:
        starts = [(unnamed(start), is_smooth)] * (start is not None)
        ends = [(unnamed(end), is_smooth)] * (end is not None)
        ends += [(self.c.horizon, False)] * (self.c.horizon is not None)
        for curve, formula in tiles:
            yield from curve.parts(formula, starts, ends)

    def _precedes(self, a: Equation, b: Equation) -> bool:
        return self.timeline.in_order(a.end, b.start)

    @staticmethod
    def _without(formula: Any, equations: Iterable[Equation]) -> Expr:
        return substituted(formula, *((each.stock, 0) for each in equations))
