"""The best point of each region, for many scenarios at once, by multistart.

1. Sample along the scale of time, if the model's outline has one, and solve from each peak.
2. Sample along every decision through the best optima so far, and solve from each new peak. The
   first time, also sample all decisions together, and on far shorter and far longer cycles.
   Repeat while that finds better optima.
3. Compare with closing down, if a decision allows that.
4. Follow up each point that still beats all the optima and limits of its region.

A model that holds copies is also searched one copy at a time, before and after step 2.

Each case of a region counts here as a region of its own. A model with no decision but the scale and
the time that it settles needs no second or third step. The search minimises f, which is the
objective, with its sign changed if it is maximised.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.nlp.points import FEASIBILITY_TOLERANCE
from formulation.nlp.program import NO_AXIS
from formulation.solvers.ipopt.closing import idle_plans, lone_runs, slow_sales
from formulation.solvers.ipopt.ends import ends_of
from formulation.solvers.ipopt.hypercube import sample_jointly
from formulation.solvers.ipopt.lines import Resolution, Scan, scan
from formulation.solvers.ipopt.local_solves import (
    confirm,
    solve_by_ipopt,
    solve_from,
    solve_from_best_plan,
)
from formulation.solvers.ipopt.optima import Optima, distinct_optima, off_cusps, without_false_cusps
from formulation.solvers.ipopt.peaks import lowest_reachable, near_misses, peaks
from formulation.solvers.ipopt.progress import Progress
from formulation.solvers.ipopt.reasons import why_limit
from formulation.solvers.ipopt.sampling import Sampler, Samples
from formulation.solvers.ipopt.starts import (
    ROUNDING,
    Starts,
    best_of_each,
    is_endless,
    pessimistic,
)
from formulation.solvers.ipopt.verdict import Verdict

_MAX_ROUNDS = 8  # of step 2. Each can switch one more investment on or off.
_OTHER_CYCLES = (1e-5, 1e2)  # times the best one

ByRegion: TypeAlias = list[list[Starts]]


@dataclass(frozen=True)
class Effort:
    """How hard to search.

    A quick search samples along lines only, leaves a region unsolved if it clearly cannot win, and
    begins with a rough rule for the integrals.
    """

    is_quick: bool
    resolution: Resolution  # of the lines
    peaks: int  # starting points from each line, in each region
    centres: int  # how many of the best optima the lines run through
    at_once: int  # scenarios in one search, which bounds its memory
    every_region: bool = False  # whether IPOPT solves each region's best plan, or only the winner


# The stress benchmark is the test of these figures: see docs/reliability.md.
QUICK = Effort(True, Resolution(step=1 / 8, zoom=0), peaks=4, centres=1, at_once=2500)
THOROUGH = Effort(False, Resolution(step=1 / 32, zoom=5), peaks=6, centres=6, at_once=160)


class Proposals(NamedTuple):
    """What parts.py has found."""

    starts: Starts
    limits: list[tuple[int, Array, float, str]]  # each with its scenario, x, f and reason


# Takes a point for some scenarios, all of p, and which of the points are optima.
Proposer: TypeAlias = Callable[[Starts, Array, Mask], Proposals]


class Outcome(NamedTuple):
    verdicts: list[Verdict]  # one for each region
    optima: Optima  # every local optimum that was found in any region


@np.errstate(all="ignore")  # the search goes where the model overflows, and tests for it
def search(
    sampler: Sampler,
    p: Array,
    effort: Effort,
    hints: Mapping[int, Starts] | None = None,
    warm_start: Array | None = None,
    group: Index | None = None,
    parts: Sequence[Proposer] = (),
) -> Outcome:
    """Search every region for each row of `p`.

    `hints` are more starts, by the region's place. A `warm_start` replaces the initial values.
    Rows with the same number in `group` compete, as the values of an integer do. `parts` has a
    proposer for each region, if the model holds copies.
    """
    group = np.arange(len(p)) if group is None else group
    multistart = _Multistart(sampler, p, effort, group)
    first_centres = multistart.along_scale(warm_start)
    for region, starts in (hints or {}).items():
        multistart.solve(region, starts)
    if multistart.has_further:
        multistart.part_by_part(parts, first_centres)
        multistart.along_all_decisions(first_centres)
        multistart.part_by_part(parts, first_centres)
        multistart.close_down(first_centres)
    multistart.follow_leads()
    # A further decision may end at a cusp, where only Newton's method can verify an optimum.
    confirm(multistart.progress, effort.every_region, group, insist=not multistart.has_further)
    verdicts = [each.verdict() for each in multistart.progress]
    optima = without_false_cusps(sampler, distinct_optima(multistart.progress), multistart.p)
    return Outcome(verdicts, optima)


class _Multistart:
    def __init__(self, sampler: Sampler, p: Array, effort: Effort, group: Index) -> None:
        self.sampler, self.effort, self.group = sampler, effort, group
        self.has_company = np.bincount(group)[group] > 1
        self.has_further = len(sampler.further_axes) > 0
        self.lower, self.upper, self.initial, _ = sampler.originals[0].ranges(p)
        self.p = sampler.rescaled(self.initial, p)
        self.progress = [Progress(program, self.p) for program in sampler.programs]
        self._divided_at = np.full((len(self.progress), len(p)), np.nan)  # the f of that plan

    def along_scale(self, warm_start: Array | None) -> Starts:
        """Step 1. Returns the best sample of each line, for step 2 to begin with.

        Initial values can be absurd, as the middle of the range from 0 to 1e12 is. So another line
        has each decision at its value nearest to zero, unless an equality ties it to others.
        """
        scenarios = np.arange(len(self.p))
        centres = Starts(scenarios, self.initial)
        if warm_start is not None:
            centres = Starts(scenarios, np.clip(warm_start, self.lower, self.upper))
        elif (loose := ~self.sampler.is_tied & ~self.sampler.first.is_positive).any():
            least = np.where(loose, np.clip(0.0, self.lower, self.upper), self.initial)
            centres = Starts.join(Starts(scenarios, least), centres)
        if self.sampler.scale == NO_AXIS:
            centres = Starts(centres.scenario, self.sampler.sample(*centres, self.p, NO_AXIS).x)
            self._rescale(centres)
            self._solve_all([[centres] for _ in self.progress])
            return centres
        scanned = self._scan(centres, np.array([self.sampler.scale]))
        if self.has_further:
            finite = ~is_endless(scanned.position, is_positive=np.array(True))
            centres = Starts(centres.scenario, scanned.samples[finite].best().x)
            self._rescale(centres)
            self._never_produce(centres.first_of_each())  # first, as many solves run off that way
        self._solve_all(self._starts_on(scanned))
        if warm_start is None:
            self._without_decisions()
        return centres

    def _without_decisions(self) -> None:
        """Where the lines had no plan, try one with the decisions in the balance at zero too."""
        loose = self.sampler.is_loose & ~self.sampler.first.is_positive
        has_none = np.isinf([each.feasible.f for each in self.progress]).all(axis=0)
        if has_none.any() and (loose & self.sampler.is_tied).any():
            least = np.where(loose, np.clip(0.0, self.lower, self.upper), self.initial)
            centres = Starts(np.flatnonzero(has_none), least[has_none])
            self._solve_all(self._starts_on(self._scan(centres, np.array([self.sampler.scale]))))

    def along_all_decisions(self, first_centres: Starts) -> None:
        """Step 2. A quick search takes the scale as settled by step 1, and has no joint samples."""
        is_thorough = not self.effort.is_quick
        axes = self.sampler.all_axes if is_thorough else self.sampler.further_axes
        visited = np.empty((len(self.p), 0))  # f at the optima that lines have gone through
        for turn in range(_MAX_ROUNDS):
            best = distinct_optima(self.progress).best(self.effort.centres)
            optima = best.only(~best.is_among(visited))
            visited = np.hstack([visited, optima.f_by_scenario(len(self.p))])
            centres = optima.starts
            if turn == 0:  # a quick search needs the first centres only where it has no optimum
                needed = ~np.isin(first_centres.scenario, centres.scenario) | is_thorough
                centres = Starts.join(centres, first_centres.only(needed))
            if not len(centres.x):
                break
            self._rescale(best.starts if turn else centres)

            scanned = self._scan(centres, axes)
            starts = self._starts_on(scanned)
            for region, program in enumerate(self.sampler.programs):
                own = optima.starts.only(optima.regions[:, region])
                starts[region].append(off_cusps(program, own, self.p)[1])
            if turn == 0 and is_thorough:
                self._add_joint_starts(scanned, starts)
                self._scan_other_cycles(centres.first_of_each())
            self._solve_all(starts)

    def part_by_part(self, parts: Sequence[Proposer], first_centres: Starts) -> None:
        """Solve from what the copies propose at each new best plan, or else at the first centre."""
        for propose, each, before in zip(parts, self.progress, self._divided_at, strict=False):
            for _ in range(_MAX_ROUNDS):
                is_new = each.is_possible & ~(each.optimum.f_at_worst >= before)
                scenario, x = (first := first_centres.first_of_each()).only(is_new[first.scenario])
                if not len(scenario):
                    break
                before[scenario] = each.optimum.f[scenario]
                is_optimum = np.isfinite(before[scenario])
                x = np.where(is_optimum[:, None], each.optimum.x[scenario], x)
                starts, limits = propose(Starts(scenario, x), self.p, is_optimum)
                self._rescale(starts)
                solve_by_ipopt(each, starts)
                for own, end, f, reason in limits:
                    ends, values = Starts(np.array([own]), end[None]), np.array([f])
                    each.limit.offer(ends, values, values, np.array([reason], dtype=object))

    def close_down(self, centres: Starts) -> None:
        """Step 3: offer each region the limit of its objective on closing down."""
        for name, plans in idle_plans(self.sampler, self.p, centres.first_of_each()):
            self._offer_limits(plans, why_limit(self.sampler.first, "closing", name))
        for plans in slow_sales(self.sampler, self.p, centres.first_of_each()):
            for region, each in enumerate(self.progress):
                each.note_samples(plans.owner, plans, region)

    def follow_leads(self) -> None:
        """Step 4: account for each point that beats all the optima and limits of its region.

        IPOPT solves from the best such plan. If a solve has run beyond where plans can be
        represented, lines through its last point find the plans that lead there, if any do.
        """
        self._rescale_without_optimum()
        for each in self.progress:
            solve_from_best_plan(each)
        if len((leads := Starts.join(*(each.leads() for each in self.progress))).x):
            self._starts_on(self._scan(leads, self.sampler.all_axes))
            for each in self.progress:
                solve_from_best_plan(each)
                each.note_runaways()

    def solve(self, region: int, starts: Starts) -> None:
        has_plan = np.any([np.isfinite(each.feasible.f) for each in self.progress], axis=0)
        # Most values of an integer may have no plan, so that needs no more proof than a region.
        has_plan |= self.has_company
        limits = np.min([each.limit.f for each in self.progress], axis=0)
        to_beat = np.where(self.effort.is_quick, limits, np.inf)
        solve_from(self.progress[region], starts, has_plan, to_beat)

    def _never_produce(self, centres: Starts) -> None:
        for name, lone in lone_runs(self.sampler, self.p, centres):
            reason = why_limit(self.sampler.first, "idle, by a decision", name)
            # By a rounding error, this reason wins over a solve that runs off to the same limit.
            self._offer_limits(replace(lone, f=lone.f - ROUNDING * lone.f_scale), reason)

    def _offer_limits(self, plans: Samples, reason: str) -> None:
        at_worst = pessimistic(plans.f, plans.f_scale, plans.violation)
        reasons = np.full(len(plans.x), reason, dtype=object)
        for region, each in enumerate(self.progress):
            own = plans.usable[:, region]
            ends = Starts(plans.owner[own], plans.x[own])
            each.limit.offer(ends, plans.f[own, region], at_worst[own, region], reasons[own])

    def _solve_all(self, starts: ByRegion) -> None:
        for region, parts in enumerate(starts):
            self.solve(region, Starts.join(*parts))

    def _scan(self, centres: Starts, axes: Index) -> Scan:
        scanned = scan(self.sampler, self.p, centres, axes, self.effort.resolution)
        scenario = scanned.centres.scenario[scanned.samples.owner]
        for region, each in enumerate(self.progress):
            each.note_samples(scenario, scanned.samples, region)
        return scanned

    def _starts_on(self, scanned: Scan) -> ByRegion:
        """The peaks and near misses of the lines. A peak at the end of a line is a limit."""
        samples, starts = scanned.samples, []
        points = Starts(scanned.centres.scenario[samples.owner], samples.x)
        to_beat = self._to_beat(scanned) if self.effort.is_quick and not self.has_further else None
        for region, each in enumerate(self.progress):
            ends = ends_of(scanned, region, self.sampler.first.is_positive)
            tops = peaks(scanned, region, ends.plan, self.effort.peaks)
            ends = ends.among(tops)
            headings = each.headings(samples.x[ends.outermost])
            each.note_limits(points.only(ends.plan), headings, ends.f)
            if not self.has_further:  # otherwise the other decisions may do better still out there
                tops = tops[~np.isin(tops, ends.plan)]
            if to_beat is not None:
                tops = self._without_losers(scanned, region, tops, to_beat)
            misses = near_misses(scanned, region, scanned.is_open[:, region])
            starts.append([points.only(tops), points.only(misses)])
        return starts

    def _to_beat(self, scanned: Scan) -> Array:
        """For each scenario, the f of the best sample that is surely a plan, in its group."""
        samples, scenario = scanned.samples, scanned.centres.scenario[scanned.samples.owner]
        is_strict = [row.is_strict for row in self.sampler.rows]
        is_plan = samples.usable & np.transpose([p.is_possible for p in self.progress])[scenario]
        is_inside = np.abs(samples.g[:, is_strict]) > FEASIBILITY_TOLERANCE
        is_plan &= is_inside.all(axis=1, keepdims=True)
        best = np.full(self.group.max() + 1, np.inf)
        np.minimum.at(best, self.group[scenario], samples.f.min(1, initial=np.inf, where=is_plan))
        return best[self.group]

    def _without_losers(self, scanned: Scan, region: int, tops: Index, to_beat: Array) -> Index:
        """Leave out each peak that cannot win. One of several stays, as it may have a rival."""
        scenario = scanned.centres.scenario[scanned.samples.owner[tops]]
        rows = self.sampler.has[:, region] & ~self.sampler.is_equality
        loses = lowest_reachable(scanned, region, rows, tops) > to_beat[scenario]
        loses &= np.bincount(scenario)[scenario] == 1
        f = scanned.samples.f[tops[loses], region]
        self.progress[region].excluded.offer(
            Starts(scenario, scanned.samples.x[tops]).only(loses), f, f
        )
        return tops[~loses]

    def _add_joint_starts(self, scanned: Scan, starts: ByRegion) -> None:
        samples, chosen = sample_jointly(self.sampler, self.p, scanned)
        best_region, _ = samples[chosen].standing()
        for region, each in enumerate(self.progress):
            each.note_samples(samples.owner, samples, region)
            # A region's best sample is a start too, or it could beat every optimum found there.
            usable = np.flatnonzero(samples.usable[:, region])
            best = usable[best_of_each(samples.owner[usable], samples.f[usable, region])]
            own = np.union1d(chosen[best_region == region], best)
            starts[region].append(Starts(samples.owner[own], samples.x[own]))

    def _scan_other_cycles(self, centres: Starts) -> None:
        """Other terms prevail in a far shorter or longer cycle, where decisions may then pay.

        Each is tried alone on two such cycles, and all together, at their upper bounds, on any.
        """
        if self.sampler.scale == NO_AXIS:
            return
        scenario, x = centres
        is_time, upper = self.sampler.first.is_time, self.upper[scenario]
        moved = (Starts(scenario, x * np.where(is_time, each, 1)) for each in _OTHER_CYCLES)
        self._scan(Starts.join(*moved), self.sampler.further_axes)
        if (is_raised := np.isfinite(upper) & ~is_time & ~self.sampler.is_tied).any():
            corners = Starts(scenario, np.where(is_raised, upper, x))
            self._scan(corners, np.array([self.sampler.scale]))

    def _rescale_without_optimum(self) -> None:
        """Until there is an optimum, the sizes are from a sample that may be far from a plan."""
        f = np.array([each.feasible.f for each in self.progress])
        has_optimum = np.isfinite([each.optimum.f for each in self.progress]).any(axis=0)
        if len(scenario := np.flatnonzero(np.isfinite(f).any(axis=0) & ~has_optimum)):
            x = np.array([each.feasible.x for each in self.progress])
            self._rescale(Starts(scenario, x[f.argmin(axis=0)[scenario], scenario]))

    def _rescale(self, centres: Starts) -> None:
        """Measure the typical sizes again, at the first centre of each scenario."""
        scenario, x = centres.first_of_each()
        self.p[scenario] = self.sampler.rescaled(x, self.p[scenario])
