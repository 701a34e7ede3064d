"""What the objective tends to on closing down, if a decision such as demand lets it.

This is for a model with a scale of time, the cycle. Its outline may also have a balance that
settles a time within that, the run.

With decay, a cycle lengthens only with the logarithm of a vanishing demand. So profit nears its
limit too slowly for any number to show it: a demand of 1e-300 still pays for a setup every few
hundred years. The limit is found instead on the idle model, in which that decision is exactly zero
and the stock balance is left out. A plan of the idle model is a limit of real plans in two cases:

- The run vanishes along with the decision. The cycle may then have any length.
- The cycle is endless, and the stock decays, so that one last run costs nothing per unit time.

A model with no run has no balance to leave out, so every plan of its idle model is such a limit.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from formulation.nlp.compiled import Array, Compiled, Mask, column
from formulation.nlp.program import NO_AXIS, Program
from formulation.solvers.ipopt.lines import GRID, Resolution, scan
from formulation.solvers.ipopt.sampling import Sampler, Samples
from formulation.solvers.ipopt.starts import ENDLESS, Starts

_NEARLY_ZERO = 1e-20  # of the decision's starting value. A price that follows must stay in reach.
_PROJECTIONS = 2  # a price that rises as a power of falling demand has that far to go
_NO_RUN = 1e-100  # so short that it stays negligible beside every cycle of the grid
_LONG = 1e12  # cycles. Stock that does not decay would outlast them at a demand of nearly zero.
_RUNS = 10.0 ** np.arange(-3, 7)  # the lengths that are tried for a lone run, in usual cycles
_STRETCHES = np.geomspace(10, 1e5, 17)  # the cycles that are tried for slow sales, in usual ones
_RESOLUTION = Resolution(step=1 / 8, zoom=0)  # an idle plant does best at its bounds, as a rule


class _Idle(NamedTuple):
    axis: int  # the decision that is zero
    sampler: Sampler
    balances: Compiled  # the equalities that are left out


def idle_plans(sampler: Sampler, p: Array, centres: Starts) -> Iterator[tuple[str, Samples]]:
    """Samples that are limits of closing down, each batch with the name of its decision."""
    run, cycle = sampler.settled, sampler.scale
    for idle in _idle_models(sampler):
        name, x = sampler.first.variables[idle.axis].name, _nearly_idle(idle, p, centres)
        if run == NO_AXIS:
            yield name, _descend(idle, p, Starts(centres.scenario, x), cycle)
            continue
        decays = np.zeros(len(p), dtype=bool)
        decays[centres.scenario] = _decays(idle, x, p[centres.scenario])

        no_run, endless = x.copy(), x.copy()
        no_run[:, run], endless[:, cycle] = _NO_RUN, GRID[-1]
        for start, time in ((no_run, cycle), (endless, run)):
            samples = _descend(idle, p, Starts(centres.scenario, start), time)
            one_last_run = (samples.x[:, cycle] > ENDLESS) & decays[samples.owner]
            yield name, samples[(samples.x[:, run] < 1 / ENDLESS) | one_last_run]


def slow_sales(sampler: Sampler, p: Array, centres: Starts) -> Iterator[Samples]:
    """Real plans with a usual run and next to no demand, where such a run still earns money.

    That is so if stock on display sells itself, whatever the price. No line comes near these plans,
    since the run vanishes with the demand on a line that holds the cycle.
    """
    run, cycle = sampler.settled, sampler.scale
    for idle in _idle_models(sampler) if run != NO_AXIS else ():
        x = _nearly_idle(idle, p, centres)
        endless = np.where(np.arange(x.shape[1]) == cycle, GRID[-1], x)
        usual, limit = (
            idle.sampler.sample(centres.scenario, at, p, cycle).f for at in (x, endless)
        )
        if (earns := (usual < limit).any(axis=1)).any():
            owner = centres.scenario[earns].repeat(len(_STRETCHES))
            x = x[earns].repeat(len(_STRETCHES), axis=0)
            x[:, cycle] *= np.tile(_STRETCHES, earns.sum())
            yield sampler.sample(owner, x, p, axis=run)


def lone_runs(sampler: Sampler, p: Array, centres: Starts) -> Iterator[tuple[str, Samples]]:
    """Samples of a cycle that is endless though its run is not, which amounts to never producing.

    That takes a decision that grows with the cycle over the run, as the ratio of a stock-out does.
    A line through a known plan holds either it or the cycle, so no such line comes near these
    samples. Each batch comes with the name of that decision.
    """
    run, cycle = sampler.settled, sampler.scale
    can_grow = ~sampler.first.bounded[1] & ~sampler.first.is_positive
    if run != NO_AXIS:
        ties = sampler.uses[sampler.is_shared_equality]
        can_grow &= ties[ties[:, run] & ties[:, cycle]].any(axis=0)
    for axis in (j for j in sampler.further_axes if j != run and can_grow[j]):
        owner, x = centres.scenario.repeat(len(_RUNS)), centres.x.repeat(len(_RUNS), axis=0)
        lengths = np.outer(centres.x[:, cycle], _RUNS).ravel()
        if run != NO_AXIS:
            x[:, run] = lengths
        x[:, cycle], x[:, axis] = GRID[-1], GRID[-1] / lengths
        samples = sampler.sample(owner, x, p, axis=cycle)
        if run != NO_AXIS:
            samples = samples[samples.x[:, run] < _NEARLY_ZERO * samples.x[:, cycle]]
        yield sampler.first.variables[axis].name, samples


def _nearly_idle(idle: _Idle, p: Array, centres: Starts) -> Array:
    """The centres with the closing decision at nearly zero, and others, such as price, to match."""
    x, further = centres.x.copy(), ~idle.sampler.first.is_time
    cycle = idle.sampler.scale
    x[:, idle.axis] = idle.sampler.first.ranges(p[centres.scenario])[0, :, idle.axis]
    for _ in range(_PROJECTIONS):
        x[:, further] = idle.sampler.sample(centres.scenario, x, p, axis=cycle).x[:, further]
    return x


def _descend(idle: _Idle, p: Array, best: Starts, time: int) -> Samples:
    """Coordinate descent along a time and each other decision. Returns the time's last line."""
    sampler = idle.sampler
    free = [j for j in sampler.further_axes if j not in (sampler.settled, idle.axis)]
    for axis in [time, *free, time] if free else [time]:
        samples = scan(sampler, p, best, np.array([axis]), _RESOLUTION).samples
        samples = replace(samples, owner=best.scenario[samples.owner])
        best = samples.best()
    return samples


def _decays(idle: _Idle, x: Array, p: Array) -> Mask:
    """Whether the stock of each run is gone within a long cycle, though next to none is sold."""
    run, cycle = idle.sampler.settled, idle.sampler.scale
    at_once, much_later = x.copy(), x.copy()
    at_once[:, cycle], much_later[:, cycle] = x[:, run], _LONG * x[:, cycle]
    same_side = idle.balances(at_once, p) * idle.balances(much_later, p) > 0
    return np.asarray(~same_side.any(axis=1))


@lru_cache(maxsize=4)
def _idle_models(sampler: Sampler) -> list[_Idle]:
    """A decision can close the plant if an equality holds at any cycle once it and the run are 0.

    It cannot if it is in the model's own balance and that still needs a run. With no stock-out,
    for one, there is no backlog to clear, but there is still a demand to meet.
    """
    first, models = sampler.first, []
    run, cycle = sampler.settled, sampler.scale
    if cycle == NO_AXIS:
        return []
    if run == NO_AXIS:
        positive = np.flatnonzero(first.is_positive & ~first.is_time).tolist()
        idle = {j: [_idle(program, j, set()) for program in sampler.originals] for j in positive}
        return [_Idle(j, Sampler(own), Compiled([first.x, first.p])) for j, own in idle.items()]
    in_times = sampler.is_shared_equality & sampler.uses[:, run] & sampler.uses[:, cycle]
    for axis in np.flatnonzero(~first.is_time).tolist():
        vanishing = column([first.x[run], first.x[axis]])
        rows = [sampler.rows[i] for i in np.flatnonzero(in_times & sampler.uses[:, axis])]
        balances = [
            row for row in rows if ca.substitute(row.g, vanishing, ca.SX.zeros(2)).is_zero()
        ]
        names = {row.name for row in balances}
        if balances and first.outline.balance not in {row.name for row in rows} - names:
            programs = [_idle(program, axis, names) for program in sampler.originals]
            values = Compiled([first.x, first.p], *(row.g for row in balances))
            models.append(_Idle(axis, Sampler(programs), values))
    return models


def _idle(program: Program, axis: int, balances: set[str]) -> Program:
    """The program with one decision at zero, and without the balances.

    A constraint without the times, such as a demand curve, sees a tiny value and not zero, since a
    curve may reach zero only at an infinite price. So do the decision's own bounds.
    """
    closing, times = program.variables[axis], program.x[np.flatnonzero(program.is_time).tolist()]

    def at_zero(value: ca.SX) -> ca.SX:
        return ca.substitute(value, closing.symbol, ca.SX(0))

    bounds = (row for row in program.rows if row.name == f"{closing.name}.lower")
    rows = [
        replace(row, body=at_zero(row.body), limit=at_zero(row.limit), residual=at_zero(row.miss))
        if ca.depends_on(row.g, times)
        else row
        for row in (*program.constraints, *bounds)
        if row.name not in balances
    ]
    tiny = _NEARLY_ZERO * closing.start
    pinned = closing._replace(lower=tiny, upper=tiny)
    variables = tuple(pinned if v is closing else v for v in program.variables)
    return replace(program, variables=variables, f=at_zero(program.f), constraints=tuple(rows))
