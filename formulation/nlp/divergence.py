"""Telling a solve that runs off along a curve with no minimum from one that has far to go."""

import numpy as np

from formulation.nlp.attempts import Attempts, travelled
from formulation.nlp.compiled import Mask
from formulation.nlp.optimality import verify
from formulation.nlp.points import Points
from formulation.nlp.program import Program

DIVERGED = "the objective keeps improving, or levels off, without an optimum"

_FAR = 1e6  # a variable that changes by this factor, with no optimum in sight, may be running off
_STILL_GOING = 10  # and it is, if a second solve takes it this factor further
_LEVEL = 1e-13  # a slope or curvature below this share of f is lost in rounding


def ran_far(program: Program, start: Points, end: Points, factor: float = _FAR) -> Mask:
    """For each point and variable, whether f fell as it went far toward an end that is open.

    Such an end is infinity or, for a positive variable, zero.
    """
    lower, upper, _, _ = program.ranges(end.p)
    grew = end.x_scale > start.x_scale
    is_open = np.where(
        grew, np.isinf(np.where(end.x > 0, upper, lower)), program.is_positive & (lower <= 0)
    )
    improved = end.nearly_feasible & ((end.f <= start.f) | ~start.nearly_feasible)
    return (travelled(start, end) >= factor) & is_open & improved[:, None]


def mark_divergence(program: Program, start: Points, attempts: Attempts) -> Attempts:
    """Give `DIVERGED` as the failure of each attempt that ran off, verified or not."""
    moved = np.flatnonzero((attempts.x != start.x).any(axis=1))
    start, end = start[moved], program.at(attempts.x[moved], start.p[moved])
    far = ran_far(program, start, end)
    verified = attempts.failure[moved] == ""

    # An attempt that ran out of steps goes on, to see whether it comes to an optimum after all.
    going = np.zeros(len(moved), dtype=bool)
    if len(unsure := np.flatnonzero(far.any(axis=1) & ~verified)):
        x, fault = verify(program, end[unsure], reach=np.inf)
        onward = program.at(x, end.p[unsure])
        going[unsure] = ran_far(program, end[unsure], onward, _STILL_GOING).any(axis=1)
        going[unsure] |= ~onward.computable  # it went on until the model overflowed
        verified[unsure] = fault == ""
        arrived = unsure[fault == ""]
        attempts.x[moved[arrived]], attempts.failure[moved[arrived]] = x[fault == ""], ""
        going[arrived] = False
        end = program.at(attempts.x[moved], start.p)

    # Far out on a curve with no minimum, every point passes for one within rounding.
    was_level, is_level = _is_level(program, start), _is_level(program, end)
    levelled = (is_level & ~was_level & far).any(axis=1)
    outward = ran_far(program, start, end, factor=np.nextafter(1, 2)).any(axis=1)
    levelled |= verified & outward & is_level.all(axis=1) & ~was_level.all(axis=1)
    attempts.failure[moved[going | levelled]] = DIVERGED
    return attempts


def _is_level(program: Program, points: Points) -> Mask:
    """For each variable, whether the slope and the curvature of f are both lost in rounding."""
    rounding = _LEVEL * np.abs(points.f / points.f_scale)[:, None]
    level = np.abs(points.gradient) <= rounding
    if len(some := np.flatnonzero(level.any(axis=1))):
        at = points[some]
        none = np.zeros((len(at), len(program.constraints)))
        hessian = np.abs(program.hessian_at(at.x, at.p, 1 / at.f_scale, none))
        level[some] &= np.einsum("bij,bi,bj->bi", hessian, at.x_scale, at.x_scale) <= rounding[some]
    return level
