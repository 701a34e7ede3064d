"""Decay is a triangular fuzzy number, and profit is defuzzified by its three points."""

import pyomo.environ as pyo

from formulation import Copies, parameters_from

WEIGHTS = {0.02: 1 / 4, 0.05: 1 / 2, 0.2: 1 / 4}  # by the rate of decay


@parameters_from("plant")
def formulate(m):
    m.point = Copies([{"theta_f": rate} for rate in WEIGHTS], shared=["T"])
    points = zip(WEIGHTS.values(), m.point.values(), strict=True)
    m.profit = pyo.Expression(expr=sum(weight * p.profit for weight, p in points))
    m.objective = pyo.Objective(expr=m.profit, sense=pyo.maximize)
