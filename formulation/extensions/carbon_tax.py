"""Pay p_c on all emissions. There is no quota."""

import pyomo.environ as pyo


def extend(m: pyo.ConcreteModel) -> None:
    m.spending.carbon.expr = m.p_c * m.emissions
