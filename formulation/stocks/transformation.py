"""Turns the declared stocks of a model into algebra: closed forms, or else numerical rules.

It can be applied again, and then replaces all that it has made before.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import InequalityExpression

from formulation.calculus.algebra import changed
from formulation.calculus.spans import Fact, Timeline
from formulation.components.outline import outline_of
from formulation.components.trees import nodes_in
from formulation.decay import Expr
from formulation.stocks.checks import check_circles, check_declarations, check_results, explained
from formulation.stocks.curves import Curves
from formulation.stocks.cycle import Cycle, declared_cycle
from formulation.stocks.limits import ROOM, Limits
from formulation.stocks.orders import span_orders, stated_orders, with_consequences
from formulation.stocks.parts import Derived, Instant, Integral, Level, Peak, Quantity

_OWN_RULES = ("span_in_order", "no_negative_stock")


def solve_stocks(c: Cycle) -> None:
    """Give each quantity its formula, and add the constraints that keep the stocks in range.

    Raises `ModelError` for what cannot be solved.
    """
    m, c._solve_again, c._relied_on = c.parent_block(), None, set()
    _undo(c)
    for step in (check_circles, _derive, check_circles, *c._completions):
        step(c)
    check_declarations(c)

    curves = curves_of(c, stated := stated_orders(c))
    _assign(curves, {Integral: curves.integral, Level: curves.level, Instant: curves.instant})

    limits = Limits(curves)
    for constraint in (each for each in _range_constraints(m) if each.active):
        with explained(c, curves.timeline, constraint):
            rows = [0 <= row for each in constraint._ranges for row in limits.of_range(each)]
        _restate(constraint, rows)
    spans = list(_unsure_spans(c, stated))
    stocks = [0 <= row for row in limits.of_stocks()]
    _assign(curves, {Peak: limits.peak})
    _add_rules(m, dict(zip(_OWN_RULES, (spans, stocks), strict=True)))

    check_results(m)
    c._relied_on |= curves.timeline.sources_used
    c._solve_again = solve_stocks


def curves_of(c: Cycle, stated: Iterable[Fact]) -> Curves:
    """Return the solutions of a cycle's equations, given the stated order of its times."""
    return Curves(c, with_consequences([*stated, *span_orders(c)]))


def relied_on(m: pyo.ConcreteModel) -> set[str]:
    """Return the names of the added constraints without which the formulas would be wrong.

    With `T <= 0.5`, for one, they leave out what a rate does after 0.5.
    """
    return set() if (c := declared_cycle(m)) is None else c._relied_on


def distrust_constraints(m: pyo.ConcreteModel) -> None:
    """Solve the stocks again, with formulas that also hold where an added constraint is broken."""
    if relied_on(m) and (c := declared_cycle(m)) is not None:
        c._trusts_constraints = False
        solve_stocks(c)


def is_generated(constraint: Any) -> bool:
    """Return whether the transformation has written the rows of this constraint."""
    return hasattr(constraint.parent_component(), "_ranges")


def _undo(c: Cycle) -> None:
    for quantity in c.parts(Quantity):
        c.forget(quantity)
    for constraint in _range_constraints(c.parent_block()):
        if not constraint._ranges:
            constraint.parent_block().del_component(constraint)
        elif len(constraint):
            _restate(constraint, [])


def _derive(c: Cycle) -> None:
    for part in c.parts(Derived):
        part.expr = changed(*part._recipe)


def _assign(curves: Curves, finders: dict[type, Any]) -> None:
    """All formulas are found before any is set, so none is searched for the time or a stock."""
    c, found = curves.c, []
    for equation in c.equations():
        with explained(c, curves.timeline, equation.rate):
            curves.of(equation)
    for quantity in (each for each in c.parts(Quantity) if type(each) in finders):
        with explained(c, curves.timeline, quantity):
            found.append((quantity, finders[type(quantity)](quantity)))
    has_feedback = any(isinstance(node, Quantity) for node in nodes_in(*c.rates()))
    for quantity, formula in found:
        quantity.expr = formula
    if has_feedback:
        check_circles(c)


def _unsure_spans(c: Cycle, stated: Iterable[Fact]) -> Iterator[Expr]:
    """Yield a relation for each order of a span's ends that nothing else ensures."""
    known = list(stated)
    timeline = Timeline(c.t, with_consequences(known))
    for early, late, _ in sorted(span_orders(c), key=lambda fact: isinstance(fact.early, int)):
        if not (timeline.in_order(early, late) or timeline.in_order(early, ROOM * late)):
            yield InequalityExpression((early, late), False)
            known.append(Fact(early, late))
            timeline = Timeline(c.t, with_consequences(known))


def _range_constraints(m: pyo.ConcreteModel) -> list[Any]:
    """Return the generated constraints, without those of a copy that has a cycle of its own."""
    found: list[Any] = []
    blocks = [m]
    for block in blocks:
        found += filter(is_generated, block.component_objects(pyo.Constraint, descend_into=False))
        inner = block.component_data_objects(pyo.Block, descend_into=False)
        blocks += (each for each in inner if declared_cycle(each) is None)
    return found


def _restate(old: Any, rows: list[Any]) -> None:
    """Put a constraint with these rows in the place of a generated one."""
    if rows or len(old):
        block, name, new = old.parent_block(), old.local_name, _constraint(rows)
        new.doc, new._ranges, new._place = old.doc, old._ranges, getattr(old, "_place", "")
        block.del_component(old)
        block.add_component(name, new)
        if not old.active:
            new.deactivate()


def _add_rules(m: pyo.ConcreteModel, rules: dict[str, list[Any]]) -> None:
    """Add constraints to the model's rules. Generated ones hold even if that block is off."""
    name = outline_of(m).rules
    for rule, rows in rules.items():
        if rows:
            if m.component(name) is None:
                m.add_component(name, pyo.Block())
            m.component(name).add_component(rule, constraint := _constraint(rows))
            constraint._ranges = ()
    if (block := m.component(name)) is not None and not block.active:
        block.activate()
        for constraint in block.component_objects(pyo.Constraint):
            if not is_generated(constraint):
                constraint.deactivate()


def _constraint(rows: list[Any]) -> Any:
    """A relation between numbers is a plain truth value, which Pyomo has its own words for."""
    rows = [
        InequalityExpression((int(not r), 0), False) if isinstance(r, bool) else r for r in rows
    ]
    if len(rows) == 1:
        return pyo.Constraint(expr=rows[0])
    return pyo.Constraint(range(1, len(rows) + 1), rule=dict(enumerate(rows, start=1)))
