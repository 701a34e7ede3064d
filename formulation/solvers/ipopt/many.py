"""Solve many scenarios together, with a model that is compiled once for all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from formulation.building.loading import Extension
from formulation.building.models import build_models, warnings_of
from formulation.errors import ModelError
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, Index, Mask
from formulation.results import OBJECTIVE, OVERFLOW, RegionStatus, Status, failed_audit
from formulation.solvers.batch import Batch
from formulation.solvers.ipopt.candidate import Candidate
from formulation.solvers.ipopt.case_search import Findings
from formulation.solvers.ipopt.open_ends import complete_searches
from formulation.solvers.ipopt.reasons import case_warnings, in_case
from formulation.solvers.ipopt.search import QUICK, THOROUGH, Effort
from formulation.solvers.ipopt.translated import Translated, rows_for, zeros_in
from formulation.solvers.winner import Candidates, choose

_SAME = 1e-6  # two solves of one optimum differ by far less, relative, in every figure
_KEPT = 16  # translations
# Rows of a batch that are drawn for an audit. One takes as long as a hundred rows by a shortcut.
_AUDITED, _AUDITED_AFTER_SHORTCUTS = 3, 1
_EXTREME = 1e3  # a row is audited too if one of its figures is this many times the usual size


class Shortcuts(NamedTuple):
    """Says that the quick search will do for a set of scenarios, as a few of them have shown."""

    warm_start: Mapping[str, float]  # a trial's optimum, if the model has further decisions
    is_small: bool  # whether a scenario has few candidates, and so takes only milliseconds


class BatchSolver:
    """Called with the values of the parameters that vary from `base`, by symbol.

    Every scenario gets the thorough search that `solve` makes, unless there are `shortcuts`. Even
    then, a scenario that they leave in doubt is searched thoroughly.
    """

    def __init__(self, base: Parameters, extensions: Sequence[Extension]) -> None:
        self._base, self._extensions = base, extensions
        self._known: list[Translated] = []

    @np.errstate(all="ignore")  # the model may overflow, which is tested for
    def __call__(self, varied: Mapping[str, Array], shortcuts: Shortcuts | None = None) -> Batch:
        p = rows_for(self._base, varied)
        batch, rows = self._blank(p), np.arange(len(p))
        if shortcuts:
            has_rivals = self._solve(batch, rows, p, QUICK, shortcuts.warm_start)
            rows = rows[has_rivals | _is_unsure(batch)]
        self._solve(batch, rows, p, THOROUGH)

        # A term that a parameter of zero switches off may have overflowed. `solve` drops it.
        failed = np.flatnonzero(batch.status == Status.FAILED)
        patterns, pattern = np.unique(p[failed] == 0, axis=0, return_inverse=True)
        for i in np.flatnonzero((patterns != ~p[rows].any(axis=0)).any(axis=1)):
            self._solve(batch, failed[pattern.ravel() == i], p, THOROUGH)
        self._audit(batch, p, _AUDITED_AFTER_SHORTCUTS if shortcuts else _AUDITED)
        return batch

    @np.errstate(all="ignore")
    def shortcuts(self, trials: Mapping[str, Array]) -> Shortcuts | None:
        """The quick search, if it finds each trial's plan and no trial has rival optima.

        A periodic model gets none, as its waves may be too short for it in other scenarios.
        """
        p = rows_for(self._base, trials)
        rows, quick, thorough = np.arange(len(p)), self._blank(p), self._blank(p)
        if any(group.sampler.is_periodic for each in self._known for group in each.search.groups):
            return None
        if self._solve(thorough, rows, p, THOROUGH).any():
            return None
        warm_start = {}
        if thorough.decisions and len(solved := rows[thorough.status == Status.OPTIMAL]):
            columns = thorough.figures | thorough.decisions
            warm_start = {name: values[solved[0]] for name, values in columns.items()}
        self._solve(quick, rows, p, QUICK, warm_start)
        ours, theirs = (list(batch.figures.values()) for batch in (quick, thorough))
        if not np.allclose(ours, theirs, _SAME, 0, equal_nan=True):
            return None
        return Shortcuts(warm_start, all(each.search.is_small for each in self._known))

    @cached_property
    def warnings(self) -> list[str]:
        """Those of the base plant's models, without repeats."""
        models = self.base_models.values()
        return list(dict.fromkeys(text for m in models for text in warnings_of(m)))

    @cached_property
    def base_models(self) -> dict[int, pyo.ConcreteModel]:
        return build_models(self._base, self._extensions)

    def _audit(self, batch: Batch, p: Array, count: int) -> None:
        """Audit `count` plans and the extreme ones. If one fails, audit all the others too."""
        plans = np.flatnonzero(batch.status == Status.OPTIMAL)
        if not len(plans):
            return
        sizes = np.abs(np.column_stack(list(batch.figures.values()))[plans])
        usual = np.median(sizes, axis=0)
        is_time = np.isin(list(batch.figures), self._known[0].outline.times)
        is_extreme = (sizes > _EXTREME * usual) | (is_time & (sizes < usual / _EXTREME))
        drawn = np.random.default_rng(0).permutation(plans)[:count]
        chosen = np.union1d(drawn, plans[is_extreme.any(axis=1)])
        if sum(not self._passes(batch, row, p[row]) for row in chosen):
            for row in np.setdiff1d(plans, chosen):
                self._passes(batch, row, p[row])

    def _passes(self, batch: Batch, row: int, p: Array) -> bool:
        """Audit one row, and take its plan away if it fails."""
        known = (each for each in self._known if each.holds_for(p[None])[0])
        translated = next(known, None) or self._translation(p[None])[0]
        values = {name: column[row] for name, column in (batch.figures | batch.decisions).items()}
        winner = Candidate.of_plan(translated, batch.region[row], batch.case[row], values)
        x = np.array([[values.get(name, 0.0) for name in translated.variables]])
        claimed = batch.figures[
            translated.outline.goal if translated.maximises_goal else OBJECTIVE
        ][row]
        if fault := winner.audit(x, claimed, p).fault:
            batch.fail(row, failed_audit(fault))
        return not fault

    def _solve(
        self,
        batch: Batch,
        rows: Index,
        p: Array,
        effort: Effort,
        warm_start: Mapping[str, float] | None = None,
    ) -> Mask:
        """Fill in these rows of the batch. Marks those of them that have rival optima."""
        rivals = np.zeros(len(p), dtype=bool)
        while len(rows):
            try:
                translated, served = self._translation(p[rows])
            except ModelError as error:  # an extension that cannot be built from these values
                batch.message[rows[0]], rows = str(error), rows[1:]
                continue
            start = None
            if warm_start and warm_start.keys() >= translated.variables.keys():
                start = np.array([warm_start[name] for name in translated.variables])
            at_once = max(1, effort.at_once // len(translated.discrete.values))
            for part in np.array_split(rows[served], -(-served.sum() // at_once)):
                for each in complete_searches(translated, p[part], effort, warm_start=start):
                    batch.put(part[each.scenarios], _winners(each.translated, each.found))
                    rivals[part[each.scenarios]] = each.found.have_rivals()
            rows = rows[~served]
        return rivals

    def _blank(self, p: Array) -> Batch:
        """An empty batch, with a column for each further decision of the base plant."""
        with_base = np.vstack([rows_for(self._base, {}), p])  # one translation often serves both
        translated, _ = self._translation(with_base)
        return replace(
            Batch.blank(len(p)),
            figures={name: np.full(len(p), np.nan) for name in translated.figures},
            decisions={name: np.full(len(p), np.nan) for name in translated.decisions},
            integers=translated.discrete.integers,
        )

    def _translation(self, p: Array) -> tuple[Translated, Mask]:
        """A translation for the first row, and all the rows that it holds for."""
        fitting = [known for known in self._known if known.holds_for(p[:1])[0]]
        if not fitting:
            values = Parameters(dict(zip(self._base, p[0], strict=True)), self._base.declared)
            is_base = values == self._base
            models = self.base_models if is_base else build_models(values, self._extensions)
            fitting = [Translated(models, values, zeros_in(values, p))]
        served = fitting[0].holds_for(p)
        zeros = zeros_in(self._base, p[served])
        found = next((known for known in fitting if known.zeros == zeros), None)
        found = found or Translated(fitting[0].models, fitting[0].parameters, zeros)
        self._known = [found, *(known for known in self._known if known is not found)][:_KEPT]
        return found, served


def _is_unsure(batch: Batch) -> Mask:
    """Which rows failed, or have no plan though one could lie off the lines that were sampled."""
    further = len(batch.decisions.keys() - batch.integers)
    unsure = [Status.FAILED, Status.INFEASIBLE, Status.NO_FINITE_OPTIMUM][: 1 + further]
    return np.isin(batch.status, [status.value for status in unsure])


def _winners(translated: Translated, found: Findings) -> Batch:
    """The best plan of each scenario, from the verdicts on its candidates."""
    best = [found.best(cases) for cases in translated.regions.values()]
    case, combination = (np.array([each[i] for each in best]) for i in (0, 1))
    scenarios = np.arange(case.shape[1])
    verdicts, p = found.verdicts[case, combination, scenarios], found.p[combination, scenarios]
    status, message = verdicts.status, verdicts.message

    figures = {name: np.full(case.shape, np.nan) for name in translated.figures}
    solved = status == RegionStatus.OPTIMAL
    for each in np.unique(case[solved]):
        own = solved & (case == each)
        outputs = translated.outputs(each, verdicts.x[own], p[own])
        for name in figures:
            figures[name][own] = outputs["", name]
    overflows = solved & ~np.isfinite(sum(figures.values()))
    status[overflows], message[overflows] = RegionStatus.FAILED, OVERFLOW
    if translated.has_cases:
        for at in zip(*np.nonzero(message != ""), strict=True):
            words = translated.in_words(case[at], combination[at])
            message[at] = in_case(words, status[at], message[at])

    regions, decisions = list(translated.regions), translated.decided(verdicts.x, p)
    candidates = Candidates(regions, status, message, -verdicts.f, figures, decisions)
    batch = choose(candidates, found.verdicts.iterations.sum(axis=(0, 1)))
    plans = np.flatnonzero(batch.status == Status.OPTIMAL)
    won = (batch.region[plans, None] == regions).argmax(axis=1), plans
    for each in np.unique(case[won]):
        is_own = case[won] == each
        rows, point = plans[is_own], (each, verdicts.x[won][is_own], p[won][is_own])
        for name, values in translated.quantities(*point).items():
            column = batch.quantities.setdefault(name, np.full(len(scenarios), np.nan))
            column[rows] = np.where(np.isfinite(values), values, np.nan)
        batch.binding.update((int(rows[i]), x) for i, x in translated.binding(*point).items())
    if translated.has_cases:
        batch.integers.update(translated.discrete.integers)
        for j in np.flatnonzero(batch.status == Status.OPTIMAL):
            at = regions.index(batch.region[j]), j
            batch.case[j] = translated.in_words(case[at], combination[at])
            warnings = case_warnings(translated.discrete, combination[at], verdicts.approached[at])
            batch.message[j] = " ".join(warnings)
    return batch
