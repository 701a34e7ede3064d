"""Spend on preservation, which slows the decay of the product."""

import pyomo.environ as pyo

from formulation import after_rates, parameter, symbol


@parameter("preservation_rate", "preservation_per_spend", unit="time/money", latex="u")
def extend(m: pyo.ConcreteModel) -> None:
    m.preservation_spend = pyo.Var(
        domain=pyo.NonNegativeReals, doc="Spent on preservation [money/time]"
    )
    symbol(m.preservation_spend, r"\xi")
    m.spending.preservation = pyo.Expression(expr=m.preservation_spend)
    slowed = pyo.exp(-m.preservation_rate * m.preservation_spend)
    m.theta_f.unfix()
    m.slowed_decay = pyo.Constraint(expr=m.theta_f == m.given.theta_f * slowed)

    def slow_any_decay(c: pyo.Block) -> None:
        """Another extension may state a decay that is not, or not only, a multiple of theta_f."""
        c.decay.expr = slowed * c.replaced(c.decay.expr, m.theta_f, m.given.theta_f)

    after_rates(m, slow_any_decay)
