"""Solve the Pyomo model of each region with IPOPT. docs/solvers.md describes the search."""

from formulation.solvers.ipopt.many import BatchSolver
from formulation.solvers.ipopt.single import profit_gradient, solve, solve_models

__all__ = ["BatchSolver", "profit_gradient", "solve", "solve_models"]
