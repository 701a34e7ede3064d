"""From a region's starting points to its local optima: feasibility restoration, then the solve.

Newton's method is far cheaper than IPOPT, so it goes first. IPOPT then takes the starts that it
could not settle, and solves again from the best plan. Whichever method reaches a point, it counts
as an optimum only once it has been verified.
"""

import logging
from collections.abc import Sequence

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.nlp.divergence import ran_far
from formulation.nlp.feasibility import REACHED, restore_by_ipopt, restore_by_newton
from formulation.nlp.local import is_settled, minimise, polish
from formulation.nlp.newton import length
from formulation.nlp.optimality import FAR_OUT
from formulation.solvers.ipopt.progress import IN_CONTENTION, Progress
from formulation.solvers.ipopt.starts import ROUNDING, Starts, best_of_each

log = logging.getLogger(__name__)

# Where a region is known to have a plan, a start is restored only if it is this near to feasible. A
# feasible range that lies between two samples leaves them a violation of about their spacing.
_NEAR_MISS = 0.2
_MAX_MISSES = 12  # for a scenario, in one region and round
_LEAP = 0.02  # of a variable's size. A peak of the samples is nearer than that to its optimum.
_SECOND_CHANCES = 2  # of a scenario's unsettled starts in one region, IPOPT takes the best so many
_AT_INCUMBENT = 1e-9  # of f's terms. A start that ends so near it has only found it again.


def solve_from(progress: Progress, starts: Starts, has_plan: Mask, to_beat: Array) -> None:
    """Solve from each start. `has_plan` marks the scenarios that are feasible in some region.

    `to_beat` is an f for each scenario. A solve that runs far out and still trails it is given up.
    """
    starts = starts.only(progress.is_possible[starts.scenario])
    starts = _restored(progress, starts, trust_newton=has_plan)
    if len(starts.x):
        starts = _unsettled_by_newton(progress, starts, to_beat)
    solve_by_ipopt(progress, starts)


def solve_from_best_plan(progress: Progress) -> None:
    """IPOPT solves from the best feasible point, where that beats the region's optima."""
    scenario = np.flatnonzero(progress.is_beaten)
    solve_by_ipopt(progress, Starts(scenario, progress.feasible.x[scenario]))


def confirm(progress: Sequence[Progress], every_region: bool, group: Index, insist: bool) -> None:
    """IPOPT solves from the best optimum, or that of every region, if it has not reached it yet.

    Rows with the same number in `group` have one best optimum between them. With `insist`, a
    region fails if IPOPT does not get there, from a warm start or else from a cold one.
    """
    best = np.full(group.max() + 1, np.inf)
    np.minimum.at(best, group, np.min([each.optimum.f_at_worst for each in progress], axis=0))
    for each in progress:
        wanted = (each.optimum.f <= best[group]) | every_region
        scenario = np.flatnonzero(wanted & (each.optimum.f < each.solved_f))
        solve_by_ipopt(each, Starts(scenario, each.optimum.x[scenario]), is_warm=True)
        if insist:
            scenario = each.unconfirmed(scenario)
            solve_by_ipopt(each, Starts(scenario, each.optimum.x[scenario]))
            if len(scenario := each.unconfirmed(scenario)):
                each.optimum.forget(scenario)
                each.note_runaways()  # the plan may have been on its way to an overflow


def _restored(progress: Progress, starts: Starts, trust_newton: Mask) -> Starts:
    """The starts that are feasible, and the feasible points near the most promising others."""
    at = progress.at(starts)
    feasible = starts.only(at.violation <= REACHED)
    has_point = np.isfinite(progress.feasible.f)
    wants_better = has_point[starts.scenario]  # than its plan, or else any plan at all
    missed = (at.violation > REACHED) & ((at.violation < _NEAR_MISS) | ~wants_better)
    starts, promise = starts.only(missed), np.where(wants_better, at.f, at.violation)[missed]
    starts = starts.only(best_of_each(starts.scenario, promise, _MAX_MISSES))
    if not len(starts.x):
        return feasible

    attempts = restore_by_newton(progress.program, progress.at(starts))
    ends = Starts(starts.scenario, attempts.x)
    reached = progress.at(ends).violation <= REACHED
    feasible = Starts.join(feasible, ends.only(reached))
    trusted = trust_newton[starts.scenario]
    progress.note_restoration(starts.only(trusted), attempts.only(trusted))

    # IPOPT tries where the region would otherwise be called empty on too little evidence.
    settled = has_point | (trust_newton & progress.seems_empty)
    starts = starts.only(~reached & ~settled[starts.scenario])
    if not len(starts.x):
        return feasible
    log.debug("==== %s: feasibility restoration ====", progress.program.name)
    attempts = restore_by_ipopt(progress.program, at := progress.at(starts))
    # A stumble leaves no doubt if it is from a start so far out that the model overflows.
    telling = at.computable | (attempts.failure == "")
    progress.note_restoration(starts.only(telling), attempts.only(telling))
    ends = Starts(starts.scenario, attempts.x)
    return Starts.join(feasible, ends.only(progress.at(ends).violation <= REACHED))


def _unsettled_by_newton(progress: Progress, starts: Starts, to_beat: Array) -> Starts:
    """Note what Newton's method reaches. Returns the best points at which it got stuck."""
    start = progress.at(starts)
    attempts = polish(progress.program, start, to_beat[starts.scenario])
    progress.note_solves(starts, attempts)
    end = progress.at(Starts(starts.scenario, attempts.x))
    best = end.where(end.feasible & (end.f < start.f), start)
    behind = (best.f - progress.best_f[starts.scenario]) / best.f_scale
    in_contention = (behind < IN_CONTENTION) & ~((-ROUNDING < behind) & (behind < _AT_INCUMBENT))
    is_running = ran_far(progress.program, start, best, FAR_OUT).any(axis=1)
    in_contention &= ~(is_running & (best.f > progress.limit.f[starts.scenario]))
    stuck = np.flatnonzero(~is_settled(attempts) & in_contention)
    stuck = stuck[best_of_each(starts.scenario[stuck], best.f[stuck], _SECOND_CHANCES)]
    return Starts(starts.scenario[stuck], best.x[stuck])


def solve_by_ipopt(progress: Progress, starts: Starts, is_warm: bool = False) -> None:
    if len(starts.x):
        log.debug("==== %s: local solves ====", progress.program.name)
        attempts = minimise(progress.program, start := progress.at(starts), is_warm)
        progress.note_solves(starts, attempts, by_ipopt=True)

        # IPOPT's long steps can leap from one hill to another, and leave the first unclimbed.
        leapt = length((attempts.x - start.x) / start.x_scale) > _LEAP
        if (leapt := leapt & is_settled(attempts)).any():
            progress.note_solves(starts.only(leapt), polish(progress.program, start[leapt]))
