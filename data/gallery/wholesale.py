"""A maker sets the wholesale price c, and the retailer answers with its own price and cycle."""

from formulation import Game, parameter, parameters_from
from formulation.extensions import pricing
from formulation.models import retailer


@parameter("maker_cost", unit="money/unit")
@parameter("maker_setup", unit="money")
@parameters_from("retailer", "pricing")
def formulate(m):
    retailer.formulate(m)
    pricing.extend(m)
    m.c.unfix()
    m.c.bounds = (m.given.maker_cost, m.given.demand_intercept / m.given.demand_slope)
    earned = ((m.c - m.maker_cost) * m.output - m.maker_setup) / m.T
    m.game = Game(leads=[m.c], objective=earned, follower_needs=0)
