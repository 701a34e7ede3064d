"""The best point of one region: IPOPT from every peak of a scan, and a verdict on what it found."""

from dataclasses import dataclass, replace

import numpy as np

from formulation.nlp.local import REACHED, Attempt, least_violation, minimise
from formulation.nlp.program import Array, Point, Program
from formulation.results import OVERFLOW, RegionStatus, no_finite_optimum
from formulation.solvers.ipopt.scan import LADDER, Scan, credible_f, scan


@dataclass(frozen=True)
class Finding:
    status: RegionStatus
    point: Point | None = None  # the optimum, or the end of the ladder that profit rises toward
    message: str = ""
    iterations: int = 0


def search_region(program: Program, start: Array, t1: int | None, T: int) -> Finding:
    """Search a region. `t1` and `T` are columns of x; `t1` is None if it is not decided."""
    times = [T] if t1 is None else [t1, T]
    typical = program.typical.copy()
    typical[times] = 0.0  # no length of time is typical: each is measured against itself
    program = replace(program, typical=typical)

    sampled = scan(program, start, t1, T)
    repairs = [least_violation(program, x) for x in sampled.near_misses()]
    repaired = [repair.point.x for repair in repairs if repair.point.violation <= REACHED]
    climbs = [minimise(program, x) for x in (*sampled.peaks(), *repaired)]

    at_ends: list[Attempt] = []
    if len(start) > len(times):
        # The scan held further decisions at their initial values. Better ones may reshape it.
        at_ends = [minimise(_pinned(program, x, T), x) for x in sampled.rising_ends()]
        if reached := [attempt.point for attempt in climbs + at_ends if not attempt.failure]:
            sampled = scan(program, min(reached, key=_f).x, t1, T)
            climbs += [minimise(program, x) for x in sampled.peaks()]

    attempts = repairs + climbs + at_ends
    if failure := next((attempt.failure for attempt in attempts if attempt.failure), None):
        finding = Finding(RegionStatus.FAILED, message=failure)
    else:
        finding = _verdict(program, sampled, [climb.point for climb in climbs])
    return replace(finding, iterations=sum(attempt.iterations for attempt in attempts))


def _verdict(program: Program, sampled: Scan, optima: list[Point]) -> Finding:
    """The best of the verified optima and the ladder's ends, unless a sample beats them all."""
    ends = [program.at(x) for x in sampled.rising_ends()]
    if not optima and not ends:
        if sampled.feasible.any() or not np.isfinite(sampled.samples.violation).any():
            return Finding(RegionStatus.FAILED, message=OVERFLOW)
        return Finding(RegionStatus.EMPTY)

    best = min(optima + ends, key=_f)
    if (credible_f(sampled.samples)[sampled.usable] < best.f).any():
        return Finding(RegionStatus.FAILED, message="a sampled plan beats every optimum found")
    # An optimum that beats an end by no more than rounding is a point on the way there.
    end = min(ends, key=_f, default=None)
    if end is not None and end.f <= credible_f(best):
        reason = no_finite_optimum(endless=end.x[sampled.T] == LADDER[-1])
        return Finding(RegionStatus.NO_FINITE_OPTIMUM, end, reason)
    return Finding(RegionStatus.OPTIMAL, best)


def _pinned(program: Program, x: Array, column: int) -> Program:
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[column] = upper[column] = x[column]
    return replace(program, lower=lower, upper=upper)


def _f(point: Point) -> float:
    return float(point.f)
