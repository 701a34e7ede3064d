"""Cuts a span of time into parts, in each of which piecewise expressions have one formula.

Where a formula changes may depend on the decisions, and so may the ends of the span. So every part
that could occur is listed, and one that does not occur in a plan has a length of zero there.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from formulation.calculus.algebra import (
    Running,
    arguments_of,
    combination,
    difference,
    linear_in,
    replaced,
    unnamed,
    varies,
)
from formulation.calculus.signs import Sign, is_non_negative, leaf_key, sign
from formulation.components.piecewise import Breakpoint
from formulation.components.trees import is_decided, is_number, nodes_in
from formulation.decay import Expr, SmoothIf
from formulation.errors import ModelError

MAX_CHANGES = 100  # of formula, in the expressions that cut one span
MAX_PARTS = 200  # of one span. Changes whose order is unknown double the parts, each of them.


class Span(NamedTuple):
    """The times from `start` to `end`. They come after each of `after` and before `before`."""

    start: Expr
    end: Expr
    after: tuple[Expr, ...]
    before: tuple[Expr, ...]
    may_not_occur: bool = False  # then it has no length, and may lie outside those times
    whole: "Span | None" = None  # that it was cut from, at the last of `after` or of `before`

    @classmethod
    def between(cls, start: Expr, end: Expr) -> "Span":
        return cls(start, end, (start,), (end,))

    @property
    def length(self) -> Expr:
        return difference(self.end, self.start)

    def if_it_occurs(self, value: Expr, otherwise: Expr) -> Expr:
        """Return the value, or `otherwise` in a plan in which the span has no length."""
        return _if(Breakpoint, self.length, 0, otherwise, value)


class Fact(NamedTuple):
    """`early <= late`, in every plan that meets the constraints named in `sources`."""

    early: Expr
    late: Expr
    sources: tuple[str, ...] = ()


class Timeline:
    """The time `t`, and what is known of the order of times.

    Unless it `makes_cases`, an order that is not known is left to IPOPT, even at a kink.
    """

    def __init__(self, t: Any, facts: Iterable[Fact] = (), makes_cases: bool = True) -> None:
        self.t, self._makes_cases = t, makes_cases
        self.sources_used: set[str] = set()
        self._gaps = [
            (combination((1, fact.late), (-1, fact.early)), fact.sources)
            for fact in sorted(facts, key=lambda fact: len(fact.sources))
        ]
        # Each is kept by the id of a node, and with the node, so that no id is reused.
        self._as_choices: dict[int, tuple[Any, Expr]] = {}
        self._changes: dict[int, tuple[Any, tuple[Expr, bool]]] = {}
        self._orders: dict[Hashable, tuple[Any, bool]] = {}

    def in_order(self, early: Expr, late: Expr) -> bool:
        """Return whether `early <= late` is known to hold in every plan."""
        pair = unnamed(early), unnamed(late)
        if (key := tuple(map(leaf_key, pair))) not in self._orders:
            self._orders[key] = pair, self._follows_from_facts(*pair)
        return self._orders[key][1]

    def _follows_from_facts(self, early: Expr, late: Expr) -> bool:
        gap = combination((1, late), (-1, early))
        doubts = {key for key, (weight, term) in gap.items() if weight < 0 or not sign(term)}
        for known, sources in self._gaps if doubts else ():
            beyond_it = ((-weight, term) for weight, term in known.values())
            if doubts <= known.keys() and is_non_negative(*gap.values(), *beyond_it):
                self.sources_used.update(sources)
                return True
        return not doubts

    def split(self, span: Span, time: Expr, is_smooth: bool) -> tuple[Span | None, Span | None]:
        """Return the parts of a span before and after a time, with None for one that cannot occur.

        `is_smooth` says that the model keeps its slopes as the time passes an end of the span.
        Otherwise each order of the three is a case of the model.
        """
        if any(self.in_order(time, known) for known in span.after):
            return None, span
        if any(self.in_order(known, time) for known in span.before):
            return span, None
        cut = self._clipped(time, span, is_smooth or not self._makes_cases)
        span = span._replace(may_not_occur=span.may_not_occur or cut is not time, whole=span)
        return (
            span._replace(end=cut, before=(*span.before, time)),
            span._replace(start=cut, after=(*span.after, time)),
        )

    def parts(
        self, span: Span, expressions: Sequence[Expr], smooth: int = 0
    ) -> list[tuple[Span, list[Expr]]]:
        """Return the parts of a span in order, each with the formulas that hold in it.

        A jump in one of the last `smooth` expressions leaves the model's slopes as they are.
        """
        if (count := _count_changes(expressions)) > MAX_CHANGES:
            raise ModelError(
                f"changes its formula at {count} times, and the limit is {MAX_CHANGES}. The work"
                " grows with the cube of that number. Fit a smooth curve, or use fewer steps."
            )
        found: list[tuple[Span, list[Expr]]] = []
        for part in self._parts(span, list(map(self._with_choices, expressions)), smooth):
            found.append(part)
            if len(found) > MAX_PARTS:
                raise ModelError(
                    f"changes its formula in more than {MAX_PARTS} ways. Nest the Expr_if, each in"
                    " the ELSE of the one before, so that their order is known."
                )
        return found

    def _clipped(self, time: Expr, span: Span, is_smooth: bool) -> Expr:
        """Return the time, or the nearest end of the span if it lies outside.

        A case never compares the time with an end that was itself clipped. Those two can be equal
        over a whole range of plans, where the condition would bind and have no slope.
        """
        if span.whole and not is_smooth:
            cut = self._clipped(time, span.whole, is_smooth)
            if len(span.after) > len(span.whole.after):
                early, late, end = time, span.after[-1], span.start
            else:
                early, late, end = span.before[-1], time, span.end
            if self.in_order(late, early):
                return cut
            return _kink(early, late, end, cut)
        cut, choose = time, partial(_if, Breakpoint) if is_smooth else _kink
        if not self.in_order(time, span.end):
            cut = choose(time, span.end, cut, span.end)
        if not self.in_order(span.start, time):
            cut = choose(span.start, time, cut, span.start)
        return cut

    def _parts(
        self, span: Span, formulas: list[Expr], smooth: int
    ) -> Iterator[tuple[Span, list[Expr]]]:
        choices = (
            (i, choice) for i, each in enumerate(formulas) for choice in _choices(each, self.t)
        )
        place, choice = next(choices, (0, None))
        if choice is None:
            yield span, formulas
            return
        condition = choice.arg(0)
        time, holds_before = self._change(condition)
        is_smooth = isinstance(choice, Breakpoint) or place >= len(formulas) - smooth
        sides = zip(
            self.split(span, time, is_smooth), (holds_before, not holds_before), strict=True
        )
        for part, holds in sides:
            if part is not None:
                yield from self._parts(
                    part, [_given(f, condition, holds) for f in formulas], smooth
                )

    def _change(self, condition: Any) -> tuple[Expr, bool]:
        """Return the time at which an inequality changes, and whether it holds before that."""
        if id(condition) not in self._changes:
            self._changes[id(condition)] = condition, self._solved(*condition.args)
        return self._changes[id(condition)][1]

    def _solved(self, left: Expr, right: Expr) -> tuple[Expr, bool]:
        for this, other, is_left in ((left, right, True), (right, left, False)):
            if this is self.t and not varies(other):
                return other, is_left
        line = linear_in(left - right, self.t)
        if line is None or any(map(varies, line)):
            raise ModelError(
                f"changes its formula where {left} = {right}, and that time cannot be worked out."
                " Compare the time itself, as in pyo.Expr_if(c.t <= 0.2, ..., ...)."
            )
        intercept, slope = line
        for rises in (True, False):
            if sign(slope if rises else difference(0, slope)) is Sign.POSITIVE:
                return _quotient(intercept, slope), rises
        if is_decided(slope):
            raise ModelError(
                f"changes its formula where {left} = {right}, which may never happen. Compare the"
                " time itself, or keep the decisions that multiply it above 0."
            )
        if (value := pyo.value(slope)) == 0:  # it holds throughout, or never
            return 0, bool(pyo.value(intercept) > 0)
        return _quotient(intercept, slope), value > 0

    def _with_choices(self, expression: Expr) -> Expr:
        """Return the expression with each choice in time as an `Expr_if` on one inequality."""

        def restated(node: Any) -> Expr | None:
            if id(node) not in self._as_choices:
                if not (_is_piecewise(node) and varies(node)):
                    return None
                operands = [self._with_choices(operand) for operand in node.args]
                self._as_choices[id(node)] = node, _as_choice(node, operands)
            return self._as_choices[id(node)][1]

        return replaced(expression, restated)


def highest(values: Sequence[Expr]) -> Expr:
    """Return the largest of some values. Unlike `maximum`, it does not split the model."""
    if len(values) == 1:
        return values[0]
    a, b = highest(values[: len(values) // 2]), highest(values[len(values) // 2 :])
    return _if(Breakpoint, a, b, b, a)


def either_way(slope: Expr, falling: Expr, rising: Expr) -> Expr:
    """Return one of two ways to compute a smooth formula, by the sign of a slope."""
    if is_non_negative((-1, slope)):
        return falling
    return rising if is_non_negative((1, slope)) else _if(Breakpoint, slope, 0, falling, rising)


def choice_by_order(early: Expr, late: Expr, then: Expr, otherwise: Expr) -> Expr:
    """Return `then` if `early <= late`, and else `otherwise`. Each is a case of the model."""
    return _if(nodes.Expr_ifExpression, early, late, then, otherwise)


def _if(kind: type, low: Expr, high: Expr, then: Expr, otherwise: Expr) -> Expr:
    """Return `then` if `low <= high`, and else `otherwise`."""
    if is_number(low) and is_number(high):
        return then if low <= high else otherwise
    return kind((nodes.InequalityExpression((low, high), False), then, otherwise))


def _kink(low: Expr, high: Expr, then: Expr, otherwise: Expr) -> Expr:
    """Return `then` if `low <= high`, and else `otherwise`, where the two agree at a tie.

    A tie between a given time and a decided one always counts as the given one coming first.
    Otherwise `t1 <= 0.2` in one integral and `0.2 <= t1` in another would make a case of no width.
    """
    if is_decided(low) and not is_decided(high):
        low, high, then, otherwise = high, low, otherwise, then
    return _if(nodes.Expr_ifExpression, low, high, then, otherwise)


def _quotient(intercept: Expr, slope: Expr) -> Expr:
    """Return the root of a line."""
    if is_number(slope):
        return difference(0, intercept) / slope if sign(slope) else intercept / -slope
    return -intercept / slope


def _is_piecewise(node: Any) -> bool:
    kinds = nodes.Expr_ifExpression | MaxExpression | MinExpression | nodes.AbsExpression
    return isinstance(node, kinds) and not isinstance(node, SmoothIf)


def _count_changes(expressions: Sequence[Expr]) -> int:
    """Return how many distinct conditions, maxima and the like depend on the time."""
    choices = filter(_is_piecewise, nodes_in(*expressions))
    deciding = (
        each.arg(0) if isinstance(each, nodes.Expr_ifExpression) else each for each in choices
    )
    return len({id(each) for each in deciding if varies(each)})


def _as_choice(node: Any, operands: list[Expr]) -> Expr:
    """Restate one piecewise node. Only an `Expr_if` can jump, so the others become breakpoints."""
    if isinstance(node, nodes.AbsExpression):
        return _if(Breakpoint, 0, operands[0], operands[0], -operands[0])
    if isinstance(node, MaxExpression):
        return reduce(lambda a, b: _if(Breakpoint, a, b, b, a), operands)
    if isinstance(node, MinExpression):
        return reduce(lambda a, b: _if(Breakpoint, a, b, a, b), operands)
    return _choice(type(node), *operands)


def _choice(kind: type, condition: Any, then: Expr, otherwise: Expr) -> Expr:
    """Return `Expr_if(condition, then, otherwise)`, with one inequality in time at each level."""
    if not varies(condition) or isinstance(condition, nodes.InequalityExpression):
        return kind((condition, then, otherwise))
    parts: Any = condition.args if condition.is_expression_type() else ()
    if isinstance(condition, nodes.RangedExpression):
        low, middle, high = parts
        return _if(kind, low, middle, _if(kind, middle, high, then, otherwise), otherwise)
    if isinstance(condition, nodes.NotExpression):
        return _choice(kind, parts[0], otherwise, then)
    if isinstance(condition, nodes.AndExpression):
        return reduce(lambda rest, each: _choice(kind, each, rest, otherwise), parts[::-1], then)
    if isinstance(condition, nodes.OrExpression):
        return reduce(lambda rest, each: _choice(kind, each, then, rest), parts[::-1], otherwise)
    raise ModelError(f"has the condition {condition}. Use an inequality, such as c.t <= 0.2.")


def is_on_level(node: Any, t: Any) -> bool:
    """Return whether a node is a choice that a level makes, and not the time alone."""
    parts = nodes_in(node.arg(0)) if _is_piecewise(node) else ()
    return any(isinstance(part, Running) and part is not t for part in parts)


def _choices(expression: Expr, t: Any) -> Iterator[Any]:
    """Yield the choices in time, from the outermost, but each after those in its own condition."""
    if not any(_is_piecewise(node) for node in nodes_in(expression, through_names=False)):
        return
    if _is_piecewise(expression) and varies(expression.arg(0)) and not is_on_level(expression, t):
        yield from _choices(expression.arg(0), t)
        yield expression
    elif unnamed(expression) is expression and varies(expression):
        for operand in arguments_of(expression):
            yield from _choices(operand, t)


def _given(expression: Expr, condition: Any, holds: bool) -> Expr:
    """Return the expression where the condition is known to hold, or known not to."""

    def taken(node: Any) -> Expr | None:
        if isinstance(node, nodes.Expr_ifExpression) and node.arg(0) is condition:
            return _given(node.arg(1 if holds else 2), condition, holds)
        return None

    return replaced(expression, taken)
