"""Three products take turns on one machine, so their runs and changeovers must fit in one cycle."""

import pyomo.environ as pyo

from formulation import Copies, parameter, parameters_from

PRODUCTS = [
    {"D": 2000, "S": 500, "theta_f": 0.05},
    {"D": 1200, "S": 800, "theta_f": 0.12},
    {"D": 600, "S": 30, "theta_f": 0.02},
]


@parameter("changeover", unit="time")
@parameters_from("plant")
def formulate(m):
    m.product = Copies(PRODUCTS, shared=["T"])
    m.fits = pyo.Constraint(expr=sum(p.t1 + m.changeover for p in m.product.values()) <= m.T)
    m.profit = pyo.Expression(expr=sum(p.profit for p in m.product.values()))
    m.objective = pyo.Objective(expr=m.profit, sense=pyo.maximize)
