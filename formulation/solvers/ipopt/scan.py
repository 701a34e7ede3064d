"""Sample the regions along the cycle length, to find where IPOPT should start.

The ladder of cycle lengths is so long that the unit of time does not matter. Only the compiled
model is consulted, so an edited model is scanned as faithfully as the published one.
"""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.solvers.ipopt.leads import ROUNDING, Leads, best_of_each
from formulation.solvers.ipopt.survey import FEASIBLE, Samples, Survey, T, t1

LADDER = 10.0 ** np.array([-40, -20, -12, -8, -4, -2, -1, 0, 1, 2, 4, 8, 12, 20, 40])

_MAX_REPAIRS = 5


class Scan(NamedTuple):
    """Samples by scenario, shortest cycle first."""

    samples: Samples
    hopeless: Mask  # by scenario and region: plain limits on the times rule out every cycle

    def summits(self, region: int) -> Leads:
        """The best sample on each hill of profit, or the end of the ladder that it climbs to."""
        samples = self.samples.of(region)
        usable = np.flatnonzero(samples.usable)
        f, noise = samples.f[usable], ROUNDING * samples.f_scale[usable]
        is_end = np.isin(samples.x[usable, T], LADDER[[0, -1]])
        joined = (np.diff(usable) == 1) & (np.diff(samples.scenario[usable]) == 0)
        tops = usable[_valleys(f, noise, joined, np.where(is_end, -np.inf, f))]
        return Leads(samples.scenario[tops], samples.x[tops])

    def near_misses(self, region: int, skip_hopeless: bool) -> Leads:
        """Infeasible samples that are less so than their neighbours: a plan may lie between."""
        samples = self.samples.of(region)
        known = np.isfinite(samples.violation)
        if skip_hopeless:
            known &= ~self.hopeless[samples.scenario, region]
        which = np.flatnonzero(known)
        scenario, violation = samples.scenario[which], samples.violation[which]
        # On a plateau of violation, the most profitable sample makes the best start.
        f = np.nan_to_num(samples.f[which], nan=np.inf)
        order = violation.round(3) + 1e-7 * np.arcsinh(f) - (violation <= FEASIBLE)
        dips = _valleys(violation, np.full(len(which), 1e-3), np.diff(scenario) == 0, order)
        dips = dips[violation[dips] > FEASIBLE]
        dips = which[dips[best_of_each(scenario[dips], violation[dips], _MAX_REPAIRS)]]
        return Leads(samples.scenario[dips], samples.x[dips])


def scan(survey: Survey, p: Array, through: Leads, step: float) -> Scan:
    """Sample along T through each point: every `step` decades where it matters, and at borders."""
    x = np.repeat(through.x, len(LADDER), axis=0)
    x[:, t1] = x[:, T] = np.tile(LADDER, len(through.x))
    rungs = survey.sample(np.repeat(through.scenario, len(LADDER)), x, p)
    cells = np.flatnonzero(x[:, T] < LADDER[-1])
    left, right = rungs[cells], rungs[cells + 1]
    limits = survey.linear_in(t1) | survey.linear_in(T)
    bar = _bar(left, right, _is_open(survey, limits, left, right), len(p))

    found, borders = [rungs], []
    while len(left.x):
        is_open = _is_open(survey, limits, left, right)
        crossed = (left.g * right.g < 0) & (np.minimum(abs(left.g), abs(right.g)) > FEASIBLE)
        crossed &= _any_of(is_open, survey.has.T)
        promising = np.fmin(left.f, right.f) <= bar[left.scenario]
        level = np.abs(left.f - right.f) <= ROUNDING * np.fmin(left.f_scale, right.f_scale)
        wide = right.x[:, T] > 1.001 * 10**step * left.x[:, T]
        split = wide & (crossed.any(axis=1) | (is_open & promising & ~level).any(axis=1))

        cell, row = np.nonzero(crossed & ~wide[:, None])
        borders.append((left.scenario[cell], left.x[cell], row))
        left, right = left[split], right[split]
        x = left.x.copy()
        x[:, : T + 1] = np.sqrt(left.x[:, : T + 1] * right.x[:, : T + 1])
        found.append(middle := survey.sample(left.scenario, x, p))
        left, right = Samples.join(left, middle), Samples.join(middle, right)

    scenario, x, row = map(np.concatenate, zip(*borders, strict=True))
    samples = Samples.join(*found, survey.sample(scenario, x, p, onto=row))
    samples = samples[np.lexsort((samples.x[:, T], samples.scenario))]
    return Scan(samples, _hopeless(survey, samples, len(p)))


def _is_open(survey: Survey, limits: Mask, left: Samples, right: Samples) -> Mask:
    """For each cell and region, whether none of these limits is broken at both ends."""
    shut = np.minimum(left.g[:, limits], right.g[:, limits]) > FEASIBLE
    return ~_any_of(shut, survey.has[limits])


def _bar(left: Samples, right: Samples, is_open: Mask, count: int) -> Array:
    """For each scenario and region, an f so far above the best that no peak can hide beside it."""
    bars = np.full((2, count, is_open.shape[1]), np.inf)
    firsts = np.flatnonzero(np.diff(left.scenario, prepend=-1))
    for end in (left, right):
        for bar, counts in zip(bars, (end.usable, is_open), strict=True):
            reach = np.fmin.reduceat(np.where(counts, end.f + end.f_scale, np.inf), firsts)
            bar[left.scenario[firsts]] = np.fmin(bar[left.scenario[firsts]], reach)
    return np.where(np.isfinite(bars[0]), bars[0], bars[1])


def _hopeless(survey: Survey, samples: Samples, count: int) -> Mask:
    limits = survey.linear_in(T)
    if samples.x.shape[1] == 2:  # with further decisions, the t1 of a cycle could still change
        limits = limits | survey.linear_in(t1)
    is_open = _is_open(survey, limits, samples[:-1], samples[1:])
    cell, region = np.nonzero(is_open & (np.diff(samples.scenario) == 0)[:, None])
    hopeless = np.ones((count, is_open.shape[1]), dtype=bool)
    hopeless[samples.scenario[cell], region] = False
    return hopeless


def _valleys(values: Array, noise: Array, joined: Mask, order: Array) -> Index:
    """Of each stretch that is level within noise and lower than its neighbours, the first in order.

    `joined` says which consecutive values are neighbours.
    """
    if not len(values):
        return np.empty(0, dtype=np.intp)
    rise, slack = np.diff(values), np.maximum(noise[:-1], noise[1:])
    up, down = joined & (rise > slack), joined & (rise < -slack)
    breaks = up | down | ~joined
    stretch = np.r_[0, np.cumsum(breaks)]
    is_valley = np.r_[True, ~up[breaks]] & np.r_[~down[breaks], True]
    members = np.flatnonzero(is_valley[stretch])
    return members[best_of_each(stretch[members], order[members])]


def _any_of(marks: Mask, groups: Mask) -> Mask:
    """A matrix product of truth values. BLAS would start threads, which compete with workers."""
    by_row = np.ascontiguousarray(marks.T)
    return np.column_stack([by_row[group].any(axis=0) for group in groups.T])
