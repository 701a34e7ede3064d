"""Buy offsets at p_c for emissions above omega. Unused quota earns nothing."""

import pyomo.environ as pyo

from formulation import symbol


def extend(m: pyo.ConcreteModel) -> None:
    # Offsets cost money, so they settle at max(0, emissions - omega), and the model stays smooth.
    m.offsets = pyo.Var(domain=pyo.NonNegativeReals, doc="Offsets bought [carbon/time]")
    symbol(m.offsets, "O")
    m.carbon_offset = pyo.Constraint(expr=m.emissions - m.offsets <= m.omega)
    m.spending.carbon.expr = m.p_c * m.offsets
