"""From starting points to verified local minima, or to the nearest feasible points.

Many starts go to IPOPT as one stack, which shares its overhead among them. Each block is then
judged on its own, and those in doubt are solved again in smaller stacks, and at last alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask, Texts
from formulation.nlp.ipopt import BOX, Run, run_ipopt
from formulation.nlp.optimality import verify
from formulation.nlp.points import Points
from formulation.nlp.program import Program

REACHED = 1e-10  # a point with no more violation than this is feasible, or right beside one that is
FAR = 1e6  # a variable that changes by this factor without reaching an optimum has run away

STACK_SIZES = (256, 16)
_FEW = 3  # so many starts are not worth a stack
_ROUNDS = 6  # the scales of a distant start mislead, so IPOPT may be rerun from where it stopped
_LEEWAY = 1e-9  # gives an interior to a feasible set of one point; `verify` takes it back


@dataclass(frozen=True)
class Attempts:
    """Where each search ended. `failure` is empty, or says why that is not what was sought."""

    x: Array
    failure: Texts
    iterations: Index

    @classmethod
    def at(cls, start: Points) -> "Attempts":
        reason = "the model overflows, or is undefined, at the starting point"
        count = len(start)
        return cls(start.x.copy(), np.full(count, reason, dtype=object), np.zeros(count, dtype=int))


def minimise(program: Program, start: Points) -> Attempts:
    """A verified local minimum from each start."""
    result = Attempts.at(start)
    for size, rounds in (*((size, 2) for size in STACK_SIZES), (1, _ROUNDS)):
        todo = np.flatnonzero((result.failure != "") & start.computable)
        if size > 1 and len(todo) <= _FEW:
            continue
        points = start[todo]  # afresh, as a troubled stack can carry a block anywhere
        for _ in range(rounds):
            if not len(todo):
                break
            x, multipliers = np.empty_like(points.x), np.empty_like(points.g)
            limit = np.full(len(todo), "", dtype=object)
            for part, run in _runs(program, points, size, _LEEWAY):
                x[part], multipliers[part] = run.x, run.multipliers
                result.iterations[todo[part]] += run.iterations
                if run.hit_limit and len(run.x) == 1:
                    limit[part] = f"IPOPT: {run.message}"
            points = program.at(x, points.p)
            polished, fault = verify(program, points, multipliers)
            fault = np.where(fault == "", "", "IPOPT stopped at a point, but " + fault)
            result.failure[todo] = np.where(limit == "", fault, limit)
            result.x[todo] = np.where((fault == "")[:, None], polished, x)
            again = (fault != "") & (limit == "") & points.computable
            todo, points = todo[again], points[again]
    _reject_plateaus(program, start, result)
    return result


def polish(program: Program, start: Points) -> Attempts:
    """The same by Newton's method alone, which is far cheaper but needs a good start."""
    x, fault = verify(program, start, reach=30.0)
    result = Attempts(x, fault, np.zeros(len(x), dtype=int))
    _reject_plateaus(program, start, result)
    return result


def least_violation(program: Program, start: Points, trust_newton: Mask) -> Attempts:
    """The point near each start that breaks the constraints least, or not at all.

    Newton's method tries first. IPOPT has the last word that no feasible point is near, except for
    the starts that `trust_newton` marks.
    """
    result = Attempts.at(start)
    result.failure[start.violation <= REACHED] = ""
    todo = np.flatnonzero((result.failure != "") & np.isfinite(start.violation))
    if not len(todo):
        return result
    x, fault = verify(program.elastic, _elastic(program, start[todo]), reach=30.0)
    feasible = program.at(x[:, :-1], start.p[todo]).violation <= REACHED
    done = feasible | (trust_newton[todo] & (fault == "") & (x[:, -1] > 1e-6))
    result.x[todo[done]], result.failure[todo[done]] = x[done, :-1], ""

    for size in (*STACK_SIZES, 1):
        todo = np.flatnonzero((result.failure != "") & np.isfinite(start.violation))
        if size > 1 and len(todo) <= _FEW:
            continue
        points = start[todo]
        for _ in range(_ROUNDS):
            if not len(todo):
                break
            x = np.empty((len(todo), len(program.variables) + 1))
            for part, run in _runs(program.elastic, _elastic(program, points), size, leeway=0.0):
                x[part] = run.x
                result.iterations[todo[part]] += run.iterations
                result.failure[todo[part]] = "" if run.converged else f"IPOPT: {run.message}"
            before, points = points, program.at(x[:, :-1], points.p)
            result.x[todo] = points.x
            result.failure[todo[points.violation <= REACHED]] = ""
            # Still gaining, and either far from the start or much nearer in its scales? Go on.
            gaining = (REACHED < points.violation) & (points.violation < before.violation - 1e-12)
            far = (travelled(before, points) > BOX / 10).any(axis=1)
            again = gaining & (far | (x[:, -1] < points.violation / 10))
            todo, points = todo[again], points[again]
    return result


def travelled(start: Points, end: Points) -> Array:
    """By what factor the size of each variable has changed, up or down."""
    return np.maximum(end.x_scale / start.x_scale, start.x_scale / end.x_scale)


def _runs(program: Program, start: Points, size: int, leeway: float) -> Iterator[tuple[Index, Run]]:
    for part in np.array_split(np.arange(len(start)), -(-len(start) // size)):
        yield part, run_ipopt(program, start[part], leeway)


def _elastic(program: Program, points: Points) -> Points:
    scales = points.row_scale[:, : len(program.constraints)]
    x = np.column_stack([points.x, points.violation])
    return program.elastic.at(x, np.hstack([points.p, scales]))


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
