"""From starting points to the nearest feasible points, or as near as there are."""

import numpy as np

from formulation.nlp.attempts import ROUNDS, Attempts, stack_sizes, stacked_runs, travelled
from formulation.nlp.compiled import Mask
from formulation.nlp.ipopt import BOX
from formulation.nlp.optimality import verify
from formulation.nlp.points import Points
from formulation.nlp.program import Program

REACHED = 1e-10  # a point with no more violation than this is feasible, or right beside one that is


def least_violation(program: Program, start: Points, trust_newton: Mask) -> Attempts:
    """The point near each start that breaks the constraints least, or not at all.

    Newton's method tries first. IPOPT has the last word that no feasible point is near, except for
    the starts that `trust_newton` marks.
    """
    result = Attempts.at(start)
    result.failure[start.violation <= REACHED] = ""
    is_open = (result.failure != "") & np.isfinite(start.violation)
    todo = np.flatnonzero(is_open)
    points = start[todo]
    for _ in range(2):  # the second time in the scales of the point reached
        if not len(todo):
            break
        x, fault = verify(program.elastic, _elastic(program, points), reach=np.inf)
        points = program.at(x[:, :-1], points.p)
        hopeless = trust_newton[todo] & (fault == "") & (x[:, -1] > 1e-6)
        done = hopeless | (points.violation <= REACHED)
        result.x[todo[done]], result.failure[todo[done]] = points.x[done], ""
        is_open[todo[done]] = False
        again = ~done & np.isfinite(points.violation)
        todo, points = todo[again], points[again]

    for size in stack_sizes(is_open):
        todo = np.flatnonzero(is_open)
        points = start[todo]
        for _ in range(ROUNDS):
            if not len(todo):
                break
            runs = stacked_runs(program.elastic, _elastic(program, points), size, leeway=0.0)
            before, points = points, program.at(runs.x[:, :-1], points.p)
            is_open[todo] = ~runs.converged & (points.violation > REACHED)
            result.x[todo], result.failure[todo] = (
                points.x,
                np.where(is_open[todo], runs.message, ""),
            )
            result.iterations[todo] += runs.iterations

            # Still gaining, and either far from the start or much nearer in its scales? Go on.
            gaining = (REACHED < points.violation) & (points.violation < before.violation - 1e-12)
            far = travelled(before, points).max(axis=1) > BOX / 10
            again = gaining & (far | (runs.x[:, -1] < points.violation / 10))
            todo, points = todo[again], points[again]
    return result


def _elastic(program: Program, points: Points) -> Points:
    scales = points.row_scale[:, : len(program.constraints)]
    x = np.column_stack([points.x, points.violation])
    return program.elastic.at(x, np.hstack([points.p, scales]))
