"""An extension as a user of release 0.1 could write it, with everyday names of its own."""

import pyomo.environ as pyo

from formulation import parameter
from formulation.decay import F1


@parameter("rent", "rent_of_space", unit="money/unit/time")
def extend(m):
    m.t = pyo.Expression(expr=m.T - m.t1)
    m.rate = pyo.Param(initialize=2.0)
    m.stock = pyo.Expression(expr=m.D * F1(m.theta_f, m.t))
    m.cycle = pyo.Constraint(expr=m.T <= 0.7)
    m.cost.rent = pyo.Expression(expr=m.rent * m.stock * m.T / m.rate)
