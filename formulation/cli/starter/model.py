"""A model to start from: the order quantity of goods that decay.

Run it with: formulation run model.dat --model model.py
"""

import pyomo.environ as pyo

from formulation import Stock, cycle_of, parameter


@parameter("D", "demand_rate", unit="units/time", domain="positive")
@parameter("theta", "decay_rate", unit="1/time")
@parameter("A", "ordering_cost", unit="money")
@parameter("h", "holding_cost", unit="money/unit/time")
def formulate(m: pyo.ConcreteModel) -> None:
    m.T = pyo.Var(domain=pyo.PositiveReals, doc="Length of the cycle [time]")
    c = cycle_of(m)  # c.t is the time, from 0 to m.T

    # A stock is its differential equation, with its span and its first or last level.
    m.I = Stock(0, m.T, last=0, doc="Goods [units]")
    m.I.rate.expr = -m.D - m.theta * m.I

    # An expression with a `doc` is reported beside the plan.
    m.Q = pyo.Expression(expr=m.I.at(0), doc="Order [units]")
    m.cost = pyo.Objective(expr=(m.A + m.h * c.integral(m.I)) / m.T, doc="Cost [money/time]")

    # Add a limit:
    # m.warehouse = pyo.Constraint(expr=m.I.peak <= 300)
