"""Whether a point is a local minimum, judged without trusting the solver that found it.

A small gradient proves little: it is also small far out on a curve that has no minimum. The test
here is that Newton's method on the optimality conditions converges right beside the point, with
every constraint met, every multiplier of the right sign, and no direction that curves downward.
The same steps remove the bias that an interior-point method leaves near a bound.
"""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Mask, Texts
from formulation.nlp.points import Points
from formulation.nlp.program import Program
from formulation.nlp.span import span

# All relative, in the scales of `Points`.
FEASIBILITY_TOLERANCE = 1e-8
STEP_TOLERANCE = 1e-9
_ROUNDING = 2e-15
_CURVATURE_TOLERANCE = 1e-11
_LONGEST_STEP = 0.5
_MAX_STEPS = 40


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

    for turn in range(_MAX_STEPS + 2 * len(program.rows)):
        if not len(live):
            break
        step = _newton_step(program, points, rank[live])
        share, blocking = _first_block(points, step.move, rank[live] > 0)
        rank[live] = np.where(blocking, 1 + turn, rank[live])
        moved = points.x + share[:, None] * step.move * points.x_scale
        x[live] = np.clip(moved, lower[live], upper[live])
        before, points = points, program.at(x[live], points.p)

        arrived = (np.abs(step.move).max(axis=1) <= STEP_TOLERANCE) & ~blocking.any(axis=1)
        pull = np.where(program.is_equality | ~arrived[:, None], 0.0, step.multipliers)
        released = (pull < -_ROUNDING) & (pull == pull.min(axis=1, keepdims=True, initial=0.0))
        rank[live] = np.where(released, 0.0, rank[live])
        arrived &= ~released.any(axis=1)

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


class _Step(NamedTuple):
    move: Array
    multipliers: Array
    hessian: Array
    held: Mask
    least_curvature: Array  # along the rows that are held
    exists: Mask


def _newton_step(program: Program, points: Points, rank: Array) -> _Step:
    """Newton's step with the ranked rows held at zero. Where f curves down, it goes downhill."""
    rows = span(points.jacobian, rank)
    y = -np.einsum("bn,bnm->bm", points.gradient, rows.inverse)
    on_constraints = (y / points.row_scale)[:, : len(program.constraints)]
    hessian = program.hessian_at(points.x, points.p, 1 / points.f_scale, on_constraints)
    hessian *= points.x_scale[:, :, None] * points.x_scale[:, None, :]
    exists = np.isfinite(hessian.sum(axis=(1, 2)))
    hessian[~exists] = 0.0

    onto_rows = -_times(rows.inverse, points.g)
    curvatures, directions = np.linalg.eigh(rows.tangent @ hessian @ rows.tangent)
    directions = rows.tangent @ directions
    slopes = np.einsum("bn,bnk->bk", points.gradient + _times(hessian, onto_rows), directions)
    slopes[np.abs(slopes) <= _ROUNDING] = 0.0
    along_rows = -_times(directions, slopes / np.maximum(np.abs(curvatures), _ROUNDING))
    move = _shortened(onto_rows + _shortened(along_rows))
    return _Step(move, y, hessian, rows.chosen, curvatures[:, 0], exists)


def _first_block(points: Points, move: Array, known: Mask) -> tuple[Array, Mask]:
    """How much of each move can be made, and which inequality, not yet known, then stops it."""
    change = _times(points.jacobian, move)
    broken = (points.g + change > 1e-13) & ~known
    shares = np.where(broken, np.where(points.g < 0, -points.g / change, -points.g), 1.0)
    share = shares.min(axis=1, initial=1.0)
    return np.maximum(share, 0.0), broken & (shares == share[:, None])


def _curves_down(program: Program, points: Points, step: _Step, asked: Mask) -> Mask:
    """Whether f falls in some direction that no row with a multiplier forbids."""
    least = step.least_curvature.copy()
    holding = step.held & (program.is_equality | (step.multipliers > _ROUNDING))
    if (weak := asked & (holding != step.held).any(axis=1)).any():
        tangent = span(points.jacobian[weak], 1.0 * holding[weak]).tangent
        least[weak] = np.linalg.eigvalsh(tangent @ step.hessian[weak] @ tangent)[:, 0]
    return asked & (least < -_CURVATURE_TOLERANCE)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("bij,bj->bi", matrices, vectors)


def _shortened(moves: Array) -> Array:
    return moves / np.maximum(1.0, np.abs(moves).max(axis=1, keepdims=True) / _LONGEST_STEP)
