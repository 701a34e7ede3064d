"""The paper's method: T from Eq. (8), then the first-order condition in t1, region by region.

It is the benchmark for IPOPT, so it knows only the published model and uses no Pyomo.

- rates.py has what each amount costs and emits, and integrals.py the integrals of decay.
- formulas.py has a cycle's amounts and their derivatives, as functions of t1.
- optimise.py finds the best t1 of a region, with the root finder of roots.py.
- single.py reports one plant in full, and many.py the best plans of many.
"""

from formulation.solvers.closed_form.many import solve_batch
from formulation.solvers.closed_form.single import solve

__all__ = ["solve", "solve_batch"]
