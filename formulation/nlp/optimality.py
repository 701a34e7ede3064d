"""Whether a point is a local minimum, judged without trusting the solver that found it.

A small gradient proves little: it is also small far out on a curve that has no minimum. The test
here is that Newton's method on the optimality conditions converges right beside the point, with
every constraint met, every multiplier of the right sign, and no direction that curves downward.
The same steps remove the bias that an interior-point method leaves near a bound.
"""

import numpy as np

from formulation.nlp.basis import basis
from formulation.nlp.compiled import Array, Mask, Texts
from formulation.nlp.newton import ROUNDING, Step, advance, lagrangian_rise, length, newton_step
from formulation.nlp.points import Points
from formulation.nlp.program import Program

# Why a point is not a local minimum.
UNDEFINED = "the model cannot be computed there"
NO_DERIVATIVE = "the model has no derivative there"
UNSETTLED = "the optimality conditions do not settle there"
NOT_STATIONARY = "it is not stationary"
INFEASIBLE = "it breaks a constraint"
GIVEN_UP = "it runs off toward a limit that is known"
SADDLE = "it is a saddle, or the worst nearby"

# All relative, in the scales of `Points`.
STEP_TOLERANCE = 1e-9  # the step after one so short would be lost in rounding
_CURVATURE_TOLERANCE = 1e-11  # so slight a curve changes f by no digit that is reported
_CURVATURE_NOISE = 1e-13  # the error of an eigenvalue, relative to the largest
_FIRST_RADIUS = 0.25  # so that the first step does not leap over the nearest optimum
_LEAST_RADIUS = 1e-6  # a shorter step changes f too little to be judged by it
_NO_RISE = 1e-14  # of the Lagrangian: the rounding error of a difference
_MAX_STEPS = 50  # enough to cross twenty decades
FAR_OUT = 100  # times its start: a solve that is so far out, and trails a limit, heads for it
_RESTORING_STEPS = 8  # so that a point that never settles still ends feasible


@np.errstate(all="ignore")  # a point that cannot be computed gets that as its fault
def verify(
    program: Program,
    found: Points,
    multipliers: Array | None = None,
    reach: float = 1e-2,
    to_beat: Array | float = np.inf,
) -> tuple[Array, Texts]:
    """The local minimum within `reach` of each point, to full precision, or else why none is.

    This is an active-set Newton method with a trust region. The solver's multipliers only suggest
    which inequalities bind. A point that runs far out and still trails `to_beat` is given up.
    """
    # The rows with a positive rank are held at zero. Of dependent ones, the highest ranked counts.
    pressure = found.g + (STEP_TOLERANCE if multipliers is None else multipliers)
    rank = np.where(program.is_equality, np.inf, np.where(pressure > 0, np.tanh(pressure), 0.0))
    ranges, to_beat = program.ranges(found.p), np.broadcast_to(to_beat, len(found))
    x, radius = found.x.copy(), np.full(len(found), _FIRST_RADIUS)
    fault = np.full(len(x), UNDEFINED, dtype=object)
    live, points = np.flatnonzero(found.computable), found[found.computable]
    fault[live] = UNSETTLED

    turns = _MAX_STEPS + 2 * len(program.rows)
    for turn in range(turns + _RESTORING_STEPS):
        if not len(live):
            break
        before, descending = points, turn < turns
        step = newton_step(program, before, rank[live], descending * radius[live])
        trial, blocking = advance(program, before, step.move, rank[live] > 0, ranges[:, live])

        # A step that is mostly descent must lower the Lagrangian, or it is tried again, shorter.
        judged = step.descent > np.maximum(step.correction, _LEAST_RADIUS)
        rejected = judged & ~(trial.computable & (lagrangian_rise(before, trial, step) <= _NO_RISE))
        radius[live] = np.where(rejected, step.descent / 4, np.minimum(1.0, 2 * radius[live]))
        points = before.where(rejected, trial) if rejected.any() else trial
        x[live] = points.x
        rank[live] = np.where(blocking & ~rejected[:, None], 1 + turn, rank[live])

        arrived = (length(step.move) <= STEP_TOLERANCE) & ~blocking.any(axis=1)
        pull = np.where(program.is_equality | ~arrived[:, None], 0.0, step.multipliers)
        released = (pull < -ROUNDING) & (pull == pull.min(axis=1, keepdims=True, initial=0.0))
        rank[live] = np.where(released, 0.0, rank[live])
        arrived &= ~released.any(axis=1) & descending

        moved = length((points.x - found.x[live]) / found.x_scale[live])
        endings = (  # a later one overrides an earlier
            ((moved > FAR_OUT) & (points.f > to_beat[live]), GIVEN_UP),
            (arrived, ""),
            (_curves_down(program, before, step, arrived), SADDLE),
            (arrived & ~points.feasible, INFEASIBLE),
            (moved > reach, NOT_STATIONARY),
            (~points.computable | ~step.exists, NO_DERIVATIVE),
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
        tangent = basis(points.jacobian[weak], 1.0 * holding[weak]).tangent
        least[weak] = np.linalg.eigvalsh(tangent @ step.hessian[weak] @ tangent)[:, 0]
    noise = _CURVATURE_NOISE * np.abs(step.hessian).max(axis=(1, 2))
    return asked & (least < -_CURVATURE_TOLERANCE - noise)
