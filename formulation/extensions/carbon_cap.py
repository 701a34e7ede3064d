"""Keep emissions within omega. There is no trade."""

import pyomo.environ as pyo


def extend(m: pyo.ConcreteModel) -> None:
    m.spending.carbon.expr = 0
    m.carbon_cap = pyo.Constraint(expr=m.emissions <= m.omega)
