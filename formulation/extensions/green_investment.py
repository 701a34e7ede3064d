"""Spend on cleaner technology, which cuts all emissions by a share with diminishing returns."""

import pyomo.environ as pyo

from formulation import parameter, symbol


@parameter("abatement_limit", "largest_share_abated", unit="1", domain="share", latex=r"\mu")
@parameter("abatement_rate", "abatement_per_spend", unit="time/money", latex=r"\nu")
def extend(m: pyo.ConcreteModel) -> None:
    m.green_spend = pyo.Var(domain=pyo.NonNegativeReals, doc="Spent on abatement [money/time]")
    symbol(m.green_spend, "g")
    m.spending.green_investment = pyo.Expression(expr=m.green_spend)
    m.emissions.expr *= 1 - m.abatement_limit * (1 - pyo.exp(-m.abatement_rate * m.green_spend))
