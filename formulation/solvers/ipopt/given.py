"""Values plans that are given, and not searched for: by `--fix`, or as the points of a surface."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from formulation.building.fixing import held_in
from formulation.building.loading import Extension
from formulation.building.models import build_models
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, Compiled, Index, Mask, column
from formulation.nlp.equalities import left_free, settled
from formulation.nlp.points import FEASIBILITY_TOLERANCE, Points
from formulation.nlp.program import Program, Row
from formulation.nlp.translation import UNUSED
from formulation.results import Conflict, Result, Status
from formulation.solvers.ipopt.candidate import Candidate
from formulation.solvers.ipopt.translated import Translated, rows_for
from formulation.solvers.ipopt.unpruned import unpruned_translation


def with_given_plan(result: Result, translated: Translated) -> Result | None:
    """Return an infeasible result with the plan that was given, and each constraint that it breaks.

    Returns None if something is left to choose, or if the plan cannot be computed.
    """
    if (
        not held_in(translated.cases[0].model)
        or translated.open_ends
        or translated.discrete.options
    ):
        return None
    translated = unpruned_translation(translated) or translated
    p = np.array([list(translated.parameters.values())])
    is_unused, plans = np.equal(list(translated.variables), UNUSED), []
    for candidate, _, point in _in_each_case(translated, None, p, is_unused):
        program = translated.programs[candidate.case]
        if len(left_free(program, point, program.is_equality, is_unused)[0]):
            return None
        broken = _broken(program, point)
        if point.computable[0] and not any(_defines(candidate, row) for row in broken):
            plans.append((point.f[0], candidate, point, broken))
    if len({candidate.combination for _, candidate, _, _ in plans}) != 1:
        return None

    _, candidate, point, broken = min(plans, key=lambda plan: (len(plan[3]), plan[0]))
    if not broken:
        return None
    conflicts = tuple(_conflict(translated.programs[candidate.case], point, row) for row in broken)
    names = ", ".join(dict.fromkeys(row.name for row in broken))
    plan = replace(candidate.local_optimum(point.x), shadow_prices=result.shadow_prices)
    message = f"The given plan is not feasible: it breaks {names}."
    return replace(result, message=message, conflicts=conflicts, incumbent=plan)


class Slice:
    """The plans through an optimum along some decisions, which the last extension holds.

    The equalities settle what they can. `held` has the other decisions, which keep their values.
    """

    def __init__(
        self,
        parameters: Parameters,
        extensions: Sequence[Extension],
        best: Result,
        decisions: Sequence[str],
    ) -> None:
        models = build_models(parameters, extensions)
        zeros = [symbol for symbol, value in best.parameters.items() if value == 0]
        translated = Translated(models, parameters, zeros, trust_constraints=False)
        self._translated = translated = translated.listing(translated.discrete.listing(best.case))
        self._x = np.array([[best.values.get(name, 0.0) for name in translated.variables]])
        integers = translated.discrete.named(0).keys() & best.decisions.keys() - set(decisions)
        self._integers = {name: best.decisions[name] for name in sorted(integers)}

        is_unused = np.equal(list(translated.variables), UNUSED)
        p = np.array([list(parameters.values())])
        found = _in_each_case(translated, self._x, p, np.ones_like(is_unused), self._integers)
        candidate, _, point = min(
            found, key=lambda each: np.nan_to_num(each[2].violation[0], nan=1)
        )
        program = translated.programs[candidate.case]
        free = left_free(program, point, program.is_equality, is_unused)[0]
        self._is_held = is_unused | np.isin(np.arange(len(is_unused)), free)
        self.held = [*(program.variables[j].name for j in free), *self._integers]

        own = held_in(translated.cases[candidate.case].model)[-len(decisions) :]
        is_own = np.isin([row.name for row in program.rows], own)
        without = left_free(program, point, program.is_equality & ~is_own, is_unused)[0]
        if len(without) - len(free) < is_own.sum():
            tied = " and ".join(decisions)
            raise InputError(
                f"The model's equalities do not let {tied} move freely, so there is no surface."
                " Give one decision, or another."
            )

    def plans(self, varied: Mapping[str, Array]) -> dict[str, Array]:
        """Return `status`, `region` and the figures, for each value of the varied parameters.

        The best case in which a point is feasible counts.
        """
        translated = self._translated
        if translated.discrete.options:
            raise InputError("The copies have too many cases to try at each point. Use --afresh.")
        p = rows_for(translated.parameters, varied)
        least, region = np.full(len(p), np.inf), np.zeros(len(p), dtype=int)
        figures = {name: np.full(len(p), np.nan) for name in translated.figures}
        found = _in_each_case(translated, self._x, p, self._is_held, self._integers)
        for candidate, rows, points in found:
            wins = points.feasible & (points.f < least[rows])
            least[rows[wins]], region[rows[wins]] = points.f[wins], candidate.region
            outputs = translated.outputs(candidate.case, points.x[wins], points.p[wins])
            for name, values in figures.items():
                values[rows[wins]] = outputs["", name]
        status = np.where(np.isfinite(least), "feasible", Status.INFEASIBLE.value)
        return {"status": status, "region": region, **figures}


def _in_each_case(
    translated: Translated,
    x: Array | None,
    p: Array,
    is_held: Mask,
    integers: Mapping[str, float] | None = None,
) -> Iterator[tuple[Candidate, Index, Points]]:
    """Yield each candidate, the rows of `p` that may lie in it, and their settled points.

    Without an `x`, Newton's method starts from the initial values, and the constraints on integers
    may be broken. A candidate must have these `integers`.
    """
    for pair in product(range(len(translated.cases)), range(len(translated.discrete.values))):
        candidate = Candidate(translated, *pair)
        if not (integers or {}).items() <= translated.discrete.named(pair[1]).items():
            continue
        program = translated.programs[candidate.case]
        full = np.hstack([p, np.tile(candidate.p[:, p.shape[1] :], (len(p), 1))])
        defining = [_defines(candidate, row) for row in program.conditions]
        is_out = program.broken(full)[:, defining if x is None else slice(None)].any(axis=1)
        if len(rows := np.flatnonzero(~is_out)):
            held = held_in(translated.cases[candidate.case].model)
            rank = program.is_equality * (1.0 + np.isin([r.name for r in program.rows], held))
            start = program.ranges(full[rows])[2] if x is None else np.tile(x, (len(rows), 1))
            yield candidate, rows, settled(program, start, full[rows], rank, is_held)


def _defines(candidate: Candidate, row: Row) -> bool:
    """Whether a row says which plan or which case this is, so that breaking it means another."""
    translated = candidate.translated
    held = held_in(translated.cases[candidate.case].model)
    return row.is_border or translated.outline.is_bound(row.name) or row.name in held


def _broken(program: Program, point: Points) -> list[Row]:
    rows = [*program.rows, *program.conditions]
    values = Compiled([program.x, program.p], column(r.miss for r in rows), *(r.g for r in rows))
    misses, excesses = values(point.x, point.p).reshape(2, -1)
    return [
        row
        for row, miss, excess in zip(rows, misses, excesses, strict=True)
        if miss > FEASIBILITY_TOLERANCE or (row.is_strict and excess >= 0)
    ]


def _conflict(program: Program, point: Points, row: Row) -> Conflict:
    sides = Compiled([program.x, program.p], row.limit, row.body)
    limit, value = sides(point.x, point.p)[0].tolist()
    return Conflict(row.name, "<=" if value > limit else ">=", limit, value, abs(value - limit))
