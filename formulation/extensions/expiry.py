"""Decay is 1 / (shelf_life + expiry_margin - t), and the stock is gone by shelf_life."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter


@parameter("shelf_life", "time_until_expiry", unit="time", domain="positive", latex="m")
@parameter(
    "expiry_margin",
    "inverse_decay_at_expiry",
    unit="time",
    domain="positive",
    default=1,
    latex="m_{0}",
)
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    c.base_decay.expr = 1 / (m.shelf_life + m.expiry_margin - c.t)  # in place of theta_f
    m.expiry = pyo.Constraint(expr=c.t2 <= m.shelf_life)
