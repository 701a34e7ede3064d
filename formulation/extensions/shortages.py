"""Plan a stock-out at the end of each cycle. Customers wait for the next lot, or are lost."""

import pyomo.environ as pyo

from formulation import after_rates, cycle_of, parameter, symbol


@parameter("backorder_cost", "cost_of_waiting", unit="money/unit/time", latex="c_{b}")
@parameter(
    "backlog_share", "share_who_would_wait", unit="1", domain="share", default=1, latex="w_{0}"
)
@parameter("impatience", "loss_of_customers_with_wait", unit="1/time", default=0, latex=r"\delta")
@parameter("lost_sale_cost", "cost_of_a_lost_sale", unit="money/unit", default=0, latex="c_{l}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    # As a ratio, the decision runs from no stock-out to no stock at every cycle length.
    m.stockout_ratio = pyo.Var(
        domain=pyo.NonNegativeReals, initialize=0.1, doc="Time after t2, over the time until t2 [1]"
    )
    symbol(m.stockout_ratio, r"\sigma")
    c.t2.expr = m.T / (1 + m.stockout_ratio)
    m.stockout = pyo.Expression(expr=m.T - c.t2, doc="Length of the stock-out [time]")
    symbol(m.stockout, "t_{s}")

    def scale_waiting_share(c: pyo.Block) -> None:
        """Another extension may state the share, before or after this one."""
        c.waiting_share.expr *= m.backlog_share * pyo.exp(-m.impatience * (m.T - c.t))

    after_rates(m, scale_waiting_share)

    shortfall = c.demand - c.supply if hasattr(c, "supply") else c.demand
    lost = c.integral((1 - c.waiting_share) * shortfall, c.t2, m.T)
    m.backlog = pyo.Expression(expr=c.peak(c.backlog, joined=True), doc="Largest backlog [units]")
    symbol(m.backlog, r"B_{\max}")
    m.share_met = pyo.Expression(
        expr=1 - lost / c.integral(c.demand), doc="Share of the demand that is met [1]"
    )
    symbol(m.share_met, r"\eta")
    m.cost.backorders = pyo.Expression(expr=m.backorder_cost * c.integral(c.backlog))
    m.cost.lost_sales = pyo.Expression(expr=m.lost_sale_cost * lost)
