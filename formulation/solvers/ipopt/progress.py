"""What the search has found in one region, for every scenario, and the verdict on it."""

from itertools import compress

import numpy as np

from formulation.nlp.attempts import Attempts
from formulation.nlp.compiled import Array, Index, Mask, Texts
from formulation.nlp.divergence import DIVERGED, ran_far
from formulation.nlp.optimality import GIVEN_UP
from formulation.nlp.points import FEASIBILITY_TOLERANCE, Points
from formulation.nlp.program import Program
from formulation.results import RegionStatus
from formulation.solvers.ipopt.borders import Borders
from formulation.solvers.ipopt.reasons import (
    why_approached,
    why_failed,
    why_overflowing,
    why_unbounded,
)
from formulation.solvers.ipopt.sampling import Samples
from formulation.solvers.ipopt.starts import (
    ROUNDING,
    Incumbent,
    Starts,
    best_of_each,
    is_endless,
    pessimistic,
)
from formulation.solvers.ipopt.verdict import Verdict

_KEEPING_UP = 0.25  # of the decades that the farthest variable ran: one that ran fewer is no cause
# What a plan next to a strict border is marked down by, relative to f's terms. Where profit does
# not jump at the border, the case that includes it then wins.
_HANDICAP = 1e-9
_FAR_FROM_PLAN = 0.1  # of the terms of a constraint
_NEAR_OVERFLOW = 1e200
_DEAD_END = "the model cannot be computed just beyond the best plan"
IN_CONTENTION = 1e-3  # of f's terms: a solve that sticks so near to a plan could still beat it


class Progress:
    """The incumbents of one region. `p` belongs to the search, which rescales it in place."""

    def __init__(self, program: Program, p: Array) -> None:
        self.program, self.p = program, p
        count, n = len(p), len(program.variables)
        self.borders, self.broken = Borders(program), program.broken(p)
        self.is_possible: Mask = np.asarray(~self.broken.any(axis=1))
        self.optimum = Incumbent(count, n)  # of the verified local optima
        self.limit = Incumbent(count, n)  # of the points that stand for a rise without end
        self.feasible = Incumbent(count, n)  # of all feasible points, by their pessimistic f
        # Of the optima on a border that the case leaves out, and the points that cannot win.
        self.excluded = Incumbent(count, n)
        # Of the plans from which a solve has run off, and of the solves that have ended nearly
        # feasible but not at a plan.
        self._ran_off, self._rounded = Incumbent(count, n), Incumbent(count, n)
        self.optima = [(np.empty(0, dtype=np.intp), np.empty((0, n)), np.empty(0), np.empty(0))]
        self.solved_f = np.full(count, np.inf)  # of the best optimum that IPOPT itself reached
        self.iterations = np.zeros(count, dtype=int)
        self.failure = np.full(count, "", dtype=object)  # of the last solve that failed
        self._stuck = Incumbent(count, n)  # of the points at which solves have failed
        self.failed_at = program.ranges(p)[2].copy()
        self._computable, self.seems_empty = np.zeros((2, count), dtype=bool)
        self._overflows = np.zeros(count, dtype=bool)  # whether f does so at a feasible sample
        self._may_gain = np.zeros(count, dtype=bool)  # and whether by more than an endless cost

    @property
    def best_f(self) -> Array:
        """The lowest f that is accounted for, as an optimum or as a limit."""
        return np.min([self.optimum.f, self.limit.f, self.excluded.f], axis=0)

    @property
    def is_beaten(self) -> Mask:
        """Where some plan is better than all that is accounted for."""
        return self.feasible.f < self.best_f

    @property
    def _unsolved(self) -> Mask:
        """Where a solve has stumbled, and none has shown that the region is empty."""
        return (self.failure != "") & ~self.seems_empty

    def at(self, starts: Starts) -> Points:
        """The values and derivatives of this region's program at the points."""
        return self.program.at(starts.x, self.p[starts.scenario])

    def note_samples(self, scenario: Index, samples: Samples, region: int) -> None:
        """Keep the best feasible sample, and note where the model cannot be computed."""
        f, f_scale, violation = (
            a[:, region] for a in (samples.f, samples.f_scale, samples.violation)
        )
        self._computable[scenario[np.isfinite(violation)]] = True
        overflows = np.flatnonzero(samples.overflows(region))
        self._overflows[scenario[overflows]] = True
        self._may_gain[scenario[overflows[f[overflows] != np.inf]]] = True
        # The most ordinary of them shows best which term is at fault.
        how_extreme = np.abs(np.log(np.abs(samples.x[overflows, max(self.program.scale, 0)])))
        overflows = overflows[best_of_each(scenario[overflows], how_extreme)]
        self.failed_at[scenario[overflows]] = samples.x[overflows]
        usable = np.flatnonzero(samples.usable[:, region])
        at_worst = pessimistic(f[usable], f_scale[usable], violation[usable])
        self.feasible.offer(Starts(scenario[usable], samples.x[usable]), at_worst, at_worst)

    def note_limits(self, ends: Starts, headings: Array, f: Array | None = None) -> None:
        """Plans that stand for limits, which are their own f unless `f` is given.

        A heading is 1 if the variable grows, and -1 if it shrinks.
        """
        if len(ends.x):
            f = self.at(ends).f if f is None else f
            self.limit.offer(ends, f, f, why_unbounded(self.program, headings))

    def leads(self) -> Starts:
        """The points that no optimum or limit accounts for, and that more samples may explain."""
        is_unsolved = self._unsolved & np.isinf(self.feasible.f)
        kinds = (
            (self.is_beaten, self.feasible.x),
            (self._rounded.f < self.best_f, self._rounded.x),
            (is_unsolved & np.isfinite(self.failed_at).all(axis=1), self.failed_at),
        )
        return Starts.join(*(Starts(np.flatnonzero(own), x[own]) for own, x in kinds))

    def note_runaways(self) -> None:
        """The best plan is a limit too, if it beats all answers and no line improves on it.

        That is so if a solve has run off from it, if it lies beyond the end of a grid, or if
        its objective is about to overflow.
        """
        plans = Starts(np.arange(len(self.p)), self.feasible.x)
        own = self.is_beaten & (self._ran_off.x == plans.x).all(axis=1)
        f, reasons = self._ran_off.f[own], self._ran_off.reason[own]
        self.limit.offer(plans.only(own), f, f, reasons)
        headings = self.headings(plans.x)
        own = self.is_beaten & np.isfinite(self.best_f) & headings.any(axis=1)
        self.note_limits(plans.only(own), headings[own])
        own = self.is_beaten & (self.feasible.f < -_NEAR_OVERFLOW)
        reasons = np.full(own.sum(), why_overflowing(self.program), dtype=object)
        self.limit.offer(plans.only(own), self.feasible.f[own], self.feasible.f[own], reasons)

    def note_restoration(self, starts: Starts, attempts: Attempts) -> None:
        """Record attempts to reach feasibility. One that converged is evidence either way."""
        self.seems_empty[starts.scenario[attempts.failure == ""]] = True
        self._note_effort(starts.scenario, attempts)

    def note_solves(self, starts: Starts, attempts: Attempts, by_ipopt: bool = False) -> None:
        """Record where local solves ended: at an optimum, on the way to a limit, or stuck."""
        self._note_effort(starts.scenario, attempts)
        end = self.at(ends := Starts(starts.scenario, attempts.x))
        if not (counts := ~self._leads_by_rounding(ends, end)).all():
            starts, attempts = starts.only(counts), attempts.only(counts)
            ends, end = ends.only(counts), end[counts]
        at_worst = pessimistic(end.f, end.f_scale, end.violation)
        is_rounded = end.nearly_feasible & ~end.feasible
        for incumbent, own in ((self.feasible, end.feasible), (self._rounded, is_rounded)):
            incumbent.offer(ends.only(own), at_worst[own], at_worst[own])
        stuck = (attempts.failure != "") & end.computable
        # Beside a known plan, a point that is far from one says nothing of what can be earned.
        stuck &= (end.miss < _FAR_FROM_PLAN) | np.isinf(self.feasible.f[ends.scenario])
        _offer(self._stuck, ends.only(stuck), end[stuck])

        verified, headings = attempts.failure == "", self.headings(end.x)
        endless = verified & headings.any(axis=1)
        self.note_limits(ends.only(endless), headings[endless])
        if (diverged := attempts.failure == DIVERGED).any():
            self._note_divergence(starts.only(diverged), end[diverged])

        given_up = attempts.failure == GIVEN_UP
        _offer(self.excluded, ends.only(given_up), end[given_up])

        found = verified & ~endless
        is_dead_end = found & self.borders.is_dead_end(end)
        self.failure[ends.scenario[is_dead_end]] = _DEAD_END
        found &= ~is_dead_end
        self._note_optima(ends.scenario[found], end[found])
        if by_ipopt:
            np.minimum.at(self.solved_f, ends.scenario[found], end.f[found])

    def unconfirmed(self, scenario: Index) -> Index:
        """Those of the scenarios whose best optimum IPOPT has not reached."""
        return scenario[self.optimum.f_at_worst[scenario] < self.solved_f[scenario]]

    def headings(self, x: Array) -> Array:
        """For each variable: 1 if it stands for infinity, -1 if for zero, and otherwise 0."""
        return np.where(np.abs(x) > 1, 1.0, -1.0) * is_endless(x, self.program.is_positive)

    def verdict(self) -> Verdict:
        """The region's status in each scenario.

        It has failed if a feasible point beats every optimum and limit, or if it has none of those
        and could not be shown to be empty.
        """
        optimum, limit = self.optimum, self.limit
        # An optimum that beats a limit by no more than rounding is a point on the way there.
        unbounded = np.isfinite(limit.f) & (limit.f <= optimum.f_at_worst)
        nothing = np.isinf(np.minimum(optimum.f, limit.f))
        beaten = self.is_beaten
        unexplained = nothing & np.isinf(self.excluded.f)
        failed = beaten | (unexplained & (self._overflows | ~self._computable | self._unsolved))
        if len(doubtful := np.flatnonzero(beaten & nothing)):
            failed[doubtful] = ~self._is_squeezed(Starts(doubtful, self.feasible.x[doubtful]))
        unbounded &= ~failed

        status = np.select(
            [~self.is_possible, failed, nothing, unbounded],
            [
                RegionStatus.EMPTY,
                RegionStatus.FAILED,
                RegionStatus.EMPTY,
                RegionStatus.NO_FINITE_OPTIMUM,
            ],
            RegionStatus.OPTIMAL,
        ).astype(object)
        message = np.where(unbounded, limit.reason, "")
        x = np.select([unbounded[:, None], nothing[:, None]], [limit.x, self.excluded.x], optimum.x)
        for i in np.flatnonzero(failed & self.is_possible):
            place = self.feasible.x[i] if beaten[i] else self.failed_at[i]
            point = self.program.at(place[None], self.p[[i]])
            message[i] = why_failed(self.program, point, self.failure[i])
            x[i] = x[i] if np.isfinite(optimum.f[i]) else place
        for i in np.flatnonzero(~self.is_possible):
            names = ", ".join(row.name for row in compress(self.program.conditions, self.broken[i]))
            message[i] = f"no plan can satisfy {names}"
        f, approached = np.where(unbounded, limit.f, optimum.f), np.full(len(x), "", dtype=object)
        if len(own := np.flatnonzero(status == RegionStatus.FAILED)):
            f[own] = self._reach(own)
        if self.borders.any_strict and len(own := np.flatnonzero(status == RegionStatus.OPTIMAL)):
            plans = self.at(Starts(own, x[own]))
            approached[own] = self.borders.approached(plans)
            f[own] += _HANDICAP * plans.f_scale * (approached[own] != "")
        return Verdict(status, message, x, f, self.iterations, approached)

    def _reach(self, scenario: Index) -> Array:
        """The lowest f that a region could reach, though its solves have stumbled.

        That is somewhat below the best point that was seen, be it a plan or one at which a solve
        stuck. With neither, there is no plan. Nothing is known of a region that cannot be computed.
        """
        is_stuck = self._stuck.f < self.feasible.f
        x = np.where(is_stuck[:, None], self._stuck.x, self.feasible.x)
        seen = scenario[(is_stuck | np.isfinite(self.feasible.f))[scenario]]
        reach, best = self.best_f, self.at(Starts(seen, x[seen]))
        margin = np.minimum(IN_CONTENTION * best.f_scale, np.abs(best.f) / 2)
        reach[seen] = np.minimum(reach[seen], best.f - margin)
        is_unknown = (self._may_gain & np.isinf(self.feasible.f)) | ~self._computable
        return np.where(is_unknown, -np.inf, reach)[scenario]

    def _leads_by_rounding(self, ends: Starts, end: Points) -> Mask:
        """Which points beat the best plan only by an error that exceeds all the terms of that plan.

        Far out, a level can be the difference of two huge numbers, and f then has no right digit.
        """
        plans = Starts(ends.scenario, self.feasible.x[ends.scenario])
        lead, error = self.feasible.f[ends.scenario] - end.f, ROUNDING * end.f_scale
        is_noise = (0 < lead) & (lead < error) & (error > IN_CONTENTION * np.abs(end.f))
        if is_noise.any():
            is_noise[is_noise] = error[is_noise] > self.at(plans.only(is_noise)).f_scale
        return np.asarray(is_noise)

    def _note_divergence(self, starts: Starts, end: Points) -> None:
        """Record solves that ran off. The end of one stands for a limit only if it is a plan."""
        start = self.at(starts)
        ways = np.log(end.x_scale / start.x_scale) * ran_far(self.program, start, end, 1)
        is_cause = np.abs(ways) >= _KEEPING_UP * np.abs(ways).max(axis=1, keepdims=True)
        reasons = why_unbounded(self.program, np.sign(ways) * is_cause)
        for incumbent, at in ((self.limit, end), (self._ran_off, start)):
            own = at.feasible
            _offer(incumbent, Starts(starts.scenario, at.x).only(own), at[own], reasons[own])

    def _note_optima(self, scenario: Index, optima: Points) -> None:
        """Each keeps the f that it has on its border, which no feasible sample there can beat."""
        x, is_plan, is_limit = self.borders.place(optima)
        plans, outside = Starts(scenario, x).only(is_plan), Starts(scenario, x).only(~is_plan)
        _offer(self.optimum, plans, optima[is_plan])
        self.optima.append((*plans, optima.f[is_plan], optima.f_scale[is_plan]))
        if len(outside.x):
            _offer(self.excluded, outside, optima[~is_plan])
            ends = optima[is_limit]
            f = ends.f + _HANDICAP * ends.f_scale
            reasons = np.array(
                [why_approached(self.program, name) for name in self.borders.approached(ends)],
                object,
            )
            self.limit.offer(Starts(scenario, x).only(is_limit), f, f, reasons)

    def _is_squeezed(self, starts: Starts) -> Mask:
        """Where a positive variable has only the room that the tolerance leaves it.

        `x <= y - 1` allows no plan if the decision y is 1, but x = 1e-10 seems to meet it.
        """
        points = self.at(starts)
        slopes = points.jacobian[:, :, self.program.is_positive]
        is_tight = (points.g > -FEASIBILITY_TOLERANCE) & ~self.program.is_equality
        vanishes = (slopes > 0) & (slopes <= 10 * points.violation[:, None, None])
        return np.asarray((is_tight[:, :, None] & vanishes).any(axis=(1, 2)))

    def _note_effort(self, scenario: Index, attempts: Attempts) -> None:
        np.add.at(self.iterations, scenario, attempts.iterations)
        failed = (attempts.failure != "") & (attempts.failure != DIVERGED)
        self.failure[scenario[failed]] = attempts.failure[failed]
        failed &= ~self._overflows[scenario]
        self.failed_at[scenario[failed]] = attempts.x[failed]


def _offer(incumbent: Incumbent, starts: Starts, at: Points, reasons: Texts | None = None) -> None:
    incumbent.offer(starts, at.f, pessimistic(at.f, at.f_scale, at.violation), reasons)
