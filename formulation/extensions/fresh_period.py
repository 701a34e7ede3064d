"""The product does not decay until fresh_time into the cycle."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter


@parameter("fresh_time", "time_without_decay", unit="time", latex="t_{d}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    c.decay.expr *= pyo.Expr_if(c.t <= m.fresh_time, 0, 1)
