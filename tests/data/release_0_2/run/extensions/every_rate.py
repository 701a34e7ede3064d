"""An extension as a user of release 0.2 could write it: every rate, and names of its own."""

import pyomo.environ as pyo

from formulation import F1, F2, after_rates, cycle_of, maximum, minimum, parameter


@parameter("discount_rate", "rate_of_discount", unit="1/time", default=0.04)
def extend(m):
    c = cycle_of(m)
    c.base_demand.expr = 0.9 * m.D
    c.demand.expr += 0.05 * c.stock
    c.base_decay.expr = 0.8 * m.theta_f
    c.decay.expr += 0.02 * c.t
    c.material_decay.expr *= 1.5
    c.defective_share.expr += 0.01 * c.t
    c.rework.expr = pyo.Expr_if(c.t <= m.t1, 100, 0)
    c.supply.expr += 50
    after_rates(m, lambda c: c.decay.set_value(0.9 * c.decay.expr))

    m.goods = pyo.Expression(expr=c.integral(c.stock, c.t0, c.t2), doc="Goods held")
    m.material = pyo.Expression(expr=c.integral(c.material), doc="Material held")
    m.stocks = pyo.Expression(expr=c.integral(c.defectives), doc="Defectives held")
    m.production = pyo.Expression(expr=c.integral(c.supply), doc="Units that arrive")
    m.deliveries = pyo.Expression(expr=c.integral(c.deliveries), doc="Units delivered")
    m.demand = pyo.Expression(expr=m.D * F1(m.theta_f, m.T), doc="Demand with its decay")
    m.decay = pyo.Expression(expr=m.D * F2(m.theta_f, m.T), doc="The area under that")
    m.cost.finance = pyo.Expression(expr=m.discount_rate * (m.c * m.goods + m.c_m * m.material))
    m.cost.handling = pyo.Expression(expr=0.01 * maximum(m.q_m, 100) + minimum(m.S, 10))
