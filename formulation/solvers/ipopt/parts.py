"""Finds better plans for a model that holds copies, by searching one copy at a time.

The constraints that link the copies are priced at their multipliers, as in Lagrangian relaxation.
Each copy is then a small problem, which gets the whole search. If none gains by leaving its peak,
no plan with the same shared decisions is better, as long as the copies enter by sums. Otherwise
each set of moves that gains on the whole is a start.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, compress
from typing import NamedTuple

import casadi as ca
import numpy as np

from formulation.components.outline import Outline
from formulation.nlp.compiled import Array, Compiled, Mask, column
from formulation.nlp.multipliers import multipliers
from formulation.nlp.points import FEASIBILITY_TOLERANCE
from formulation.nlp.program import NO_AXIS, Program, Row, Variable
from formulation.nlp.scaling import at_own_scale
from formulation.nlp.translation import UNUSED
from formulation.results import RegionStatus
from formulation.solvers.ipopt.sampling import Sampler
from formulation.solvers.ipopt.search import QUICK, THOROUGH, Proposals, search
from formulation.solvers.ipopt.starts import Starts

_GAIN = 1e-10  # of the objective's terms. A smaller gain is rounding.
_ELSEWHERE = 1e-4  # relative: an optimum that is nearer is the one that the copy is at
_MOST_MOVES, _OF_EACH_SIZE = 3, 8  # in one start, and how many starts are taken with so many


class _Move(NamedTuple):
    part: "Part"
    x: Array  # the copy's own decisions
    gain: float


class Part:
    """One copy's problem. The other decisions and the multipliers are its parameters."""

    def __init__(self, whole: Program, name: str, outline: Outline) -> None:
        self.name, prefix = name, f"{name}."
        self.own = own = np.flatnonzero([v.name.startswith(prefix) for v in whole.variables])
        idle = Variable(UNUSED, ca.SX.sym("x"), *map(ca.SX, (0, 1, 0, 1)))  # an NLP needs one
        variables = tuple(whole.variables[j] for j in own) or (idle,)
        x = column(v.symbol for v in variables)
        integers = column(each for each in whole.p.nz if each.name().startswith(prefix))
        rows = [row for row in whole.constraints if ca.depends_on(row.g, ca.vertcat(x, integers))]
        is_own = [r.name.startswith(prefix) or _is_of_switch(r, integers) for r in rows]
        kept, priced = list(compress(rows, is_own)), list(compress(rows, np.logical_not(is_own)))
        self.links = np.array([row in priced for row in whole.constraints], dtype=bool)
        y = ca.SX.sym("y", len(whole.constraints))
        lagrangian = whole.f + sum(
            y[j] * whole.constraints[j].g for j in np.flatnonzero(self.links)
        )

        # What the other copies add is worked out once, so a sample costs as much as one copy.
        rest = column(v.symbol for j, v in enumerate(whole.variables) if j not in own)
        given = ca.vertcat(whole.p, rest)
        f, symbols, values = ca.extract_parametric(lagrangian, ca.vertcat(given, y))
        p = column([given, y, *symbols])
        self.parameters = Compiled([whole.x, whole.p, y], given, y, *values)
        self.f = Compiled([x, p], f)
        self.priced = Compiled([whole.x, whole.p], *(row.miss for row in priced))

        names = {v.name.removeprefix(f"{name}.") for v in variables}
        keys = ("scale", "settled", "balance") if names.issuperset(outline.times) else ()
        times = {k: f"{name}.{getattr(outline, k)}" for k in keys if getattr(outline, k)}
        program = replace(
            whole,
            variables=variables,
            p=p,
            f=f,
            constraints=tuple(row for row in kept if ca.depends_on(row.g, x)),
            conditions=(
                *(row for row in kept if not ca.depends_on(row.g, x)),
                *(row for row in whole.conditions if ca.depends_on(row.g, integers)),
            ),
            arguments=tuple(each for each in whole.arguments if _is_in(each, x, rest)),
            powers=tuple(each for each in whole.powers if ca.depends_on(each[0], x)),
            outline=replace(Outline(limits=outline.limits), **times),  # type: ignore[arg-type]
        )
        self.is_settled = len(own) <= sum(row.sense == "==" for row in program.constraints)
        self.sampler = Sampler([program])

    def now(self, x: Array, p: Array, y: Array) -> Array:
        """Return f at each point of the whole."""
        return self.f(self._start(x), self.parameters(x, p, y))[:, 0]

    def _start(self, x: Array) -> Array:
        return x[:, self.own] if len(self.own) else np.zeros((len(x), 1))

    def best(self, x: Array, p: Array, y: Array) -> tuple[Array, Array]:
        """Return the least f, or infinity, and the own decisions, from each point of the whole."""
        own_p, sampler, start = self.parameters(x, p, y), self.sampler, self._start(x)
        if self.is_settled:
            found = sampler.sample(
                np.arange(len(x)), start, sampler.rescaled(start, own_p), NO_AXIS
            )
            is_plan = found.usable[:, 0] & ~sampler.originals[0].broken(own_p).any(axis=1)
            f, end = np.where(is_plan, found.f[:, 0], np.inf), found.x
        else:
            [verdict], _ = search(sampler, own_p, QUICK)
            f = np.where(np.isneginf(verdict.f), np.inf, verdict.f)
            end = np.where((verdict.status == RegionStatus.OPTIMAL)[:, None], verdict.x, start)
        return f, end[:, : len(self.own)]


def _is_of_switch(row: Row, integers: ca.SX) -> bool:
    return row.is_border and ca.depends_on(row.g, integers)


def _is_in(expression: ca.SX, own: ca.SX, others: ca.SX) -> bool:
    """Return whether an expression has some of these variables, and none of the others."""
    return ca.depends_on(expression, own) and not ca.depends_on(expression, others)


class Parts:
    """Proposes plans for one program. It is called with a point for each scenario, and with p."""

    def __init__(self, whole: Program) -> None:
        self.whole = whole
        self.parts = {name: Part(whole, name, outline) for name, outline in whole.outline.parts}

    def __call__(self, centres: Starts, p: Array, is_optimum: Mask) -> Proposals:
        whole, x = self.whole, centres.x
        p = p[centres.scenario, : whole.p.numel()]
        at, y = at_own_scale(whole, x, p), np.zeros((len(x), len(whole.constraints)))
        for i in np.flatnonzero(is_optimum):
            y[i] = multipliers(whole.rescalable, at[np.array([i])]).values[: y.shape[1]]

        moves: list[list[_Move]] = [[] for _ in x]
        limits = []
        for part in (each for each in self.parts.values() if not each.is_settled):
            own_p, now = part.parameters(x, p, y), part.now(x, p, y)
            [verdict], optima = search(part.sampler, own_p, THOROUGH)
            for i, best, f in zip(optima.scenario, optima.x, optima.f, strict=True):
                if not np.allclose(best, x[i, part.own], _ELSEWHERE, 0):
                    moves[i].append(_Move(part, best, now[i] - f))
            for i in np.flatnonzero(verdict.status == RegionStatus.NO_FINITE_OPTIMUM):
                end = _moved(x[i], [_Move(part, verdict.x[i], 0)])[None]
                if is_optimum[i] and (part.priced(end, p[[i]]) <= FEASIBILITY_TOLERANCE).all():
                    # The limit of closing down can be beyond the value at any point.
                    beyond = verdict.f[i] - part.f(end[:, part.own], own_p[[i]]).item()
                    f = at_own_scale(whole, end, p[[i]]).f.item() + beyond
                    reason = f"for {part.name}, {verdict.message[i]}"
                    limits.append((centres.scenario[i], end[0], f, reason))

        least = np.where(is_optimum, _GAIN * at.f_scale, np.inf)
        starts = [
            (centres.scenario[i], _moved(x[i], chosen))
            for i in range(len(x))
            for chosen in _promising(moves[i], least[i])
        ]
        scenario = np.array([each for each, _ in starts], dtype=np.intp)
        points = np.reshape([each for _, each in starts], (-1, x.shape[1]))
        return Proposals(Starts(scenario, points), limits)


def _promising(moves: list[_Move], least: float) -> Iterator[tuple[_Move, ...]]:
    """Yield the best move of every copy at once, and the few moves that gain over `least` together.

    An infinite `least` says that the point is no optimum, and any copy's best is then a start.
    """
    best = {move.part: move for move in reversed(moves)}  # each copy's come best first
    gaining = tuple(move for move in best.values() if np.isinf(least) or move.gain > least)
    if len(gaining) > _MOST_MOVES or (gaining and np.isinf(least)):
        yield gaining
    for size in range(1, _MOST_MOVES + 1) if gaining else ():
        sets = (own for own in combinations(moves, size) if len({m.part for m in own}) == size)
        gains = ((sum(move.gain for move in own), own) for own in sets)
        ranked = sorted((pair for pair in gains if pair[0] > least), key=lambda pair: -pair[0])
        yield from (own for _, own in ranked[:_OF_EACH_SIZE])


def _moved(x: Array, moves: list[_Move] | tuple[_Move, ...]) -> Array:
    x = x.copy()
    for move in moves:
        x[move.part.own] = move.x
    return x
