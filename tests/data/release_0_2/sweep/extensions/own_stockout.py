"""A stock-out as a user of release 0.2 could write it, with a whole number and a disjunction."""

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from formulation import cycle_of


def extend(m):
    c = cycle_of(m)
    c.t2.expr = 0.9 * m.T
    c.waiting_share.expr = 0.95
    m.goods = pyo.Var(domain=pyo.Integers, bounds=(2, 5), doc="Pallets in an order")
    m.material = pyo.Constraint(expr=m.q_m <= 450 * m.goods)
    m.discount_rate = pyo.Param(initialize=0.1, mutable=True)
    m.cases = Disjunction(expr=[[m.T <= 0.7], [m.T >= 1.2]])
    m.cost.pallets = pyo.Expression(expr=10 * m.goods)
    m.cost.waiting = pyo.Expression(expr=(3 + m.discount_rate) * c.integral(c.backlog))
