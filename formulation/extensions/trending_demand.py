"""Demand rises or falls in a straight line through each cycle, from D at its start."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter


@parameter("demand_trend", "change_of_demand", unit="units/time^2", domain="real", latex="b_{t}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    c.demand.expr += m.demand_trend * c.t
