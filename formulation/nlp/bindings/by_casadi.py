"""Runs the IPOPT that comes with CasADi, on the same functions that cyipopt would be given."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from formulation.nlp.bindings.problem import Answer, Options, Problem, guarded
from formulation.nlp.compiled import Array, Index

# CasADi is to pass the problem on and the answer back, and to check, add and print nothing.
_ONLY_IPOPT = dict.fromkeys(
    ("print_time", "show_eval_warnings", "inputs_check", "bound_consistency", "calc_lam_p"), False
) | {"no_nlp_grad": True}
_CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")


def _version() -> str | None:
    """Return IPOPT's version. CasADi has no call for it, but its wheel has IPOPT's headers."""
    header = Path(ca.__file__).parent / "include" / "coin-or" / "IpoptConfig.h"
    found = header.is_file() and re.search(r'IPOPT_VERSION "(.*)"', header.read_text("utf-8"))
    return found[1] if found else None


NAME, VERSION = "casadi", _version()


def solve(problem: Problem, options: Options) -> Answer:
    """Run IPOPT once. An exception in one of the problem's functions is raised afterwards."""
    n, m, errors = len(problem.start), len(problem.limits[0]), list[BaseException]()
    z, none, one, g = (ca.Sparsity.dense(size) for size in (n, 0, 1, m))
    jacobian, in_jacobian = _sparsity(m, n, problem.jacobian_pattern)
    hessian, in_hessian = _sparsity(n, n, problem.hessian_pattern[::-1])  # the upper triangle

    function = partial(_Function, errors)
    values = function(
        [z, none], [one, g], lambda z, _: (problem.objective(z), problem.constraints(z))
    )
    derivatives = {
        "grad_f": function(
            [z, none], [one, z], lambda z, _: (problem.objective(z), problem.gradient(z))
        ),
        "jac_g": function(
            [z, none],
            [g, jacobian],
            lambda z, _: (problem.constraints(z), problem.jacobian(z)[in_jacobian]),
        ),
        "hess_lag": function(
            [z, none, one, g],
            [hessian],
            lambda z, _, weight, y: (problem.hessian(z, y, weight[0])[in_hessian],),
        ),
    }
    x = ca.MX.sym("x", n)
    nlp = dict(zip("xfg", (x, *values(x, ca.MX(0, 1))), strict=True))
    solver = ca.nlpsol("ipopt", "ipopt", nlp, _ONLY_IPOPT | derivatives | {"ipopt": options})
    ranges = zip(("lbx", "ubx", "lbg", "ubg"), (*problem.bounds, *problem.limits), strict=True)
    found = {k: v.full().ravel() for k, v in solver(x0=problem.start, **dict(ranges)).items()}
    if errors:
        raise errors[0]

    status, on_z = solver.stats()["return_status"], found["lam_x"]
    return Answer(
        z=found["x"],
        on_constraints=found["lam_g"],
        on_bounds=(np.fmax(-on_z, 0), np.fmax(on_z, 0)),
        has_converged=status in _CONVERGED,
        has_hit_limit=status.startswith("Maximum_"),
        message=status.replace("_", " ").capitalize(),
        iterations=max(len(solver.stats().get("iterations", {}).get("obj", ())) - 1, 0),
    )


def _sparsity(rows: int, columns: int, pattern: Index) -> tuple[ca.Sparsity, Index]:
    """Return a pattern as CasADi has it, and the order in which that takes the entries."""
    return ca.Sparsity.triplet(rows, columns, *pattern.tolist()), np.lexsort(pattern)


class _Function(ca.Callback):  # type: ignore[misc]
    """A Python function as one of CasADi's. After an exception it gives NaN, which ends the run."""

    def __init__(
        self,
        errors: list[BaseException],
        inputs: Sequence[ca.Sparsity],
        outputs: Sequence[ca.Sparsity],
        evaluate: Callable[..., Sequence[Array | float]],
    ) -> None:
        super().__init__()
        self._inputs, self._outputs = inputs, outputs
        self._evaluate = partial(guarded, evaluate, [np.nan] * len(outputs), errors)
        self.construct("function", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, i: int) -> ca.Sparsity:
        return self._inputs[i]

    def get_sparsity_out(self, i: int) -> ca.Sparsity:
        return self._outputs[i]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        """Both are memory views, or None for one that is empty or not wanted."""
        values = self._evaluate(*(np.frombuffer(each or b"") for each in arguments))
        for result, value in zip(results, values, strict=True):
            if result is not None:
                np.frombuffer(result)[:] = value
        return 0
