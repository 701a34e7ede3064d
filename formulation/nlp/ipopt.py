"""One run of IPOPT on a `Program`, through cyipopt. Its answer is a claim, not yet verified."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import cyipopt
import numpy as np
from numpy.typing import NDArray

from formulation.nlp.optimality import independent_rows
from formulation.nlp.program import Array, Point, Program

log = logging.getLogger(__name__)

VERSION = ".".join(map(str, cyipopt.IPOPT_VERSION))

# IPOPT sees the problem scaled to order one, so these are all relative.
OPTIONS: dict[str, str | int | float] = {
    "option_file_name": "",  # or an ipopt.opt in the working folder overrides all of these
    "print_level": 0,
    "sb": "yes",
    "nlp_scaling_method": "none",
    "tol": 1e-12,
    "acceptable_tol": 1e-9,
    "acceptable_iter": 5,
    "max_iter": 500,
    "max_cpu_time": 60.0,
    "bound_relax_factor": 0.0,  # or a positive variable can turn negative
    "mu_init": 1e-6,  # a larger barrier pushes the start off its own peak
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "bound_mult_init_method": "mu-based",
    "check_derivatives_for_naninf": "yes",
}

_CONVERGED = (0, 1)  # IPOPT's Solve_Succeeded and Solved_To_Acceptable_Level
_LIMITS = (-1, -4, -5)  # Maximum_Iterations_, Maximum_CpuTime_ and Maximum_WallTime_Exceeded


@dataclass(frozen=True)
class Run:
    point: Point
    multipliers: Array  # one for each row of g
    converged: bool
    hit_limit: bool
    message: str
    iterations: int


def run_ipopt(program: Program, start: Point, leeway: float) -> Run:
    """Run IPOPT from `start`, on the problem as scaled there, with inequalities <= `leeway`."""
    scaled = _Scaled(program, start)
    m = len(program.equality)

    # IPOPT counts equalities without looking at their rank: with as many as it has variables it
    # ignores the objective, and with more it refuses. Repeated ones become narrow ranges.
    room = np.full(m, leeway)
    room[independent_rows(start.scaled_jacobian, np.flatnonzero(program.equality))] = 0.0

    problem = cyipopt.Problem(
        n=len(start.x),
        m=m,
        problem_obj=scaled,
        lb=program.lower / start.x_scale,
        ub=program.upper / start.x_scale,
        cl=np.where(program.equality, -room, -np.inf),
        cu=room,
    )
    with _log_options() as log_options, closing(problem):
        for name, value in (OPTIONS | log_options).items():
            problem.add_option(name, value)
        z, info = problem.solve(start.x / start.x_scale)

    multipliers = [
        info["mult_g"] / start.row_scale[:m],
        (info["mult_x_L"] / start.x_scale)[np.isfinite(program.lower)],
        (info["mult_x_U"] / start.x_scale)[np.isfinite(program.upper)],
    ]
    return Run(
        point=program.at(z * start.x_scale),
        multipliers=np.concatenate(multipliers) * start.f_scale,
        converged=info["status"] in _CONVERGED,
        hit_limit=info["status"] in _LIMITS,
        message=info["status_msg"].decode(),
        iterations=scaled.iterations,
    )


class _Scaled:
    """cyipopt's callbacks, in the variables z = x / x_scale."""

    def __init__(self, program: Program, start: Point) -> None:
        self.program = program
        self.p = program.p_values
        self.x_scale = start.x_scale
        self.f_scale = float(start.f_scale)
        self.row_scale = start.row_scale[: len(program.equality)]
        self.iterations = 0

    def objective(self, z: Array) -> float:
        return float(self.program.objective(z * self.x_scale, self.p)[0]) / self.f_scale

    def gradient(self, z: Array) -> Array:
        return self.program.gradient(z * self.x_scale, self.p) * self.x_scale / self.f_scale

    def constraints(self, z: Array) -> Array:
        return self.program.residuals(z * self.x_scale, self.p) / self.row_scale

    def jacobianstructure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        return self.program.jacobian.structure

    def jacobian(self, z: Array) -> Array:
        rows, columns = self.jacobianstructure()
        values = self.program.jacobian(z * self.x_scale, self.p)
        return values * self.x_scale[columns] / self.row_scale[rows]

    def hessianstructure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        return self.program.hessian.structure

    def hessian(self, z: Array, y: Array, weight: float) -> Array:
        rows, columns = self.hessianstructure()
        x = z * self.x_scale
        values = self.program.hessian(x, self.p, weight / self.f_scale, y / self.row_scale)
        return values * self.x_scale[rows] * self.x_scale[columns]

    def intermediate(self, mode: int, iteration: int, *progress: float) -> None:
        self.iterations = iteration


@contextmanager
def _log_options() -> Iterator[dict[str, str | int | float]]:
    """Options that send IPOPT's log to `logging`, if it is wanted, and never to standard output."""
    if not log.isEnabledFor(logging.DEBUG):
        yield {}
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "ipopt.log")
        yield {"output_file": str(path), "file_print_level": 5}
        log.debug("%s", path.read_text())
