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
    if len(todo := np.flatnonzero(is_open)):
        x, fault = verify(program.elastic, _elastic(program, start[todo]), reach=np.inf)
        feasible = program.at(x[:, :-1], start.p[todo]).violation <= REACHED
        done = feasible | (trust_newton[todo] & (fault == "") & (x[:, -1] > 1e-6))
        result.x[todo[done]], result.failure[todo[done]] = x[done, :-1], ""
        is_open[todo[done]] = False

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
