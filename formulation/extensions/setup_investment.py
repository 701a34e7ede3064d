"""Lower the setup cost, for setup_reduction_cost ln(given S / S) per unit time."""

import pyomo.environ as pyo

from formulation import parameter, symbol


@parameter(
    "setup_reduction_cost",
    "cost_of_cheaper_setups",
    unit="money/time",
    domain="positive",
    latex="K_{S}",
)
def extend(m: pyo.ConcreteModel) -> None:
    # With the logarithm as the variable, a plant with free setups needs no special case.
    m.setup_effort = pyo.Var(domain=pyo.NonNegativeReals, doc="ln(given S / S) [1]")
    symbol(m.setup_effort, "x_{S}")
    m.spending.setup_investment = pyo.Expression(expr=m.setup_reduction_cost * m.setup_effort)
    m.S.unfix()
    m.cheaper_setups = pyo.Constraint(expr=m.S == m.given.S * pyo.exp(-m.setup_effort))
