"""Extensions with either-or rules or integers, and plans of Example 1 to compare them with."""

import pyomo.environ as pyo
from oracle import simulate
from plants import EXAMPLE1
from pyomo.gdp import Disjunction
from scipy.optimize import brentq

from formulation import maximum


def pallets(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 20))
    m.pallets = pyo.Constraint(expr=m.q_m == 450 * m.n)


def truck(m):
    m.cost.truck = pyo.Expression(expr=pyo.Expr_if(m.q_m > 1400, 100, 0))


def rent(m):
    m.spending.rent = pyo.Expression(expr=1.5 * maximum(m.peak_stock - 600, 0))


def short_or_long(m):
    m.either = Disjunction(expr=[[m.T <= 0.5], [m.T >= 1.2]])


def spending(formula):
    def extend(m):
        m.spending.extra = pyo.Expression(expr=formula(m))

    return extend


def plan_where(name, value):
    """The plan of Example 1 in which a quantity has this value, by numerical integration."""
    t1 = brentq(lambda t1: getattr(simulate(EXAMPLE1, t1), name) - value, 0.01, 2, xtol=1e-14)
    return simulate(EXAMPLE1, t1)
