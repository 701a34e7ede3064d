"""After the run, make all defectives good at rework_rate. Nothing is disposed of."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter, symbol


@parameter("rework_rate", "rate_of_rework", unit="units/time", domain="positive", latex="P_{r}")
@parameter("rework_cost", "rework_unit_cost", unit="money/unit", latex="c_{r}")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    m.rework_end = pyo.Expression(
        expr=m.t1 + m.defectives / m.rework_rate, doc="Time at which rework ends [time]"
    )
    symbol(m.rework_end, "t_{r}")
    c.rework.expr = pyo.Expr_if(pyo.inequality(m.t1, c.t, m.rework_end), m.rework_rate, 0)
    m.rework_in_time = pyo.Constraint(expr=m.rework_end <= c.t2)
    m.cost.rework = pyo.Expression(expr=m.rework_cost * m.defectives)
    m.cost.disposal.expr = 0
    m.emitted.disposal.expr = 0
