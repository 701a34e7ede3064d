"""The run is chosen before its defective share is known, and the cycle's length follows."""

import pyomo.environ as pyo

from formulation import Copies, outcomes, parameter, parameters_from


@parameter("defects_low", unit="1", domain="below_one")
@parameter("defects_high", unit="1", domain="below_one")
@parameters_from("plant")
def formulate(m):
    rows, weights = outcomes(m, "lambda", "uniform", m.defects_low, m.defects_high)
    m.outcome = Copies(rows, shared=["t1"])
    cycles = list(zip(weights, m.outcome.values(), strict=True))
    # In the long run, profit is the mean profit of a cycle over the mean length of one.
    earned = sum(weight * p.profit * p.T for weight, p in cycles)
    m.profit = pyo.Expression(expr=earned / sum(weight * p.T for weight, p in cycles))
    m.objective = pyo.Objective(expr=m.profit, sense=pyo.maximize)
