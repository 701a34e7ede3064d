"""Checks each answer that rests on numerical integration by a finer rule, and refines it if needed.

The error of an answer is the change in its objective under the finer rule, plus the most that the
change in its binding constraints could be worth. It is relative to the objective.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Compiled, Index, Mask
from formulation.nlp.program import Program
from formulation.nlp.scaling import at_own_scale
from formulation.results import OVERFLOW, RegionStatus
from formulation.solvers.ipopt.case_search import Findings
from formulation.solvers.ipopt.progress import IN_CONTENTION
from formulation.solvers.ipopt.search import Effort
from formulation.solvers.ipopt.translated import Translated
from formulation.solvers.ipopt.verdict import Verdict

ACCURACY = 1e-8  # of the best plan
_OF_OTHERS = 1e-6  # the other regions' plans are reported to six digits
_NEAR_ZERO = 1e-3  # an objective counts as at least this share of its terms
_BINDING = -1e-6  # a scaled constraint above this


class Checked(NamedTuple):
    """A search for some `scenarios`, and the error of the best plan in each: NaN if it has none."""

    scenarios: Index
    translated: Translated
    found: Findings
    error: Array


def checked_searches(
    translated: Translated,
    p: Array,
    effort: Effort,
    hints: Mapping[int, Array] | None = None,
    warm_start: Array | None = None,
) -> Iterator[Checked]:
    """Search for each row of `p`, and again with a finer rule for each whose answer is in doubt.

    A later search replaces an earlier one. An answer that the last rule leaves in doubt has failed.
    """
    scenarios = np.arange(len(p))
    if effort.is_quick:
        translated = translated.draft
    while True:
        found = translated.search(p[scenarios], effort, hints, warm_start)
        if not translated.is_numerical:
            yield Checked(scenarios, translated, found, np.full(len(p), np.nan))
            return
        _drop_false_overflows(translated.checker, found)
        errors = _errors(translated, translated.checker, found)
        error, in_doubt, is_rough = _judged(found, errors)
        if translated.is_draft:  # only a plan can be checked
            is_rough |= np.isnan(error)
        if translated.may_be_too_coarse:
            is_rough |= (found.verdicts.status == RegionStatus.FAILED).any(axis=(0, 1))
        if translated.finer.is_finest:
            _fail(translated, found, in_doubt, errors)
            in_doubt[:], is_rough[:] = False, False
        yield Checked(scenarios, translated, found, error)
        if not len(scenarios := scenarios[in_doubt.any(axis=(0, 1)) | is_rough]):
            return
        translated = translated.finer


def _drop_false_overflows(finer: Translated, found: Findings) -> None:
    """A case is empty if it failed by an overflow at a point that is no plan by the finer rule."""
    verdicts = found.verdicts
    has_overflowed = (verdicts.status == RegionStatus.FAILED) & np.isneginf(verdicts.f)
    for case in np.unique(np.nonzero(has_overflowed)[0]):
        program, own = finer.programs[case], np.nonzero(has_overflowed[case])
        misses = Compiled([program.x, program.p], *(row.miss for row in program.constraints))
        miss = misses(verdicts.x[case][own], found.p[own]).max(axis=1)
        is_false = (miss > IN_CONTENTION) & (verdicts.message[case][own] == OVERFLOW)
        where = case, own[0][is_false], own[1][is_false]
        verdicts[where] = Verdict.empty((is_false.sum(),), len(program.variables))


class _Errors(NamedTuple):
    """By case, combination and scenario: how far the objective may be off, and its size."""

    amount: Array
    unit: Array
    reach: Array  # somewhat below the objective, by each rule under which the point is near a plan
    left_out: Array  # the objective at a peak that was left out. It is NaN elsewhere.
    is_denied: Mask  # a limit that, by the finer rule, does not beat an ordinary plan after all


def _errors(translated: Translated, finer: Translated, found: Findings) -> _Errors:
    verdicts = found.verdicts
    amount, unit, left_out = (np.full(verdicts.f.shape, value) for value in (0.0, 1.0, np.nan))
    reach, is_denied = np.full(verdicts.f.shape, -np.inf), np.zeros(verdicts.f.shape, dtype=bool)
    is_limit = verdicts.status == RegionStatus.NO_FINITE_OPTIMUM
    has_point = (verdicts.status != RegionStatus.FAILED) & ~np.isnan(verdicts.x[..., 0])
    case, combination, scenario = places = np.nonzero(has_point)
    x, p = verdicts.x[places], found.p[combination, scenario]
    widths = [1 + len(program.constraints) for program in finer.programs]
    tables = np.hsplit(_values(finer)(x, p), np.cumsum(widths)[:-1])
    for i in np.unique(case):
        own = case == i
        at, fine = at_own_scale(translated.programs[i], x[own], p[own]), tables[i][own]
        count = fine.shape[1] - 1
        g, fine_g = at.g[:, :count], fine[:, 1:] / at.row_scale[:, :count]
        shifts = np.where(g > _BINDING, np.abs(fine_g - g), fine_g).max(axis=1, initial=0)
        where = i, combination[own], scenario[own]
        # A limit lies so far out that rounding meets its constraints, and it may even overflow.
        change = np.abs(fine[:, 0] - at.f) * (1 + _OF_OTHERS)  # it may be all of a huge f
        # The limit of closing down is the f of the idle model, which can be far below f here.
        share = np.fmin(np.abs(verdicts.f[where] / at.f), 1)
        of_limit = np.fmax(change, 0) * share
        if is_limit[where].any():
            ordinary = _ordinary(translated.programs[i], p[own], found.best_optimum[scenario[own]])
            finer_limit = verdicts.f[where] + (fine[:, 0] - at.f) * share
            is_worse = finer_limit > ordinary + _OF_OTHERS * np.abs(ordinary)
            is_denied[where] = is_limit[where] & (verdicts.f[where] < ordinary) & is_worse
        amount[where] = np.where(is_limit[where], of_limit, change + shifts * at.f_scale)
        # There, slopes say nothing of the terms, and would let any error look small.
        terms = np.where(is_limit[where], 0, at.f_scale)
        unit[where] = np.fmax(np.abs(verdicts.f[where]), _NEAR_ZERO * terms)
        fine_f = np.where(shifts < IN_CONTENTION, fine[:, 0], np.inf)
        reach[where] = np.minimum(fine_f, verdicts.f[where]) - IN_CONTENTION * unit[where]
        left_out[where] = np.where(verdicts.status[where] == RegionStatus.EMPTY, at.f, np.nan)
    amount, unit = np.where(np.isnan(amount), np.inf, amount), np.where(unit > 0, unit, 1)
    return _Errors(amount, unit, np.where(np.isnan(reach), -np.inf, reach), left_out, is_denied)


def _ordinary(program: Program, p: Array, best_optimum: Array) -> Array:
    """The f that a limit must beat, as it hides the optima of its own case.

    A huge false gain can keep the search from finding any. The terms at the start then stand in.
    """
    terms = program.at(program.ranges(p)[2], p).f_scale
    return np.where(np.isfinite(best_optimum), best_optimum, -terms)


@lru_cache(maxsize=4)
def _values(translated: Translated) -> Compiled:
    """The objective and then the constraints of each case, side by side."""
    first = translated.programs[0]
    values = [v for each in translated.programs for v in (each.f, *(r.g for r in each.constraints))]
    return Compiled([first.x, first.p], *values)


def _judged(found: Findings, errors: _Errors) -> tuple[Array, Mask, Mask]:
    """The error of each scenario's best plan, the candidates in doubt, and the rough scenarios.

    A candidate is in doubt if it wins with too large an error, or if the errors could change the
    winner. A scenario is rough if the plan of a candidate that loses is inaccurate, or if a peak
    that was left out could be off by half of what it trails the winner by.
    """
    shape = found.verdicts.f.shape
    status, f, amount, unit, _, left_out, is_denied = (
        array.reshape(-1, shape[2]) for array in (found.verdicts.status, found.verdicts.f, *errors)
    )
    is_plan = status == RegionStatus.OPTIMAL
    f = np.where(is_plan | (status == RegionStatus.NO_FINITE_OPTIMUM), f, np.inf)
    best = f.argmin(axis=0), np.arange(shape[2])
    error = np.where(is_plan[best], amount[best] / unit[best], np.nan)

    could_win = f - amount < f[best] + amount[best] - 2 * ACCURACY * unit[best]
    in_doubt = could_win & (is_plan | is_plan[best])  # it does not matter which limit is best
    is_limit_unsure = in_doubt.any(axis=0) | (is_denied[best] > 0)
    in_doubt[best] = np.where(is_plan[best], error > ACCURACY, is_limit_unsure)
    is_rough = is_plan & (amount > _OF_OTHERS * unit)
    is_rough |= amount > np.maximum(np.abs(left_out - f[best]) / 2, ACCURACY * unit[best])
    return error, in_doubt.reshape(shape), is_rough.any(axis=0)


def _fail(translated: Translated, found: Findings, in_doubt: Mask, errors: _Errors) -> None:
    for place in zip(*np.nonzero(in_doubt), strict=True):
        error = errors.amount[place] / errors.unit[place]
        program = translated.programs[place[0]]
        name = program.outline.scale
        where = f" That is at {name} = {found.verdicts.x[place][program.scale]:.3g}." * bool(name)
        found.verdicts.fail(place, errors.reach[place])
        found.verdicts.message[place] = (
            f"the integrals could not be computed to {ACCURACY:g} of the objective: a finer rule"
            f" changes it by up to {error:.0e}.{where} Look for a rate that has a pole, a spike or"
            " very many waves. State each sudden change with pyo.Expr_if, or give"
            f" {name or 'the times'} an upper bound"
        )
