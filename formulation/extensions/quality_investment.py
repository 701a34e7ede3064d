"""Lower the defective share, for quality_cost ln(given lambda / lambda) per unit time."""

import pyomo.environ as pyo

from formulation import parameter, symbol


@parameter(
    "quality_cost",
    "cost_of_fewer_defects",
    unit="money/time",
    domain="positive",
    latex=r"K_{\lambda}",
)
def extend(m: pyo.ConcreteModel) -> None:
    # With the logarithm as the variable, a plant that has no defects needs no special case.
    m.quality_effort = pyo.Var(domain=pyo.NonNegativeReals, doc="ln(given lambda / lambda) [1]")
    symbol(m.quality_effort, r"x_{\lambda}")
    m.spending.quality_investment = pyo.Expression(expr=m.quality_cost * m.quality_effort)
    m.lambda_.unfix()
    m.fewer_defects = pyo.Constraint(expr=m.lambda_ == m.given.lambda_ * pyo.exp(-m.quality_effort))
