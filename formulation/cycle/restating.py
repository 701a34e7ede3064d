"""Puts the curves of the stated rates into a model, in place of the paper's formulas."""

from collections.abc import Collection, Mapping
from typing import Any

import pyomo.environ as pyo

from formulation.calculus.algebra import replaced, substituted
from formulation.components.algebraic import BLOCKS
from formulation.components.marks import marks_of
from formulation.cycle.block import Cycle, stated_cycle
from formulation.cycle.checks import check_circles, check_rates, check_results, explained
from formulation.cycle.curves import Curves
from formulation.cycle.limits import first_surplus, limits_of
from formulation.decay import Expr

# The quantities of model.py that rest on a curve as a whole, with their names in the cycle.
_QUANTITIES = {
    **{name: name for name in ("q_m", "peak_stock", "goods_held")},
    **{name: name for name in ("defectives_held", "material_held")},
    "defectives": "defectives_made",
}
_OF_MATERIAL = {"q_m", "material_held", "held_after_M"}
_OF_DEFECTIVES = {"defectives_made", "defectives_held"}


def note_paper(m: pyo.ConcreteModel) -> None:
    """Remember the formulas and constraints of a model that no extension has changed yet."""
    marks = marks_of(m)
    for name, quantity in _QUANTITIES.items():
        if (part := m.component(name)) is not None:
            marks.parts[quantity] = part.expr
    for constraint in m.component_data_objects(pyo.Constraint):
        marks.relations[constraint.name] = constraint.expr


def is_in_force(m: pyo.ConcreteModel, name: str) -> bool:
    """Return whether the constraint of this name is active, and as model.py has stated it."""
    constraint = m.find_component(name)
    return (
        constraint is not None
        and not constraint.is_indexed()
        and constraint.active
        and constraint.parent_block().active
        and constraint.expr is marks_of(m).relations.get(name)
    )


def restate(m: pyo.ConcreteModel, only: Collection[str] | None = None) -> None:
    """Solve the cycle's equations, and have the model use the results.

    With `only`, just the quantities of those names are replaced, and no constraint is changed.
    Raises `ModelError` for rates that cannot be solved.
    """
    c = stated_cycle(m)
    assert c is not None
    _drop_own_rules(c)
    is_papers = not c.defective_share.is_changed
    with_share = substituted(m.good_rate, (m.lambda_, c.defective_share))
    c.good_output.expr = m.good_rate if is_papers else with_share
    check_circles(c)
    check_rates(c)

    followed = set(marks_of(m).parts) if only is None else set(only)
    if not c.material_decay.is_changed:
        followed -= _OF_MATERIAL
    if not (c.defective_share.is_changed or c.rework.is_changed):
        followed -= _OF_DEFECTIVES

    with explained(c):
        curves = Curves(c)
        t0, rules = _clearing_time(curves)
        formulas = [(c.t0, t0), (c.q_m, curves.q_m), (c.peak_stock, curves.peak_stock)]
        formulas += [(integral, curves.value_of(integral)) for integral in c.integrals()]
        limits, surplus = limits_of(curves), first_surplus(curves)
    for quantity, formula in formulas:
        quantity.expr = formula
    _replace_parts(m, {name: c.component(name) for name in followed})
    c._followed = {*getattr(c, "_followed", ()), *followed}
    if only is None:
        marks_of(m).has_rates = True
        _restate_rules(curves, surplus, rules | {n: [0 <= x for x in limits[n]] for n in limits})
    check_circles(c)
    check_results(c)


def _clearing_time(curves: Curves) -> tuple[Expr, dict[str, list[Any]]]:
    """Return t0, and the constraints that a shortage needs, by name."""
    c, m = curves.c, curves.m
    if not curves.has_shortage:
        return 0, {}
    rules = {"run_before_stockout": [m.t1 <= c.t2]}
    if curves.clearing_time is not None:
        return curves.clearing_time, rules | {"cleared_within_run": [c.t0 <= m.t1]}
    if not marks_of(m).is_built or m.component("clearing_share") is None:
        m.clearing_share = pyo.Var(
            bounds=(0, 1), initialize=0.1, doc="Share of the run that clears the backlog [1]"
        )
    return m.clearing_share * m.t1, rules | {"backlog_cleared": [curves.clearing.last == 0]}


def _replace_parts(m: pyo.ConcreteModel, quantities: Mapping[str, Any]) -> None:
    """Replace the paper's formula for each quantity, in every expression that has it."""
    new: dict[int, Expr] = {}
    for name, quantity in quantities.items():
        old = marks_of(m).parts[name]
        new[id(old)] = quantity
        if name in _QUANTITIES.values() and isinstance(old, pyo.expr.SumExpression):
            # Adding to a sum makes a new sum of the same terms, in which the old one is not found.
            first, *others = old.args
            new |= {id(first): quantity} | dict.fromkeys(map(id, others), 0)
    kinds = (pyo.Expression, pyo.Constraint, pyo.Objective)
    for part in m.component_data_objects(kinds, descend_into=BLOCKS):
        if part.parent_block() is not stated_cycle(m) and (old := part.expr) is not None:
            formula = replaced(old, lambda node: new.get(id(node)), enters=lambda named: False)
            if formula is not old:
                part.set_value(formula)


def _restate_rules(curves: Curves, surplus: Expr | None, rules: dict[str, list[Any]]) -> None:
    """Restate Eq. (8) and the rule that demand is met, and add the `rules` to the paper's."""
    c, m, relations = curves.c, curves.m, marks_of(curves.m).relations

    def restated(name: str, relation: Any) -> None:
        m.find_component(name).set_value(relation)
        relations[name] = m.find_component(name).expr

    if is_in_force(m, "stock_balance"):
        restated("stock_balance", curves.left_over == 0)
        m.stock_balance.doc = "Eq. (8): the stock lasts exactly as long as it is meant to"
    if not is_in_force(m, "rule.demand_met"):
        rules["stock_can_build"] = [] if surplus is None else [0 <= surplus]
    elif surplus is None:
        m.rule.demand_met.deactivate()
    elif any(rate.is_changed for rate in (c.base_demand, c.demand, c.supply, c.defective_share)):
        restated("rule.demand_met", pyo.expr.InequalityExpression((0, surplus), False))
    if not (curves.has_shortage or is_in_force(m, "rule.run_within_cycle")):
        rules["run_before_stockout"] = [m.t1 <= m.T]

    if not m.rule.active:  # the paper's rules stay off, but a stock still cannot be negative
        for constraint in m.rule.component_objects(pyo.Constraint):
            constraint.deactivate()
        m.rule._active = True
    for name, rows in rules.items():
        if rows:
            m.rule.add_component(name, _constraint(rows))
            c._own_rules.append(name)


def _constraint(rows: list[Any]) -> Any:
    """A relation between numbers is a plain truth value, which Pyomo has its own words for."""
    rows = [pyo.expr.InequalityExpression((1, 0), False) if row is False else row for row in rows]
    if len(rows) == 1:
        return pyo.Constraint(expr=rows[0])
    return pyo.Constraint(range(1, len(rows) + 1), rule=dict(enumerate(rows, start=1)))


def _drop_own_rules(c: Cycle) -> None:
    """Remove what an earlier call added, as it does when a rate of a finished model changes."""
    for name in getattr(c, "_own_rules", ()):
        c.model().rule.del_component(name)
    c._own_rules = []
