"""Finds better plans for a model that holds copies, by searching one copy at a time.

The constraints that link the copies are priced at their multipliers, as in Lagrangian relaxation.
Each copy is then a small problem, which gets the whole search. If none gains by leaving its peak,
no plan with the same shared decisions is better, as long as the copies enter by sums. Otherwise
each set of moves that gains on the whole is a start.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import casadi as ca
import numpy as np

from formulation.components.outline import Outline
from formulation.nlp.compiled import Array, Compiled, Index, Mask, column
from formulation.nlp.multipliers import multipliers
from formulation.nlp.points import FEASIBILITY_TOLERANCE
from formulation.nlp.program import Program
from formulation.nlp.scaling import at_own_scale
from formulation.results import RegionStatus
from formulation.solvers.ipopt.sampling import Sampler
from formulation.solvers.ipopt.search import THOROUGH, Proposals, search
from formulation.solvers.ipopt.starts import Starts

_GAIN = 1e-10  # of the objective's terms. A smaller gain is rounding.
_ELSEWHERE = 1e-4  # relative: an optimum that is nearer is the one that the copy is at
_MOST_MOVES, _OF_EACH_SIZE = 3, 8  # in one start, and how many starts are taken with so many


class _Move(NamedTuple):
    part: "_Part"
    x: Array  # the copy's own decisions
    gain: float


class _Part:
    """One copy's problem. The other decisions and the multipliers are its parameters."""

    def __init__(self, whole: Program, name: str, outline: Outline, own: Index) -> None:
        self.name, self.own = name, own
        variables = tuple(whole.variables[j] for j in own)
        x = column(v.symbol for v in variables)
        rows = [row for row in whole.constraints if ca.depends_on(row.g, x)]
        priced = [row for row in rows if not row.name.startswith(f"{name}.")]
        y = ca.SX.sym("y", len(whole.constraints))
        places = {id(row): i for i, row in enumerate(whole.constraints)}
        lagrangian = whole.f + sum(y[places[id(row)]] * row.g for row in priced)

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
            constraints=tuple(row for row in rows if row.name.startswith(f"{name}.")),
            conditions=(),
            arguments=tuple(each for each in whole.arguments if _is_in(each, x, rest)),
            powers=tuple(each for each in whole.powers if ca.depends_on(each[0], x)),
            outline=replace(Outline(limits=outline.limits), **times),  # type: ignore[arg-type]
        )
        self.is_settled = len(own) <= sum(row.sense == "==" for row in program.constraints)
        self.sampler = Sampler([program])


def _is_in(expression: ca.SX, own: ca.SX, others: ca.SX) -> bool:
    """Return whether an expression has some of these variables, and none of the others."""
    return ca.depends_on(expression, own) and not ca.depends_on(expression, others)


class Parts:
    """Proposes plans for one program. It is called with a point for each scenario, and with p."""

    def __init__(self, whole: Program) -> None:
        self._whole, self._parts = whole, []
        for name, outline in whole.outline.parts:
            own = np.flatnonzero([v.name.startswith(f"{name}.") for v in whole.variables])
            if len(own) and not (part := _Part(whole, name, outline, own)).is_settled:
                self._parts.append(part)

    def __call__(self, centres: Starts, p: Array, is_optimum: Mask) -> Proposals:
        whole, x = self._whole, centres.x
        p = p[centres.scenario, : whole.p.numel()]
        at, y = at_own_scale(whole, x, p), np.zeros((len(x), len(whole.constraints)))
        for i in np.flatnonzero(is_optimum):
            y[i] = multipliers(whole.rescalable, at[np.array([i])]).values[: y.shape[1]]

        moves: list[list[_Move]] = [[] for _ in x]
        limits = []
        for part in self._parts:
            own_p = part.parameters(x, p, y)
            now = part.f(x[:, part.own], own_p)[:, 0]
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
