"""Gathers what is known of the order of times, so that no span is cut without need."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression

from formulation.calculus.algebra import unnamed
from formulation.calculus.signs import is_non_negative, leaf_key
from formulation.calculus.spans import Fact
from formulation.components.outline import outline_of
from formulation.components.trees import is_number
from formulation.decay import Expr
from formulation.stocks.cycle import Cycle


def trusted_constraints(c: Cycle) -> Iterator[tuple[Any, tuple[str, ...]]]:
    """Yield each constraint that the curves may rely on, with its name unless it is structural."""
    m = c.parent_block()
    for constraint in m.component_data_objects(pyo.Constraint, active=True):
        if outline_of(m).is_structural(name := constraint.name):
            yield constraint, ()
        elif c._trusts_constraints:
            yield constraint, (name,)


def stated_orders(c: Cycle) -> list[Fact]:
    """Return what the inequalities say, and what the form of each stock's ends shows."""
    facts = []
    for constraint, sources in trusted_constraints(c):
        if not constraint.equality:
            sides = (side for side in constraint.expr.args if side is not None)
            facts += [Fact(*pair, sources) for pair in pairwise(sides)]
    for equation in c.equations():
        for time in map(unnamed, (equation.start, equation.end)):
            if isinstance(time, DivisionExpression) and _is_at_least_one(time.arg(1)):
                facts += [Fact(time, time.arg(0))] * is_non_negative((1, time.arg(0)))
    return facts


def span_orders(c: Cycle) -> list[Fact]:
    """Return that each span starts at 0 or later, and does not end before it starts."""
    spans = (map(unnamed, (0, each.start, each.end)) for each in c.equations())
    return [Fact(*pair) for span in spans for pair in pairwise(span)]


def with_consequences(facts: Iterable[Fact]) -> list[Fact]:
    """Return the facts, and each that follows from a chain such as N <= M and M <= t1."""
    later = defaultdict(list)
    for fact in sorted(facts, key=lambda fact: len(fact.sources)):
        later[_key(fact.early)].append(fact)
    known: list[Fact] = []
    for own in later.values():
        reached: dict[Hashable, Fact] = {}
        waiting = own.copy()
        for fact in waiting:
            best = reached.get(key := _key(fact.late))
            if best is None or len(fact.sources) < len(best.sources):
                reached[key] = fact
                steps = later.get(key, ())
                waiting += [Fact(fact.early, s.late, fact.sources + s.sources) for s in steps]
        known += reached.values()
    return known


def _key(time: Expr) -> Hashable:
    return leaf_key(unnamed(time))


def _is_at_least_one(divisor: Expr) -> bool:
    least: Any = getattr(divisor, "lower", None)
    return (is_number(least) and not least < 1) or is_non_negative((1, divisor), (-1, 1))
