"""Finds the rules of the data, such as `N <= M`, that extensions have switched off."""

import pyomo.environ as pyo

from formulation.components.outline import outline_of
from formulation.components.strict import ParameterVar
from formulation.inputs.rules import Rule


def note_rules(m: pyo.ConcreteModel, rules: tuple[Rule, ...]) -> None:
    """Remember how the model states these rules, before any extension has changed it."""
    stated = ((rule, m.find_component(f"{outline_of(m).rules}.{rule.name}")) for rule in rules)
    m._formulation_rules = [(rule, None if part is None else part.expr) for rule, part in stated]


def rules_in_force(m: pyo.ConcreteModel) -> list[Rule]:
    """Return the rules whose constraints are active, and as the model has stated them."""
    kept = []
    for rule, relation in m._formulation_rules:
        part = m.find_component(f"{outline_of(m).rules}.{rule.name}")
        is_active = part is not None and part.active and part.parent_block().active
        if is_active and not part.is_indexed() and part.expr is relation:
            kept.append(rule)
    return kept


def lifted_in(m: pyo.ConcreteModel) -> frozenset[str]:
    """Return the names of the rules that extensions have deactivated, removed or restated."""
    every = frozenset(rule.name for rule, _ in m._formulation_rules)
    return every - {rule.name for rule in rules_in_force(m)}


def left_to_the_solver(m: pyo.ConcreteModel) -> frozenset[str]:
    """Return the names of the rules that restrict a freed parameter, and so the plan alone."""
    variables = m.component_objects(pyo.Var, descend_into=False)
    freed = {v.symbol for v in variables if isinstance(v, ParameterVar) and not v.fixed}
    rules = (rule for rule, _ in m._formulation_rules)
    return frozenset(rule.name for rule in rules if freed.intersection(rule.symbols))
