"""Sell more while more is on display: demand is multiplied by stock^stock_elasticity."""

import pyomo.environ as pyo

from formulation import ModelError, after_rates, cycle_of, parameter


@parameter(
    "stock_elasticity",
    "elasticity_of_demand_to_stock",
    unit="1",
    domain="below_one",
    latex=r"\zeta",
)
def extend(m: pyo.ConcreteModel) -> None:
    cycle_of(m)

    def scale_any_demand(c: pyo.Block) -> None:
        """Another extension may add to the demand, before or after this one."""
        if c.t2.is_changed or hasattr(c, "shipment"):
            raise ModelError(
                "power_demand conflicts with shortages, as it leaves no demand without stock, and"
                " with buyer, which needs a constant demand. Leave one of them out."
            )
        c.demand.expr *= c.stock**m.stock_elasticity

    after_rates(m, scale_any_demand)
