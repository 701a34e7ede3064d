"""Three items share the cost of an order, and each is in every order or in every few."""

import pyomo.environ as pyo

from formulation import Copies, parameter

ITEMS = [
    {"S": 120, "D": 1, "h1": 160},
    {"S": 840, "D": 1, "h1": 20},
    {"S": 300, "D": 1, "h1": 50},
]


@parameter("order_cost", unit="money")
def formulate(m):
    m.item = Copies(ITEMS, model="retailer")
    m.T = pyo.Var(domain=pyo.PositiveReals, doc="Time between two orders [time]")
    m.every = pyo.Var(m.item.index_set(), domain=pyo.Integers, bounds=(1, 5))
    m.in_step = pyo.Constraint(
        m.item.index_set(), rule=lambda m, i: m.item[i].T == m.every[i] * m.T
    )
    m.cost = pyo.Objective(
        expr=m.order_cost / m.T + sum(i.cost.total / i.T for i in m.item.values())
    )
