"""Put what does not fit into a rented warehouse, which is emptied first."""

import pyomo.environ as pyo

from formulation import Stock, cycle_of, maximum, parameter, symbol


@parameter("own_capacity", "capacity_of_own_warehouse", unit="units", domain="positive", latex="W")
@parameter("rented_holding_cost", "holding_cost_when_rented", unit="money/unit/time", latex="h_{r}")
@parameter("rented_decay", "decay_rate_when_rented", unit="1/time", latex=r"\theta_{r}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    # A full own warehouse only decays while it waits. Any stock beyond that is in the rented one.
    c.untouched = Stock(0, c.t2, first=m.own_capacity, doc="The own warehouse, if unused [units]")
    symbol(c.untouched, "I_{w}")
    c.untouched.rate.expr = -c.decay * c.untouched
    c.rented = pyo.Expression(
        expr=maximum(c.stock - c.untouched, 0), doc="Stock in the rented warehouse [units]"
    )
    symbol(c.rented, "I_{r}")
    c.stock.rate.expr += (c.decay - m.rented_decay) * c.rented
    m.cost.rented_holding = pyo.Expression(
        expr=(m.rented_holding_cost - m.h1) * c.integral(c.rented), doc="Renting, beyond h1"
    )
    m.rented = pyo.Expression(
        expr=maximum(c.stock.at(0) - m.own_capacity, 0), doc="Units put into rented space [units]"
    )
    symbol(m.rented, "Q_{r}")
    c.draw("own", c.stock - c.rented, beside="goods")
    c.draw("rented", c.rented, beside="goods")
