"""What a program's equalities settle: which variables they leave free, and the others' values."""

from itertools import permutations

import casadi as ca
import numpy as np

from formulation.nlp.basis import basis
from formulation.nlp.compiled import Array, Index, Mask
from formulation.nlp.points import Points
from formulation.nlp.program import Program

_MAX_STEPS = 100  # each can cross a factor of e, or of two
_CONVERGED = 1e-14  # a step, in the scales of `Points`


def left_free(program: Program, point: Points, rows: Mask, is_held: Mask) -> tuple[Index, Array]:
    """Return the variables that remain free at one point, if these rows and variables are held.

    The matrix has a column for each: how all variables move with it, in the scales of `Points`.
    Earlier variables are preferred, and last comes one that an equality gives outright.
    """
    count = len(program.variables)
    preference = np.linspace(2, 1, count) / np.where(_given_outright(program), 4, 1)
    rank = np.r_[3.0 * rows, np.where(is_held, 4, preference)]
    found = basis(np.vstack([point.jacobian[0], np.eye(count)])[None], rank[None])
    free = np.flatnonzero(found.chosen[0, -count:] & ~is_held)
    return free, found.inverse[0][:, len(rows) + free]


@np.errstate(all="ignore")
def settled(
    program: Program, x: Array, p: Array, rank: Array, is_held: Mask, steps: int = _MAX_STEPS
) -> Points:
    """Return the points at which the ranked rows are zero, by Newton's method from each `x`.

    Variables that are held stay, and bounds are ignored. Of rows that contradict each other, the
    highest ranked are met.
    """
    x, live = x.copy(), np.arange(len(x))
    for _ in range(steps):
        at = program.at(x[live], p[live])
        rows = basis(np.where(is_held, 0, at.jacobian), np.tile(rank, (len(live), 1)))
        move = -np.einsum("bnm,bm->bn", rows.inverse, np.where(rows.chosen, at.g, 0))
        length = np.abs(move).max(axis=1, keepdims=True)
        move /= np.maximum(length, 1)
        x[live] += np.where(program.is_positive, np.expm1(move), move) * at.x_scale
        if not len(live := live[length[:, 0] > _CONVERGED]):
            break
    return program.at(program.tidied(x, x, p), p)


def _given_outright(program: Program) -> Mask:
    """Which variables stand alone on one side of an equality, as `x` does in `x == 5 - y`."""
    equalities = (row for row in program.constraints if row.sense == "==")
    sides = [pair for row in equalities for pair in permutations((row.body, row.limit))]
    alone = [side for side, other in sides if side.is_symbolic() and not other.is_symbolic()]
    return np.array([any(ca.is_equal(v.symbol, x) for x in alone) for v in program.variables])
