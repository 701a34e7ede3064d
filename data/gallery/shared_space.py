"""Three items, each with its own lot size, share the space of one store."""

import pyomo.environ as pyo

from formulation import Copies, parameter

ITEMS = [
    {"S": 10, "D": 2, "h1": 0.3},
    {"S": 5, "D": 4, "h1": 0.1},
    {"S": 15, "D": 4, "h1": 0.2},
]


@parameter("space", unit="units")
def formulate(m):
    m.item = Copies(ITEMS, model="retailer")
    m.room = pyo.Constraint(expr=sum(item.output for item in m.item.values()) <= m.space)
    m.cost = pyo.Objective(expr=sum(item.cost.total / item.T for item in m.item.values()))
