"""Solves the equation of each stock, and finds the formula of each quantity from the solutions."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import combinations, pairwise

from formulation.calculus.algebra import (
    difference,
    is_zero,
    linear_in,
    product,
    substituted,
    total,
    unnamed,
    varies,
    without_zeros,
)
from formulation.calculus.curve import Curve, Piece
from formulation.calculus.spans import Fact, Span, Timeline, choice_by_order
from formulation.calculus.systems import System
from formulation.decay import Expr
from formulation.errors import ModelError
from formulation.stocks.checks import refuse_mutual
from formulation.stocks.cycle import Cycle
from formulation.stocks.parts import Equation, Instant, Integral, Level, title_of


class Curves:
    """The solutions for a cycle whose rates are final, given the `facts` on the order of times."""

    def __init__(self, c: Cycle, facts: Iterable[Fact]) -> None:
        is_copy = vars(c.parent_block()).get("_formulation_is_copy")  # their cases would multiply
        self.c, self.timeline = c, Timeline(c.t, facts, makes_cases=not is_copy)
        self._solved: dict[Hashable, Curve] = {}
        self._drivers, self._own_curves = cache(self._find_drivers), cache(self._own_curve)

    def of(self, equation: Equation) -> Curve:
        """Return the curve of one stock."""
        return self._own_curves(equation)

    def span_of(self, equation: Equation) -> Span:
        return Span.between(unnamed(equation.start), unnamed(equation.end))

    def are_apart(self, a: Equation, b: Equation) -> bool:
        """Return whether the spans of two stocks are known not to overlap."""
        return self._precedes(a, b) or self._precedes(b, a)

    def integral(self, quantity: Integral) -> Expr:
        """Return the formula of an integral.

        A stock in which the integrand is linear is taken by itself, which keeps its closed form.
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

    def pieces(self, formula: Expr, start: Expr, end: Expr) -> list[tuple[Piece, Expr]]:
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
        time, horizon = unnamed(quantity.time), self.c.horizon
        stocks = self.c.equations_in(quantity.formula)
        levels = ((each.stock, _within(each, self.of(each).at(time))) for each in stocks)
        whole = substituted(quantity.formula, *levels)
        span = Span.between(time, time + 1 if horizon is None else horizon)
        values = []
        for part, (formula,) in self.timeline.parts(span, [whole]):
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
                    " overlap. To limit their sum, write c.throughout(a + b <= LIMIT)."
                )
        return sorted(equations, key=lambda b: sum(self._precedes(a, b) for a in equations))

    def _own_curve(self, equation: Equation) -> Curve:
        return self._curve(equation, self._drivers(equation))

    def _curve(self, leader: Equation, others: Iterable[Equation]) -> Curve:
        """Return a stock's curve, which has the levels of those others that are held alongside.

        This is the one place at which equations are solved.
        """
        span = self.span_of(leader)
        carried = [each for each in self._alongside(others, span) if each is not leader]
        if (key := (leader, *carried)) not in self._solved:
            levels = [leader.boundary, *(self._level_for(leader, each) for each in carried)]
            self._solved[key] = self._solving(span, key, levels, leader.is_backward, leader)
        return self._solved[key]

    def _solving(
        self,
        span: Span,
        equations: Sequence[Equation],
        levels: Iterable[Expr],
        is_backward: bool,
        leader: Equation | None,
    ) -> Curve:
        """Outside its own span, a level that is carried along stays as it is."""
        rates = (self._held(each.rate, equations, leader) for each in equations)
        own = (r if e is leader else _within(e, r) for e, r in zip(equations, rates, strict=True))
        stocks, given = tuple(each.stock for each in equations), tuple(map(without_zeros, levels))
        whole = System(self.c.t, stocks, span, given, tuple(own), is_backward)
        return Curve.solving(self.timeline, whole)

    def _level_for(self, leader: Equation, other: Equation) -> Expr:
        """Return the level of another stock at the time at which the leader's is given."""
        time = self.span_of(leader)[leader.is_backward]
        if other not in self._drivers(leader) or leader not in self._drivers(other):
            return self.of(other).at(time)
        own = self.span_of(other)[other.is_backward]
        if other.is_backward != leader.is_backward or not is_zero(difference(own, time)):
            refuse_mutual(leader, other)
        return other.boundary

    def _find_drivers(self, equation: Equation) -> list[Equation]:
        """Return a stock, the stocks that its rate depends on, those that theirs do, and so on."""
        found = [equation]
        for each in found:
            named = self.c.equations_in(each.rate)
            found += [e for e in named if e not in found and not self.are_apart(e, each)]
        return found

    def _alongside(self, equations: Iterable[Equation], span: Span) -> list[Equation]:
        """Return those of some stocks and their drivers that may be held within a span."""
        wanted = {driver for each in equations for driver in self._drivers(each)}
        in_order = self.timeline.in_order
        return [
            each
            for each in self.c.equations()
            if each in wanted
            and not (in_order(each.end, span.start) or in_order(span.end, each.start))
        ]

    def _held(self, formula: Expr, carried: Sequence[Equation], leader: Equation | None) -> Expr:
        """Return a formula in which each stock is 0 outside its span, or if it is not carried."""
        others = (each for each in self.c.equations_in(formula) if each is not leader)
        levels = ((e.stock, _within(e, e.stock) if e in carried else 0) for e in others)
        return substituted(formula, *levels)

    def _tiles(self, formula: Expr, start: Expr, end: Expr) -> list[tuple[Curve, Expr]]:
        """Return curves that cover the cycle, each with the formula in the stocks that it has."""
        equations, whole = self.c.equations_in(formula), self._whole(start, end)
        leaders: list[Equation] = []
        for each in sorted(equations, key=lambda each: -len(self._drivers(each))):
            leaders += [each] * all(self.are_apart(each, other) for other in leaders)
        others = [each for each in equations if each not in leaders]
        tiles, reached = [], whole.start
        for leader in self.in_turn(leaders):
            span = self.span_of(leader)
            tiles += self._gap(reached, span.start, formula, others)
            held = self._held(formula, self._alongside(others, span), leader)
            tiles.append((self._curve(leader, [leader, *others]), held))
            reached = span.end
        return tiles + self._gap(reached, whole.end, formula, others)

    def _gap(
        self, start: Expr, end: Expr, formula: Expr, others: Sequence[Equation]
    ) -> list[tuple[Curve, Expr]]:
        """Return the tile for a time with no leader, unless that is known to have no length."""
        carried = self._alongside(others, Span.between(start, end))
        formula = self._held(formula, carried, None)
        if is_zero(formula) or self.timeline.in_order(end, start):
            return []
        if not self.timeline.in_order(start, end):
            end = choice_by_order(start, end, end, start)
        span = Span.between(start, end)
        if not carried:
            return [(Curve.level_at_zero(self.timeline, span), formula)]
        levels = (self.of(each).at(start) for each in carried)
        return [(self._solving(span, carried, levels, False, None), formula)]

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
    ) -> Iterator[tuple[Piece, Expr]]:
        starts = [(unnamed(start), is_smooth)] * (start is not None)
        ends = [(unnamed(end), is_smooth)] * (end is not None)
        ends += [(self.c.horizon, False)] * (self.c.horizon is not None)
        for curve, formula in tiles:
            yield from curve.parts(formula, starts, ends)

    def _precedes(self, a: Equation, b: Equation) -> bool:
        return self.timeline.in_order(a.end, b.start)


def _within(equation: Equation, formula: Expr) -> Expr:
    """Return a formula that is 0 outside the span of a stock."""
    t, start, end = equation.rate.parent_block().t, unnamed(equation.start), unnamed(equation.end)
    return choice_by_order(start, t, choice_by_order(t, end, formula, 0), 0)
