"""Find the best plan of each region's Pyomo model, by multistart. docs/solvers.md has the method.

Begin with search.py, which has the steps. case_search.py runs it on every case of the models, as
translated.py has compiled them. single.py calls that for one scenario, and many.py for a sweep.
open_ends.py repeats it for a time that is an integer with no upper bound. whole.py is the way in:
it checks an expectation by more outcomes, and hands a game to games.py and offers.py.

Choosing starting points (starts.py)
- sampling.py evaluates every region at a point, which projection.py has put on the equalities.
- lines.py samples along one decision, and peaks.py picks starting points from those samples.
- ends.py finds where the plans on a line go on without end.
- hypercube.py samples all decisions at once.
- parts.py searches a model with copies one copy at a time, and choosing.py picks their cases.

Solving from them
- local_solves.py restores feasibility, and runs Newton's method and IPOPT.
- progress.py keeps a region's incumbents, and gives the `Verdict` of verdict.py.
- optima.py lists the local optima.
- borders.py keeps an optimum on its own side of an either-or rule.
- closing.py finds what the objective tends to on closing down.

Explaining the answer
- accuracy.py checks an answer that rests on numerical integration, by a finer rule.
- candidate.py reads a plan's terms and shadow prices, and has audit/ check it.
- optimality.py states its conditions of optimality.
- given.py values a plan that is given, and names the constraints that it breaks.
- runners_up.py lists the next best plans.
- kinks.py prices a constraint that binds where a formula changes, on the model of unpruned.py.
- reasons.py says why there is no optimum, and conflicts.py why there is no feasible plan.
"""

from formulation.solvers.ipopt.many import Shortcuts
from formulation.solvers.ipopt.single import profit_gradient, solve_models
from formulation.solvers.ipopt.whole import BatchSolver, solve

__all__ = ["BatchSolver", "Shortcuts", "profit_gradient", "solve", "solve_models"]
