"""From starting points to verified local minima."""

import numpy as np

from formulation.nlp.attempts import ROUNDS, Attempts, stack_sizes, stacked_runs, travelled
from formulation.nlp.compiled import Mask
from formulation.nlp.ipopt import BOX
from formulation.nlp.optimality import FEASIBILITY_TOLERANCE, verify
from formulation.nlp.points import Points
from formulation.nlp.program import Program

FAR = 1e6  # a variable that changes by this factor without reaching an optimum has run away

_LEEWAY = 1e-9  # gives an interior to a feasible set of one point; `verify` takes it back


def minimise(program: Program, start: Points) -> Attempts:
    """A verified local minimum from each start."""
    result, is_open = Attempts.at(start), start.computable
    for size in stack_sizes(is_open):
        todo = np.flatnonzero(is_open)
        points = start[todo]  # afresh, as a troubled stack can carry a block anywhere
        for _ in range(ROUNDS if size == 1 else 2):
            if not len(todo):
                break
            attempts, hit_limit = _round(program, points, size)
            result.x[todo], result.failure[todo] = attempts.x, attempts.failure
            result.iterations[todo] += attempts.iterations
            points = program.at(attempts.x, points.p)
            is_open[todo] = (attempts.failure != "") & ~ran_away(start[todo], points) & ~hit_limit
            again = is_open[todo] & points.computable
            todo, points = todo[again], points[again]
    _reject_plateaus(program, start, result)
    return result


def polish(program: Program, start: Points) -> Attempts:
    """The same by Newton's method alone, which is far cheaper but needs a good start."""
    result = Attempts(*verify(program, start, reach=np.inf), np.zeros(len(start), dtype=int))
    _reject_plateaus(program, start, result)
    return result


def ran_away(start: Points, end: Points) -> Mask:
    """Whether each search, if it found no optimum, has shown that f keeps falling far away."""
    feasible = end.computable & (end.violation <= FEASIBILITY_TOLERANCE)
    return feasible & (travelled(start, end).max(axis=1) >= FAR) & (end.f < start.f)


def _round(program: Program, start: Points, size: int) -> tuple[Attempts, Mask]:
    """Run IPOPT once from each start, and verify. Also says which runs met a limit, alone."""
    runs = stacked_runs(program, start, size, _LEEWAY)
    end = program.at(runs.x, start.p)
    x, fault = verify(program, end, runs.multipliers)
    x[fault != ""] = runs.x[fault != ""]
    failure = np.where(fault == "", "", "IPOPT stopped at a point, but " + fault)
    failure = np.where(runs.hit_limit, runs.message, failure)

    # A long slide leaves IPOPT's scales behind. Newton's method rescales at every step.
    sliding = np.flatnonzero((failure != "") & (travelled(start, end).max(axis=1) > BOX / 10))
    if len(sliding):
        onward, fault = verify(program, end[sliding], reach=np.inf)
        far = program.at(onward, start.p[sliding])
        kept = ((fault == "") & (far.f <= end.f[sliding])) | ran_away(start[sliding], far)
        x[sliding[kept]], failure[sliding[kept]] = onward[kept], fault[kept]
    return Attempts(x, failure, runs.iterations), runs.hit_limit


def _reject_plateaus(program: Program, start: Points, result: Attempts) -> None:
    """Far out on a curve with no minimum, every point passes for one within rounding."""
    which = np.flatnonzero((result.failure == "") & (result.x != start.x).any(axis=1))
    start, end = start[which], program.at(result.x[which], start.p[which])
    was, now = _is_level(program, start), _is_level(program, end)
    ran_off = (now & ~was & (travelled(start, end) >= FAR)).any(axis=1)
    levelled = ran_off | (now.all(axis=1) & ~was.all(axis=1))
    result.failure[which[levelled]] = "the objective levels off without an optimum"


def _is_level(program: Program, points: Points) -> Mask:
    """For each variable, whether the slope and the curvature of f are both lost in rounding."""
    rounding = 1e-13 * np.abs(points.f / points.f_scale)[:, None]
    level = np.abs(points.gradient) <= rounding
    if len(some := np.flatnonzero(level.any(axis=1))):
        at = points[some]
        none = np.zeros((len(at), len(program.constraints)))
        hessian = np.abs(program.hessian_at(at.x, at.p, 1 / at.f_scale, none))
        level[some] &= np.einsum("bij,bi,bj->bi", hessian, at.x_scale, at.x_scale) <= rounding[some]
    return level
