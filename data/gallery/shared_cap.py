"""Three products, each with its own cycle, under one cap on their emissions."""

import pyomo.environ as pyo

from formulation import Copies, parameter, parameters_from

PRODUCTS = [
    {"D": 2000, "S": 500, "theta_f": 0.05},
    {"D": 1200, "S": 800, "theta_f": 0.12},
    {"D": 600, "S": 30, "theta_f": 0.02},
]


@parameter("total_cap", unit="carbon/time")
@parameters_from("plant")
def formulate(m):
    m.product = Copies(PRODUCTS)
    m.emissions = pyo.Expression(expr=sum(p.emissions for p in m.product.values()))
    m.profit = pyo.Expression(expr=sum(p.profit for p in m.product.values()))
    m.cap = pyo.Constraint(expr=m.emissions <= m.total_cap)
    m.objective = pyo.Objective(expr=m.profit, sense=pyo.maximize)
