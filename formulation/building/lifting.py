"""Finds the rules of the data that extensions have switched off, and lets the model do without."""

import pyomo.environ as pyo

from formulation.components.strict import ParameterVar
from formulation.cycle.restating import is_in_force
from formulation.inputs.rules import RULES
from formulation.regions import BOUNDS


def lifted_in(m: pyo.ConcreteModel) -> frozenset[str]:
    """Return the names of the rules that extensions have deactivated, removed or restated."""
    return frozenset(rule.name for rule in RULES if not is_in_force(m, f"rule.{rule.name}"))


def left_to_the_solver(m: pyo.ConcreteModel) -> frozenset[str]:
    """Return the names of the rules that restrict a freed parameter, and so the plan alone."""
    variables = m.component_objects(pyo.Var, descend_into=False)
    freed = {v.symbol for v in variables if isinstance(v, ParameterVar) and not v.fixed}
    return frozenset(rule.name for rule in RULES if freed.intersection(rule.symbols))


def allow_long_credit(m: pyo.ConcreteModel) -> list[str]:
    """Keep the regions apart where N > M, and return the quantities that then need restating.

    The paper's regions 4 to 7 have t1 <= N, and rely on N <= M for t1 <= M. Its region 1 likewise
    relies on it for N <= t1, and Eq. (15) for a time between N and M.
    """
    if not any(m.region.component(name) is not None for name in ("t1_below_N", "T_below_N")):
        return ["paid_before_M", "held_until_N"]
    if m.region.component("t1_below_M") is None:
        m.region.t1_below_M = pyo.Constraint(expr=BOUNDS["t1_below_M"](m), doc="Eq. (17)")
    return ["paid_before_M"]
