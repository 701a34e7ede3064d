"""Sell more while more is on display: demand gains stock_effect for each unit in stock."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter


@parameter("stock_effect", "demand_per_unit_in_stock", unit="1/time", latex="b_{I}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    c.demand.expr += m.stock_effect * c.stock
