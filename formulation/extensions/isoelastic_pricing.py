"""Decide the selling price, where demand has a constant elasticity."""

import pyomo.environ as pyo

from formulation import parameter


@parameter("demand_scale", "demand_at_price_one", unit="units/time", domain="positive", latex="a")
@parameter(
    "demand_elasticity", "price_elasticity", unit="1", domain="positive", latex=r"\varepsilon"
)
def extend(m: pyo.ConcreteModel) -> None:
    m.s.unfix()
    m.D.unfix()  # the model's own rules keep it above 0 and within good output
    m.demand_curve = pyo.Constraint(expr=m.D == m.demand_scale * m.s**-m.demand_elasticity)
