"""The paper's method: T from Eq. (8), then the first-order condition in t1, region by region."""

from formulation.solvers.closed_form.many import solve_batch
from formulation.solvers.closed_form.single import solve

__all__ = ["solve", "solve_batch"]
