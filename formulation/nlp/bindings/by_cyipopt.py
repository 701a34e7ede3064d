"""Runs IPOPT through cyipopt."""

import sys
from contextlib import closing
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from formulation.nlp.bindings.problem import Answer, Options, Problem, guarded


def _import_cyipopt() -> Any:
    """Import cyipopt without SciPy, which would add over half a second to every run.

    cyipopt needs SciPy only for `minimize_ipopt`, but imports it if it can, and has no option not
    to. A None in `sys.modules` is Python's documented way to make an import fail. A program that
    imports cyipopt later gets a new copy of the package, with that function in working order.
    """
    if sys.modules.keys() & {"cyipopt", "scipy"}:
        return import_module("cyipopt")
    sys.modules["scipy"] = None  # type: ignore[assignment]  # importing it now raises ImportError
    try:
        return import_module("cyipopt")
    finally:
        for name in ("scipy", "cyipopt", "cyipopt.ipopt_wrapper", "cyipopt.scipy_interface"):
            sys.modules.pop(name, None)


cyipopt = _import_cyipopt()

NAME, VERSION = "cyipopt", ".".join(map(str, cyipopt.IPOPT_VERSION))

_CONVERGED = (0, 1)  # IPOPT's Solve_Succeeded and Solved_To_Acceptable_Level
_LIMITS = (-1, -4, -5)  # Maximum_Iterations_, Maximum_CpuTime_ and Maximum_WallTime_Exceeded


def solve(problem: Problem, options: Options) -> Answer:
    """Run IPOPT once. An exception in one of the problem's functions is raised afterwards."""
    callbacks, sizes = _Callbacks(problem), (len(problem.start), len(problem.limits[0]))
    with closing(cyipopt.Problem(*sizes, callbacks, *problem.bounds, *problem.limits)) as solver:
        for name, value in options.items():
            solver.add_option(name, value)
        z, info = solver.solve(problem.start)
    if callbacks.errors:
        raise callbacks.errors[0]
    return Answer(
        z=z,
        on_constraints=info["mult_g"],
        on_bounds=(info["mult_x_L"], info["mult_x_U"]),
        has_converged=info["status"] in _CONVERGED,
        has_hit_limit=info["status"] in _LIMITS,
        message=info["status_msg"].decode(),
        iterations=callbacks.iterations,
    )


class _Callbacks:
    """What cyipopt calls.

    cyipopt itself drops an exception in the Hessian, and crashes after one in a structure. IPOPT
    can crash too if it is told that an evaluation failed, so it gets zeros until it has stopped.
    """

    def __init__(self, problem: Problem) -> None:
        self.errors, self.iterations = list[BaseException](), 0
        self.jacobianstructure = lambda: problem.jacobian_pattern
        self.hessianstructure = lambda: problem.hessian_pattern
        shapes = {
            "objective": (),
            "gradient": len(problem.start),
            "constraints": len(problem.limits[0]),
            "jacobian": len(problem.jacobian_pattern[0]),
            "hessian": len(problem.hessian_pattern[0]),
        }
        for name, shape in shapes.items():
            evaluate = getattr(problem, name)
            setattr(self, name, partial(guarded, evaluate, np.zeros(shape), self.errors))

    def intermediate(self, mode: float, iteration: float, *progress: float) -> bool:
        """Return whether IPOPT should go on."""
        self.iterations = int(iteration)
        return not self.errors
