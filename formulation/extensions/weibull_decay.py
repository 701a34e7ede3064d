"""Decay follows Weibull's law, with theta_f as its scale. A shape above 1 makes it grow."""

import pyomo.environ as pyo

from formulation import cycle_of, parameter


@parameter("weibull_shape", "shape_of_decay", unit="1", domain="positive", latex=r"\kappa")
def extend(m: pyo.ConcreteModel) -> None:
    c = cycle_of(m)
    c.decay.expr *= m.weibull_shape * c.t ** (m.weibull_shape - 1)
