"""Decide the customers' credit N, which may exceed M. It raises demand, and also defaults."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter


@parameter("credit_effect", "growth_of_demand_with_credit", unit="1/time", latex="a_{N}")
@parameter("default_rate", "growth_of_default_with_credit", unit="1/time", latex="b_{N}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    m.N.unfix()
    if hasattr(m.rule, "credit_periods"):  # the retailer's N may exceed M as it is
        m.rule.credit_periods.deactivate()
    c.base_demand.expr *= pyo.exp(m.credit_effect * m.N)  # in place of D
    m.income.sales.expr *= pyo.exp(-m.default_rate * m.N)
