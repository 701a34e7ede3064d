"""Send each run to one buyer in equal shipments, and maximise the profit of both firms together."""

import pyomo.environ as pyo
from pyomo.environ import Expression

from formulation import ModelError, Stock, after_rates, cycle_of, parameter, symbol


@parameter("shipment_cost", "cost_of_a_shipment", unit="money", latex="C_{s}")
@parameter("buyer_holding_cost", "holding_cost_at_the_buyer", unit="money/unit/time", latex="h_{b}")
@parameter(
    "shipment_emissions", "emissions_of_a_shipment", unit="carbon", default=0, latex=r"\hat{C}_{s}"
)
@parameter(
    "max_shipments",
    "most_shipments_in_a_cycle",
    unit="1",
    domain="positive",
    default=50,
    latex=r"n_{\max}",
)
def extend(m: pyo.ConcreteModel) -> None:
    c, most = cycle_of(m), pyo.value(m.max_shipments)
    after_rates(m, check_rates)
    m.shipments = n = pyo.Var(domain=pyo.Integers, bounds=(1, most), doc="Shipments a cycle [1]")
    symbol(m.shipments, "n")
    c.shipment = Stock(0, m.T / n, last=0, doc="What the buyer has left of one shipment [units]")
    symbol(c.shipment, "I_{b}")
    c.shipment.rate.expr = -c.demand - c.decay * c.shipment
    m.shipment_size = q = Expression(expr=c.shipment.at(0), doc="One shipment [units]")
    symbol(m.shipment_size, "q")
    m.buyer_held = Expression(
        expr=n * c.integral(c.shipment), doc="Stock that the buyer holds in a cycle [units time]"
    )
    symbol(m.buyer_held, "H_{b}")
    m.cost.shipments = Expression(expr=n * m.shipment_cost, doc="Sending the shipments")
    m.cost.buyer_holding = Expression(
        expr=(m.buyer_holding_cost - m.h1) * m.buyer_held, doc="Holding at the buyer, beyond h1"
    )
    m.emitted.shipments = Expression(expr=n * m.shipment_emissions, doc="Sending the shipments")

    # The first shipment takes the time tau to make. The next two statements are tau <= T / n and
    # the stock that lasts the buyer for tau, with tau eliminated.
    surviving = c.good_output - c.decay * q
    m.first_shipment = pyo.Constraint(
        expr=c.demand <= surviving, doc="A shipment is made before the last one is used up"
    )
    m.opening_stock = opening = Expression(
        expr=c.demand * q / surviving, doc="The buyer's stock as a run starts [units]"
    )
    symbol(m.opening_stock, "I_{0}")

    # The stock of both firms together follows the plant's equations, but starts and ends at that.
    c.rising.first.expr = c.falling.last.expr = opening

    # A shipment arrives at tau, and another after each T / n.
    loss = c.decay * opening / c.demand
    tau = opening / c.demand * pyo.Expr_if(loss > 1e-8, pyo.log(1 + loss) / loss, 1)
    arrived = (c.t - tau) * n / m.T
    at_buyer = c.shipment.at((arrived - pyo.floor(arrived)) * m.T / n)
    c.draw("plant", c.stock - at_buyer, beside="goods")
    c.draw("buyer", at_buyer, beside="goods")


def check_rates(c: pyo.Block) -> None:
    """Equal shipments last equally long only at constant rates."""
    varies = any(map(c.varies, (c.demand, c.decay, c.defective_share)))
    if varies or any(rate.is_changed for rate in (c.production, c.supply, c.rework, c.t2)):
        raise ModelError(
            "buyer needs constant rates and no shortage. It conflicts with shortages, with rework"
            " and with a demand, a decay or a supply that varies. Leave one of them out."
        )
