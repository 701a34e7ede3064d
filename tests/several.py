"""A model that adds up the profits of copies."""

import pyomo.environ as pyo

from formulation import Copies, parameters_from


def summed(rows, *extensions, model="plant", cap=None, shared=()):
    @parameters_from(model, *extensions)
    def formulate(m):
        m.item = Copies(rows, model=model, extensions=extensions, shared=shared)
        m.profit = pyo.Expression(expr=sum(each.profit for each in m.item.values()))
        m.objective = pyo.Objective(expr=m.profit, sense=pyo.maximize)
        if cap is not None:
            m.cap = pyo.Constraint(expr=sum(each.emissions for each in m.item.values()) <= cap)

    return formulate
