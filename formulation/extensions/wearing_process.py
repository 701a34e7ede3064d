"""The defective share grows through each run, from lambda at its start."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter


@parameter("wear_rate", "growth_of_defective_share", unit="1/time", latex=r"\lambda_{1}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    c.defective_share.expr += m.wear_rate * c.t
