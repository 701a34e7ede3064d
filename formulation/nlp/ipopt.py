"""One run of IPOPT on a stack of points. Its answer is a claim, not yet verified."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from formulation import interrupts
from formulation.nlp.basis import basis
from formulation.nlp.bindings import binding
from formulation.nlp.bindings.problem import Answer, Options, Problem
from formulation.nlp.compiled import Array, Index, Mask, Texts
from formulation.nlp.points import Points
from formulation.nlp.program import Program

log = logging.getLogger(__name__)

_BINDING = binding()
BINDING, VERSION = _BINDING.NAME, _BINDING.VERSION

# IPOPT sees the problem scaled to order one, so these are all relative.
OPTIONS: Options = {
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
    # The blocks are tiny and already scaled, so MUMPS's preparation would be most of the work.
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}

# Blocks share one line search, so a stack that is slow to converge is better taken apart.
_STACK_OPTIONS: Options = {"max_iter": 40, "tol": 1e-9}
# For starts that are optima already. The usual barrier would first push them away.
# This one is still above the tolerance, so IPOPT must take a step of its own.
_WARM_OPTIONS: Options = {"mu_init": 5e-10, "bound_push": 1e-9, "bound_frac": 1e-9, "tol": 4e-10}

BOX = 1e3  # in one run, no variable grows or shrinks by more, for its scale would then mislead


class Runs(NamedTuple):
    """One row for each block."""

    x: Array
    multipliers: Array  # for each of the program's rows, in the scales of the start
    converged: Mask
    hit_limit: Mask  # only ever a block that was alone: in a stack, another may be to blame
    message: Texts
    iterations: Index


def run_ipopt(
    program: Program, start: Points, leeway: float, is_warm: bool = False, max_iter: float = inf
) -> Runs:
    """Run IPOPT once on a block for each start, scaled there, with inequalities <= `leeway`."""
    stack = _Stack(program, start)
    m = len(program.constraints)
    lower, upper, _, _ = program.ranges(start.p)
    held = program.on_cusp(start.x, start.p)
    lower, upper = (np.where(held, start.x, bound) / start.x_scale for bound in (lower, upper))

    # IPOPT counts equalities without looking at their rank: with as many as it has variables it
    # ignores the objective, and with more it refuses. Repeated ones become narrow ranges.
    independent = basis(start.jacobian, np.tile(1.0 * program.is_equality, (len(start), 1))).chosen
    room = np.where(independent[:, :m], 0.0, leeway)

    least = np.where(program.is_positive, 1 / BOX, -BOX)
    problem = Problem(
        start=(start.x / start.x_scale).ravel(),
        bounds=(np.clip(least, lower, upper).ravel(), np.clip(BOX, lower, upper).ravel()),
        limits=(np.where(program.is_equality[:m], -room, -np.inf).ravel(), room.ravel()),
        objective=stack.objective,
        gradient=stack.gradient,
        constraints=stack.constraints,
        jacobian=stack.jacobian,
        hessian=stack.hessian,
        jacobian_pattern=stack.jacobianstructure(),
        hessian_pattern=stack.hessianstructure(),
    )
    options = OPTIONS | {"max_iter": int(min(float(OPTIONS["max_iter"]), max_iter))}
    options |= (_STACK_OPTIONS if len(start) > 1 else {}) | (_WARM_OPTIONS if is_warm else {})
    # An exception in the binding's own code could crash IPOPT.
    with _log_options() as log_options, interrupts.deferred():
        answer: Answer = _BINDING.solve(problem, options | log_options)

    on_bounds = np.hstack([side.reshape(start.x.shape) for side in answer.on_bounds])
    on_rows = answer.on_constraints.reshape(room.shape)
    return Runs(
        x=stack.unscaled(answer.z),
        multipliers=np.hstack([on_rows, on_bounds[:, program.bounded.ravel()]]),
        converged=np.full(len(start), answer.has_converged),
        hit_limit=np.full(len(start), answer.has_hit_limit and len(start) == 1),
        message=np.full(len(start), f"IPOPT: {answer.message}", dtype=object),
        iterations=np.full(len(start), answer.iterations),
    )


class _Stack:
    """The functions of the block-diagonal problem, in the scales of each block's start."""

    def __init__(self, program: Program, start: Points) -> None:
        self.program, self.start, self.last = program, start, start
        self.m = len(program.constraints)
        self.lower, self.upper, _, _ = program.ranges(start.p)

    def objective(self, z: Array) -> float:
        return float((self._at(z).f / self.start.f_scale).sum())

    def gradient(self, z: Array) -> Array:
        now, start = self._at(z), self.start
        rescaled = now.gradient * (start.x_scale / now.x_scale)
        return (rescaled * (now.f_scale / start.f_scale)[:, None]).ravel()

    def constraints(self, z: Array) -> Array:
        now = self._at(z)
        return (now.g * (now.row_scale / self.start.row_scale))[:, : self.m].ravel()

    def jacobianstructure(self) -> Index:
        return self._repeated(self.program.jacobian_pattern, self.m)

    def jacobian(self, z: Array) -> Array:
        now, start, (i, j) = self._at(z), self.start, self.program.jacobian_pattern
        rescale = (now.row_scale / start.row_scale)[:, i] * (start.x_scale / now.x_scale)[:, j]
        return (now.jacobian[:, i, j] * rescale).ravel()

    def hessianstructure(self) -> Index:
        return self._repeated(self.program.hessian_pattern, len(self.program.variables))

    def hessian(self, z: Array, y: Array, weight: float) -> Array:
        start, (i, j) = self.start, self.program.hessian_pattern
        y = y.reshape(len(start), self.m) / start.row_scale[:, : self.m]
        hessian = self.program.hessian_at(self._at(z).x, start.p, weight / start.f_scale, y)
        return (hessian[:, i, j] * start.x_scale[:, i] * start.x_scale[:, j]).ravel()

    def unscaled(self, z: Array) -> Array:
        """IPOPT's point as x, which rounding may not take beyond a bound."""
        return (z.reshape(self.start.x.shape) * self.start.x_scale).clip(self.lower, self.upper)

    def _at(self, z: Array) -> Points:
        x = self.unscaled(z)
        if (x != self.last.x).any():
            self.last = self.program.at(x, self.start.p)
        return self.last

    def _repeated(self, pattern: Index, height: int) -> Index:
        corners = np.outer((height, len(self.program.variables)), np.arange(len(self.start)))
        return (corners[:, :, None] + pattern[:, None, :]).reshape(2, -1)


@contextmanager
def _log_options() -> Iterator[Options]:
    """Options that send IPOPT's log to `logging`, if it is wanted, and never to standard output."""
    if not log.isEnabledFor(logging.DEBUG):
        yield {}
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "ipopt.log")
        yield {"output_file": str(path), "file_print_level": 5}
        log.debug("%s", path.read_text())
