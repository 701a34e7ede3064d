"""Searches every case of a model, with every combination of its integers.

A candidate is one case with one combination. The integers are parameters of the programs, so
the search takes their combinations as it takes scenarios. A model with no either-or rule and no
integer has one candidate for each region.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.nlp.program import Program
from formulation.results import RegionStatus
from formulation.solvers.ipopt.optima import Optima, has_rivals
from formulation.solvers.ipopt.parts import Parts
from formulation.solvers.ipopt.sampling import Sampler, identity
from formulation.solvers.ipopt.search import Effort, search
from formulation.solvers.ipopt.starts import ROUNDING, Starts
from formulation.solvers.ipopt.verdict import Verdict

_FEW_CANDIDATES = 30


class Group(NamedTuple):
    """Cases that are sampled at the same points, because they have the same equalities."""

    cases: list[int]
    sampler: Sampler


class Findings(NamedTuple):
    """The verdict on each candidate. Its arrays are indexed by case, combination and scenario."""

    verdicts: Verdict
    p: Array  # the parameters and then the integers, by combination and scenario
    # The local optima of each search. Their `scenario` counts the rows of p, flattened.
    optima: list[tuple[Group, Optima]]

    def best(self, cases: Sequence[int]) -> tuple[Index, Index, Verdict]:
        """For each scenario, the case, combination and verdict that stand for these cases.

        A candidate that failed counts with the lowest f that it could reach. Of candidates that are
        equal but for rounding, a failure comes first, then a plan, and then a limit.
        """
        cases, count = list(cases), self.p.shape[1]
        status = self.verdicts.status[cases].reshape(-1, count)
        f = np.where(
            status == RegionStatus.EMPTY, np.inf, self.verdicts.f[cases].reshape(-1, count)
        )
        least = f.min(axis=0)
        is_best = f <= least + ROUNDING * np.abs(np.where(np.isfinite(least), least, 0))
        ranks = np.select(
            [status == RegionStatus.FAILED, status == RegionStatus.OPTIMAL], [0, 1], 2
        )
        place = np.where(is_best, ranks, 3).argmin(axis=0)
        case, combination = np.divmod(place, len(self.p))
        case = np.array(cases)[case]
        verdict = self.verdicts[case, combination, np.arange(count)]
        verdict.iterations[:] = self.verdicts.iterations[cases].sum(axis=(0, 1))
        return case, combination, verdict

    @property
    def best_optimum(self) -> Array:
        """For each scenario, the lowest f of any local optimum. It is infinite if there is none."""
        f = np.full(count := self.p.shape[1], np.inf)
        for _, optima in self.optima:
            np.minimum.at(f, optima.scenario % count, optima.f)
        return f

    def have_rivals(self) -> Mask:
        """Which scenarios have a candidate with rival optima: see `has_rivals`."""
        rows = self.p.reshape(-1, self.p.shape[2])
        marks = np.zeros(len(rows), dtype=bool)
        for group, optima in self.optima:
            marks |= has_rivals(group.sampler, optima, rows)
        return np.asarray(marks.reshape(self.p.shape[:2]).any(axis=0))


class CaseSearch:
    """The search of these programs, whose p ends with a row of `discrete`."""

    def __init__(self, programs: Sequence[Program], discrete: Array) -> None:
        self.programs, self.discrete = programs, discrete
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for case, program in enumerate(programs):
            equalities = frozenset(identity(row) for row in program.rows if row.sense == "==")
            alike[equalities if program.case else ()].append(case)
        self.groups = [Group(own, Sampler([programs[i] for i in own])) for own in alike.values()]
        self.copies = [Parts(program) for program in programs if program.outline.parts]

    @property
    def is_small(self) -> bool:
        """Whether the candidates are few, as they are with an either-or rule or two."""
        return len(self.programs) * len(self.discrete) <= _FEW_CANDIDATES

    @np.errstate(all="ignore")  # a condition may overflow, and is then broken
    def __call__(
        self,
        p: Array,
        effort: Effort,
        hints: Mapping[int, Array] | None = None,
        warm_start: Array | None = None,
    ) -> Findings:
        """Search for each row of `p`. `hints` has one more starting point for some of the cases."""
        shape = len(self.discrete), len(p)
        rows = np.hstack([np.tile(p, (shape[0], 1)), np.repeat(self.discrete, shape[1], axis=0)])
        verdicts = Verdict.empty((len(self.programs), *shape), len(self.programs[0].variables))
        if self.copies:  # lines through the other optima would only find their peaks again
            effort = replace(effort, centres=1)
        optima = []
        for group in self.groups:
            parts = [self.copies[case] for case in group.cases if self.copies]
            own = {group.cases.index(c): x for c, x in (hints or {}).items() if c in group.cases}
            for part in self._parts(group, rows, effort):
                each_row = np.arange(len(part))
                starts = {i: Starts(each_row, np.tile(x, (len(part), 1))) for i, x in own.items()}
                outcome = search(
                    group.sampler, rows[part], effort, starts, warm_start, part % len(p), parts
                )
                for case, verdict in zip(group.cases, outcome.verdicts, strict=True):
                    verdicts[case, *np.unravel_index(part, shape)] = verdict
                found = outcome.optima
                optima.append((group, found._replace(scenario=part[found.scenario])))
        return Findings(verdicts, rows.reshape(*shape, -1), optima)

    def _parts(self, group: Group, rows: Array, effort: Effort) -> list[Index]:
        """The rows to search, a few at a time. Integers that no case allows are left out."""
        wanted = np.arange(len(rows))
        if len(self.discrete) > 1:
            allowed = [~self.programs[case].broken(rows).any(axis=1) for case in group.cases]
            wanted = wanted[np.any(allowed, axis=0)]
        return np.array_split(wanted, -(-len(wanted) // effort.at_once)) if len(wanted) else []
