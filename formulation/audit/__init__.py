"""Checks a plan by integrating the declared stocks with an adaptive solver.

It reads the differential equations as they were declared, and none of the formulas that stocks/ and
calculus/ have found for them. So a fault in those cannot pass for an optimum.

- simulation.py gives the value of any expression at a plan, and the curves of the stock picture.
- integrator.py integrates with CVODES, between the times at which a formula changes.
- verdict.py checks the objective, the constraints, and that no stock is negative.
"""

from formulation.audit.simulation import Simulation
from formulation.audit.verdict import Audit, audit

__all__ = ["Audit", "Simulation", "audit"]
