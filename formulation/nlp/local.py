"""From one starting point to a verified local minimum, or to the nearest feasible point."""

from dataclasses import dataclass

import numpy as np

from formulation.nlp.ipopt import run_ipopt
from formulation.nlp.optimality import NotOptimalError, verify
from formulation.nlp.program import Array, Point, Program

REACHED = 1e-10  # a point with no more violation than this is feasible, or right beside one that is

_LEEWAY = 1e-9  # gives an interior to a feasible set of one point; `verify` takes it back
_ROUNDS = 6


@dataclass(frozen=True)
class Attempt:
    """Where a search ended. `failure` says why the point is not what was sought."""

    point: Point
    iterations: int
    failure: str | None = None


def minimise(program: Program, x: Array) -> Attempt:
    """A verified local minimum. The scales of a distant start mislead, so IPOPT may be rerun."""
    start = point = program.at(x)
    iterations, failure = 0, "the model overflows, or is undefined, at the starting point"
    for _ in range(_ROUNDS):
        if not np.isfinite(point.f_scale) or not np.isfinite(point.violation):
            break
        run = run_ipopt(program, point, _LEEWAY)
        point, iterations = run.point, iterations + run.iterations
        if run.hit_limit:
            return Attempt(point, iterations, f"IPOPT: {run.message}")
        try:
            point = verify(program, point, run.multipliers)
        except NotOptimalError as error:
            failure = f"IPOPT stopped at a point, but {error}"
            continue
        if _is_level(program, point) and not _is_level(program, start):
            return Attempt(point, iterations, "the objective levels off without an optimum")
        return Attempt(point, iterations)
    return Attempt(point, iterations, failure)


def least_violation(program: Program, x: Array) -> Attempt:
    """The point near `x` that breaks the constraints least, and not at all if that can be done."""
    point, iterations = program.at(x), 0
    for _ in range(2):
        if not np.isfinite(point.violation):
            return Attempt(point, iterations, "the constraints overflow, or are undefined")
        elastic = program.elastic(point.row_scale)
        run = run_ipopt(elastic, elastic.at(np.append(point.x, point.violation)), leeway=0.0)
        point, iterations = program.at(run.point.x[:-1]), iterations + run.iterations
        if run.hit_limit or not (run.converged or point.violation <= REACHED):
            return Attempt(point, iterations, f"IPOPT: {run.message}")
        # Feasible in the scales of the start but not in its own? Then look again, rescaled.
        if not run.point.f <= REACHED < point.violation:
            break
    return Attempt(point, iterations)


def _is_level(program: Program, point: Point) -> bool:
    """Whether the slope and the curvature of f are both lost in its rounding error."""
    curvature = np.abs(program.hessian_at(point.x, np.zeros(len(point.g)))) @ point.x_scale
    return bool((np.abs(point.gradient) + curvature) @ point.x_scale <= 1e-13 * np.abs(point.f))
