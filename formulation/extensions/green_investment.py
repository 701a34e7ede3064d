"""Spend on cleaner technology, which cuts all emissions by a share with diminishing returns."""

import pyomo.environ as pyo

from formulation import parameter


@parameter("abatement_limit", "largest_share_abated", unit="1", domain="share")
@parameter("abatement_rate", "abatement_per_spend", unit="time/money")
def extend(m: pyo.ConcreteModel) -> None:
    m.green_spend = pyo.Var(domain=pyo.NonNegativeReals, doc="Spent on abatement [money/time]")
    m.spending.green_investment = pyo.Expression(expr=m.green_spend)
    m.emissions.expr *= 1 - m.abatement_limit * (1 - pyo.exp(-m.abatement_rate * m.green_spend))
