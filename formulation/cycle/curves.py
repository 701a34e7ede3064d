"""The differential equations of the cycle, and their solutions in terms of the decisions.

material     I_m' = -r P - material_decay I_m       I_m(t1) = 0
goods        I'   = supply - demand - decay I       I(t0) = I(t2) = 0
defectives   J'   = defective_share P - rework      J(0) = 0
backlog      B'   = waiting_share demand from t2 to T, and demand - supply from 0 to t0
"""

from functools import cached_property
from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from formulation.calculus.algebra import (
    contains,
    is_zero,
    linear_in,
    product,
    substituted,
    total,
    unnamed,
)
from formulation.calculus.flows import Curve, Flow
from formulation.calculus.spans import Fact, Span, Timeline, highest
from formulation.components.trees import is_decided
from formulation.cycle.block import Cycle, Integral
from formulation.decay import Expr
from formulation.errors import ModelError


class Curves:
    """The solutions for a cycle whose rates are final."""

    def __init__(self, c: Cycle) -> None:
        self.c, self.m = c, (m := c.model())
        self.has_shortage = c.t2.is_changed
        self.t0: Expr = c.t0 if self.has_shortage else 0
        self.t2: Expr = c.t2 if self.has_shortage else m.T
        self.times = (0, self.t0, m.t1, self.t2, m.T)
        facts = [Fact(*pair) for pair in combinations(self.times[1:], 2)]
        facts += [] if self.has_shortage else [Fact(c.t0, 0)]
        facts += [fact for fact in _known_orders(m) if c._trusts_constraints or not fact.sources]
        self.timeline = Timeline(c.t, facts)
        c._relied_on = self.timeline.sources_used

    def span(self, start: Expr, end: Expr) -> Span:
        """Return the span between two of the `times`."""
        places = [next(i for i, t in enumerate(self.times) if t is each) for each in (start, end)]
        return Span(start, end, self.times[: places[0] + 1], self.times[places[1] :])

    def plain(self, start: Expr, end: Expr) -> Curve:
        """Return a curve at zero, over which anything can be integrated that has no stock in it."""
        return self._curve(self.c.stock).extend(self.span(start, end), source=0, first=0)

    @cached_property
    def demand(self) -> tuple[Expr, Expr]:
        """The demand at a stock of zero, and what each unit in stock adds to it."""
        line = linear_in(self.c.demand, self.c.stock)
        assert line is not None  # see checks.py
        return line

    @cached_property
    def goods(self) -> Curve:
        c, m, (at_zero, per_unit) = self.c, self.m, self.demand
        curve = self._curve(c.stock)
        for span in (self.span(self.t0, m.t1), self.span(m.t1, self.t2)):
            rates = [c.supply, at_zero, per_unit, c.decay]
            for part, (supply, demand, *losses) in self.timeline.parts(span, rates, seams=2):
                source, loss = _net(supply) - demand, total(map(_net, losses))
                curve.extend(part, source, loss, first=None if curve.flows else 0)
        return curve

    @property
    def left_over(self) -> Expr:
        """What Eq. (8) sets to zero: the stock at t2, or when the last supply or demand ends.

        Decay alone never empties a stock, though on a long cycle it would underflow.
        """
        moved = [flow for flow in self.goods.flows if not is_zero(flow.source)]
        return (moved or self.goods.flows)[-1].last

    @cached_property
    def supplied(self) -> list[Flow]:
        """The flows of `goods` that have some supply. In the others, the stock can only fall."""
        parts = self.goods.parts(self.c.supply)
        return [flow for flow, supply in parts if not is_zero(_net(supply))]

    @cached_property
    def peak_stock(self) -> Expr:
        peaks = [f.last if f.is_steady else f.largest(self.c.stock) for f in self.supplied]
        return highest(peaks or [0])

    @cached_property
    def stockout(self) -> Curve:
        """The backlog from t2 to T."""
        c = self.c
        waiting = c.waiting_share * self.demand[0]
        return self._curve(c.backlog).extend(self.span(self.t2, self.m.T), waiting, first=0)

    @cached_property
    def surplus(self) -> list[tuple[Span, Expr]]:
        """The supply less the demand at a stock of zero, in each part of the run."""
        parts = self.timeline.parts(self.span(0, self.m.t1), [self.c.supply, self.demand[0]])
        return [(span, _net(supply) - demand) for span, (supply, demand) in parts]

    @cached_property
    def clearing(self) -> Curve:
        """The backlog from 0 to t0."""
        c, span = self.c, self.span(0, self.t0)
        curve = self._curve(c.backlog)
        for part, (supply, demand) in self.timeline.parts(span, [c.supply, self.demand[0]]):
            first = None if curve.flows else self.stockout.last
            curve.extend(part, demand - _net(supply), first=first)
        return curve

    @cached_property
    def clearing_time(self) -> Expr | None:
        """The formula for t0, or None if t0 must be a decision.

        There is one if the surplus is linear in time. But it divides by the surplus, so it is of no
        use if a decision, such as the price, can bring that to zero.
        """
        if not self.has_shortage:
            return 0
        if len(self.surplus) > 1 or (line := linear_in(self.surplus[0][1], self.c.t)) is None:
            return None
        backlog, (surplus, trend) = self.stockout.last, line
        if is_decided(surplus):
            return None
        if is_zero(trend):
            return backlog / surplus
        return 2 * backlog / (surplus + pyo.sqrt(surplus**2 + 2 * trend * backlog))

    @cached_property
    def defectives(self) -> Curve:
        """At t1, the defectives that will not be reworked are disposed of."""
        c, m = self.c, self.m
        curve = self._curve(c.defectives)
        curve.extend(self.span(0, m.t1), c.defective_share * m.P - c.rework, first=0)
        waiting = self.plain(m.t1, m.T).integral(c.rework)
        for part, (rework,) in self.timeline.parts(self.span(m.t1, m.T), [c.rework]):
            curve.extend(part, -_net(rework), first=waiting)
            waiting = None
        return curve

    @cached_property
    def q_m(self) -> Expr:
        """A unit that is used at t takes e^H units at the start, where H is the decay until t."""
        c, m = self.c, self.m
        decayed = self._curve(c.material).extend(self.span(0, m.t1), c.material_decay, first=0)
        return m.r * m.P * decayed.integral(pyo.exp(c.material))

    @cached_property
    def material(self) -> Curve:
        c, m = self.c, self.m
        curve = self._curve(c.material)
        curve.extend(self.span(0, m.t1), -m.r * m.P, c.material_decay, first=c.q_m)
        return curve.extend(self.span(m.t1, m.T), source=0, first=0)

    def value_of(self, integral: Integral) -> Expr:
        """Return the formula of an integral.

        The model's own integrands vanish where a limit meets the end of a curve, so its limits are
        seams.
        """
        c, integrand = self.c, integral.integrand
        levels = [
            y for y in (c.stock, c.backlog, c.material, c.defectives) if contains(integrand, y)
        ]
        if any(y is c.material or y is c.defectives for y in levels):
            if len(levels) > 1:
                raise ModelError(
                    f"has both {levels[0].name} and {levels[1].name}. Write one integral for each."
                )
            pairs = [(self.material if levels[0] is c.material else self.defectives, integrand)]
        elif levels:
            pairs = [(self.goods, substituted(integrand, (c.backlog, 0)))]
            if self.has_shortage:
                short = substituted(integrand, (c.stock, 0))
                pairs += [(self.clearing, short), (self.stockout, short)]
        else:
            pairs = [(self.plain(0, self.m.T), integrand)]
        is_seam = not integral._is_users
        return total(
            product(curve.integral(formula, *integral.limits, is_seam=is_seam))
            for curve, formula in pairs
        )

    def _curve(self, level: Any) -> Curve:
        return Curve(self.timeline, level)


def _net(rate: Expr) -> Expr:
    """Return a rate without the terms that are zero, as `rework` is unless it has been set."""
    if isinstance(rate, pyo.expr.SumExpression):
        return total(map(_net, rate.args))
    return 0 if is_zero(unnamed(rate)) else rate


def _known_orders(m: pyo.ConcreteModel) -> list[Fact]:
    """Return the sides of each inequality, and what follows from two such as N <= M and M <= t1.

    The sources of a fact are the constraints behind it, apart from the region's and the rules.
    """
    facts: list[Fact] = []
    for constraint in m.component_data_objects(pyo.Constraint, active=True):
        if not constraint.equality:
            is_added = constraint.parent_block() not in (m.region, m.rule)
            sides = (side for side in constraint.expr.args if side is not None)
            facts += [Fact(*pair, (constraint.name,) * is_added) for pair in combinations(sides, 2)]
    pairs = ((a, b) for a in facts for b in facts if a.late is b.early)
    return facts + [Fact(a.early, b.late, a.sources + b.sources) for a, b in pairs]
