"""The branches of each kind of piecewise expression. No two branches of one overlap."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from formulation.cases.case import Relation
from formulation.components.piecewise import Breakpoint
from formulation.components.trees import is_named
from formulation.decay import Expr

Conditions = list[Relation]  # all of which hold


class Branch(NamedTuple):
    """A piecewise expression equals `value` where the conditions hold."""

    conditions: Conditions
    value: Expr


def is_piecewise(node: Any, at_breakpoints: bool) -> bool:
    """Whether the node takes one of several formulas."""
    if isinstance(node, nodes.Expr_ifExpression):
        return (
            at_breakpoints
            if isinstance(node, Breakpoint)
            else not getattr(node, "is_smooth", False)
        )
    return isinstance(node, MaxExpression | MinExpression | nodes.AbsExpression)


def branches(node: Any, resolved: Callable[[Expr], Expr]) -> list[Branch]:
    """The branches of a piecewise node. `resolved` makes smooth each side that is compared."""
    if isinstance(node, nodes.Expr_ifExpression):
        condition, then, otherwise = node.args
        holds, fails = _ways(condition, resolved)
        return [*(Branch(way, then) for way in holds), *(Branch(way, otherwise) for way in fails)]
    values = [resolved(operand) for operand in node.args]
    if isinstance(node, nodes.AbsExpression):
        is_positive = Relation(0, "<=", values[0])
        return [Branch([is_positive], values[0]), Branch([is_positive.opposite()], -values[0])]

    def beats(i: int, j: int) -> Relation:
        """Of equal values the first is taken, as in Python's `max`."""
        low, high = (j, i) if isinstance(node, MaxExpression) else (i, j)
        return Relation(values[low], "<=" if i < j else "<", values[high])

    places = range(len(values))
    return [Branch([beats(i, j) for j in places if j != i], values[i]) for i in places]


def _ways(
    condition: Any, resolved: Callable[[Expr], Expr]
) -> tuple[list[Conditions], list[Conditions]]:
    """The ways in which a condition holds, and those in which it fails."""
    if is_named(condition):
        return _ways(condition.expr, resolved)
    if isinstance(condition, nodes.NotExpression):
        return _ways(condition.arg(0), resolved)[::-1]
    if isinstance(condition, nodes.AndExpression):
        return _all_of([_ways(part, resolved) for part in condition.args])
    if isinstance(condition, nodes.OrExpression):
        return _all_of([_ways(part, resolved)[::-1] for part in condition.args])[::-1]
    if isinstance(condition, nodes.InequalityExpression | nodes.RangedExpression):
        strict = condition.strict if isinstance(condition.strict, tuple) else (condition.strict,)
        pairs = zip(pairwise(map(resolved, condition.args)), strict, strict=True)
        parts = [Relation(a, "<" if is_strict else "<=", b) for (a, b), is_strict in pairs]
        return _all_of([([[part]], [[part.opposite()]]) for part in parts])
    if isinstance(condition, nodes.EqualityExpression):
        return _equal(*map(resolved, condition.args))
    return _equal(resolved(condition), 0)[::-1]  # a number counts as true unless it is zero


def _equal(a: Expr, b: Expr) -> tuple[list[Conditions], list[Conditions]]:
    return [[Relation(a, "==", b)]], [[Relation(a, "<", b)], [Relation(b, "<", a)]]


def _all_of(
    parts: list[tuple[list[Conditions], list[Conditions]]],
) -> tuple[list[Conditions], list[Conditions]]:
    """The ways of a conjunction. It fails at the first of its parts that fails."""
    holds: list[Conditions] = [[]]
    fails: list[Conditions] = []
    for part_holds, part_fails in parts:
        fails += [so_far + way for so_far in holds for way in part_fails]
        holds = [so_far + way for so_far in holds for way in part_holds]
    return holds, fails
