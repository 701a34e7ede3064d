"""Feasibility restoration: from starting points to the nearest feasible points, if any are near.

Both methods minimise the largest violation. An attempt has no failure if it ends feasible, or at a
point from which the violation can fall no further.
"""

import numpy as np

from formulation.nlp.attempts import ROUNDS, Attempts, stack_sizes, stacked_runs, travelled
from formulation.nlp.ipopt import BOX
from formulation.nlp.optimality import UNSETTLED, verify
from formulation.nlp.points import Points
from formulation.nlp.program import Program

REACHED = 1e-10  # a point with no more violation than this is feasible, or right beside one that is

_CLEARLY_INFEASIBLE = 1e-6  # a least violation below this is left for IPOPT to judge
_NEWTON_ROUNDS = 2  # the second is in the scales of the point that the first has reached
_DENSE_LIMIT = 16  # variables. Beyond it, IPOPT's sparse algebra is the quicker.
_MAX_ITER = 60  # a run that needs more is better started again, in the scales that it has reached
_MOVED = 1.1  # a factor
_PROGRESS = 1e-12  # a smaller fall in the violation is rounding


def restore_by_newton(program: Program, start: Points) -> Attempts:
    """The least violation near each start, by Newton's method, which is cheap if x is short."""
    result = Attempts.at(start)
    result.failure[np.isfinite(start.violation)] = UNSETTLED
    result.failure[start.violation <= REACHED] = ""
    todo = np.flatnonzero((result.failure != "") & np.isfinite(start.violation))
    points = start[todo]
    for _ in range(_NEWTON_ROUNDS if len(program.variables) <= _DENSE_LIMIT else 0):
        if not len(todo):
            break
        x, fault = verify(program.elastic, _elastic(program, points), reach=np.inf)
        points = program.at(x[:, :-1], points.p)
        infeasible = (fault == "") & (x[:, -1] > _CLEARLY_INFEASIBLE)
        done = infeasible | (points.violation <= REACHED)
        result.x[todo[done]], result.failure[todo[done]] = points.x[done], ""
        again = ~done & np.isfinite(points.violation)
        todo, points = todo[again], points[again]
    return result


def restore_by_ipopt(program: Program, start: Points) -> Attempts:
    """The least violation near each start, by IPOPT, which is surer."""
    result, is_open = Attempts.at(start), np.isfinite(start.violation)
    for size in stack_sizes(is_open):
        todo = np.flatnonzero(is_open)
        points = start[todo]
        for _ in range(ROUNDS):
            if not len(todo):
                break
            runs = stacked_runs(
                program.elastic, _elastic(program, points), size, leeway=0.0, max_iter=_MAX_ITER
            )
            before, points = points, program.at(runs.x[:, :-1], points.p)
            moved = travelled(before, points).max(axis=1) > _MOVED
            # At a kink of the violation, IPOPT circles its least value and never converges.
            circled = (runs.iterations >= _MAX_ITER) & ~moved & (points.miss > _CLEARLY_INFEASIBLE)
            is_open[todo] = ~(runs.converged | circled) & (points.violation > REACHED)
            result.x[todo] = points.x
            result.failure[todo] = np.where(is_open[todo], runs.message, "")
            result.iterations[todo] += runs.iterations

            # Still gaining, and either far from the start or much nearer in its scales? Go on.
            gaining = points.violation < before.violation - _PROGRESS
            far = travelled(before, points).max(axis=1) > BOX / 10
            nearer = runs.x[:, -1] < points.violation / 10
            again = gaining & (points.violation > REACHED) & (far | nearer)
            # A run that has stumbled far from its start may do better in the scales of its end.
            again |= is_open[todo] & points.computable & moved
            todo, points = todo[again], points[again]
    return result


def _elastic(program: Program, points: Points) -> Points:
    scales = points.row_scale[:, : len(program.constraints)]
    x = np.column_stack([points.x, points.violation])
    return program.elastic.at(x, np.hstack([points.p, scales]))
