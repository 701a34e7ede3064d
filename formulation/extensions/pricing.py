"""Decide the selling price, where demand falls in a straight line as the price rises."""

import pyomo.environ as pyo

from formulation import parameter


@parameter(
    "demand_intercept", "demand_at_price_zero", unit="units/time", domain="positive", latex="a"
)
@parameter(
    "demand_slope", "demand_lost_per_price", unit="units^2/time/money", domain="positive", latex="b"
)
def extend(m: pyo.ConcreteModel) -> None:
    m.s.unfix()
    m.D.unfix()  # the model's own rules keep it above 0 and within good output
    m.demand_curve = pyo.Constraint(expr=m.D == m.demand_intercept - m.demand_slope * m.s)
