"""Whether a point is a local minimum, judged without trusting the solver that found it.

A small gradient proves little: it is also small far out on a curve that has no minimum. The test
here is that Newton's method on the optimality conditions converges right beside the point, with
every constraint met, every multiplier of the right sign, and no direction that curves downward.
The same steps remove the bias that an interior-point method leaves near a bound.
"""

import numpy as np

from formulation.nlp.compiled import Array, Mask, Texts
from formulation.nlp.newton import ROUNDING, Step, first_block, moved, newton_step
from formulation.nlp.points import Points
from formulation.nlp.program import Program
from formulation.nlp.span import span

# All relative, in the scales of `Points`.
FEASIBILITY_TOLERANCE = 1e-8
STEP_TOLERANCE = 1e-9
_CURVATURE_TOLERANCE = 1e-11
_MAX_STEPS = 50
_RESTORING_STEPS = 8  # so that a point that never settles still ends feasible


@np.errstate(all="ignore")  # a point that cannot be computed gets that as its fault
def verify(
    program: Program, found: Points, multipliers: Array | None = None, reach: float = 1e-2
) -> tuple[Array, Texts]:
    """The local minimum within `reach` of each point, to full precision, or else why none is.

    The solver's multipliers only suggest which inequalities bind.
    """
    # The rows with a positive rank are held at zero. Of dependent ones, the highest ranked counts.
    pressure = found.g + (STEP_TOLERANCE if multipliers is None else multipliers)
    rank = np.where(program.is_equality, np.inf, np.where(pressure > 0, np.tanh(pressure), 0.0))
    lower, upper, _, _ = program.ranges(found.p)
    x = found.x.copy()
    fault = np.full(len(x), "the model cannot be computed there", dtype=object)
    live, points = np.flatnonzero(found.computable), found[found.computable]
    fault[live] = "the optimality conditions do not settle there"

    turns = _MAX_STEPS + 2 * len(program.rows)
    for turn in range(turns + _RESTORING_STEPS):
        if not len(live):
            break
        step = newton_step(program, points, rank[live], descend=turn < turns)
        share, blocking = first_block(points, step.move, rank[live] > 0)
        rank[live] = np.where(blocking, 1 + turn, rank[live])
        x[live] = moved(program, points, share[:, None] * step.move).clip(lower[live], upper[live])
        before, points = points, program.at(x[live], points.p)

        arrived = (np.abs(step.move).max(axis=1) <= STEP_TOLERANCE) & ~blocking.any(axis=1)
        pull = np.where(program.is_equality | ~arrived[:, None], 0.0, step.multipliers)
        released = (pull < -ROUNDING) & (pull == pull.min(axis=1, keepdims=True, initial=0.0))
        rank[live] = np.where(released, 0.0, rank[live])
        arrived &= ~released.any(axis=1) & (turn < turns)

        distance = np.abs((points.x - found.x[live]) / found.x_scale[live]).max(axis=1)
        endings = (  # a later one overrides an earlier
            (arrived, ""),
            (_curves_down(program, before, step, arrived), "it is a saddle, or the worst nearby"),
            (arrived & (points.violation > FEASIBILITY_TOLERANCE), "it breaks a constraint"),
            (distance > reach, "it is not stationary"),
            (~points.computable | ~step.exists, "the model has no derivative there"),
        )
        for ended, reason in endings:
            fault[live[ended]] = reason
        going = ~np.any([ended for ended, _ in endings], axis=0)
        live, points = live[going], points[going]
    return x, fault


def _curves_down(program: Program, points: Points, step: Step, asked: Mask) -> Mask:
    """Whether f falls in some direction that no row with a multiplier forbids."""
    least = step.least_curvature.copy()
    holding = step.held & (program.is_equality | (step.multipliers > ROUNDING))
    if (weak := asked & (holding != step.held).any(axis=1)).any():
        tangent = span(points.jacobian[weak], 1.0 * holding[weak]).tangent
        least[weak] = np.linalg.eigvalsh(tangent @ step.hessian[weak] @ tangent)[:, 0]
    return asked & (least < -_CURVATURE_TOLERANCE)
