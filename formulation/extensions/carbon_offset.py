"""Buy offsets at p_c for emissions above omega. Unused quota earns nothing."""

import pyomo.environ as pyo


def extend(m: pyo.ConcreteModel) -> None:
    # Offsets cost money, so they settle at max(0, emissions - omega), and the model stays smooth.
    m.offsets = pyo.Var(domain=pyo.NonNegativeReals, doc="Offsets bought [carbon/time]")
    m.carbon_offset = pyo.Constraint(expr=m.emissions - m.offsets <= m.omega)
    m.spending.carbon.expr = m.p_c * m.offsets
