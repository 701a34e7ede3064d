"""Spend on preservation, which slows the decay of the product."""

import pyomo.environ as pyo

from formulation import parameter


@parameter("preservation_rate", "preservation_per_spend", unit="time/money")
def extend(m: pyo.ConcreteModel) -> None:
    m.preservation_spend = pyo.Var(
        domain=pyo.NonNegativeReals, doc="Spent on preservation [money/time]"
    )
    m.spending.preservation = pyo.Expression(expr=m.preservation_spend)
    m.theta_f.unfix()
    m.slowed_decay = pyo.Constraint(
        expr=m.theta_f == m.given.theta_f * pyo.exp(-m.preservation_rate * m.preservation_spend)
    )
