"""An order quantity with no decay, whose optima have formulas that fit in a line."""

from math import sqrt

import pyomo.environ as pyo

from formulation import parameter

EOQ = {"D": 1000, "S": 250, "h1": 3}
PRICED = EOQ | {"c": 20, "s": 35, "demand_intercept": 2400, "demand_slope": 40}


def order_quantity(D, S, h1):
    return sqrt(2 * S * D / h1)


def cost(T, D, S, h1):
    return S / T + h1 * D * T / 2


def priced_profit(T, s):
    D = 2400 - 40 * s
    return (s - 20) * D - cost(T, D, 250, 3)


@parameter("room", unit="units", default=300)
def limited(m):
    m.space = pyo.Constraint(expr=m.peak_stock <= m.room)
