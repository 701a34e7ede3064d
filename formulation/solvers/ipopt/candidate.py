"""Read a plan out of its verdict: its figures and terms, and what limits cost."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from math import isclose, isfinite
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from immutabledict import immutabledict

from formulation.audit import Audit, audit
from formulation.components.outline import Outline, aim_of
from formulation.nlp.compiled import Array
from formulation.nlp.multipliers import Multipliers, multipliers
from formulation.nlp.points import Points
from formulation.nlp.program import Program
from formulation.nlp.scaling import at_own_scale
from formulation.nlp.translation import UNUSED
from formulation.results import (
    OVERFLOW,
    LocalOptimum,
    Objective,
    RegionResult,
    RegionStatus,
    overflow,
)
from formulation.solvers.ipopt.reasons import in_case
from formulation.solvers.ipopt.translated import Translated
from formulation.solvers.ipopt.verdict import Verdict

_MAX_CULPRITS = 3  # terms to name in a message: one overflow often spoils many


class Candidate(NamedTuple):
    """One case of a translated model, with one combination of its integers."""

    translated: Translated
    case: int
    combination: int

    @classmethod
    def of_plan(
        cls, translated: Translated, region: int | None, words: str, values: Mapping[str, float]
    ) -> "Candidate":
        """The candidate that has a reported plan. That may take a longer list of integer times."""
        times = (translated.discrete.ties[name].variable for name in translated.open_ends)
        if (reach := max((values[time] for time in times), default=0)) > translated.reach:
            translated = translated.listed_to(reach)
        if not set(rows := translated.discrete.listing(words)) <= set(translated.discrete.values):
            translated = translated.listing(rows)
        pairs = product(translated.regions[region or 0], range(len(translated.discrete.values)))
        return next(each for pair in pairs if (each := cls(translated, *pair)).words == words)

    @property
    def region(self) -> int:
        return self.translated.cases[self.case].region

    @property
    def words(self) -> str:
        return self.translated.in_words(self.case, self.combination)

    @property
    def p(self) -> Array:
        """The one row of parameters and integers."""
        discrete = self.translated.discrete.values[self.combination]
        return np.array([[*self.translated.parameters.values(), *discrete]], dtype=float)

    def region_result(self, verdict: Verdict) -> RegionResult:
        """The result of the region whose best candidate this is. The verdict has one scenario."""
        status, message = RegionStatus(verdict.status[0]), verdict.message[0]
        outcome: dict[str, Any] = {}
        if status is not RegionStatus.EMPTY:
            values = self.values(verdict.x)
            if status is RegionStatus.NO_FINITE_OPTIMUM:
                # The limit of closing down is not the goal at any x, so the objective comes first.
                goal = values.get(("", self.translated.outline.goal), np.nan)
                limit = -verdict.f[0].item() if self.translated.maximises_goal else goal
                outcome["profit_limit"] = limit if isfinite(limit) else None
            elif status is RegionStatus.OPTIMAL and all(map(isfinite, values.values())):
                point = self.point(verdict.x)
                outcome = self.plan(point) | {"binding": self._binding(point)}
            elif status is RegionStatus.OPTIMAL or message == OVERFLOW:
                undefined = (key for key, value in values.items() if not isfinite(value))
                culprits = [f"{block}.{name}" for block, name in undefined if block and name]
                status, message = RegionStatus.FAILED, overflow(culprits[:_MAX_CULPRITS])
        return RegionResult(
            region=self.region,
            status=status,
            message=in_case(self.words, status, message),
            bounds=immutabledict(self._bounds()),
            iterations=int(verdict.iterations[0]),
            **outcome,
        )

    def local_optimum(self, x: Array) -> LocalOptimum:
        return LocalOptimum(region=self.region or None, **self.plan(self.point(x)))

    def point(self, x: Array) -> Points:
        """The values and derivatives at the one row of `x`."""
        return at_own_scale(self.translated.programs[self.case], x, self.p)

    def plan(self, point: Points) -> dict[str, Any]:
        """The fields of the `Plan` at an optimum."""
        translated = self.translated
        decisions = {name: v.item() for name, v in translated.decided(point.x, self.p).items()}
        decisions |= translated.discrete.named(self.combination)
        program, goal = translated.programs[self.case].rescalable, translated.cases[self.case].goal
        quantities = translated.quantities(self.case, point.x, self.p)
        return _figures_and_terms(
            self.values(point.x), translated.outline, translated.cases[self.case].model
        ) | {
            "objective": Objective(*aim_of(goal), value=int(goal.sense) * point.f.item()),
            "decisions": immutabledict(decisions),
            "shadow_prices": self.prices(point, program),
            "case": self.words,
            "quantities": _finite_or_none({name: v.item() for name, v in quantities.items()}),
        }

    def audit(self, x: Array, claimed: float, parameters: Array | None = None) -> Audit:
        """Audit the plan at the one row of `x`, for the translation's parameters or for these."""
        p = self.p[0]
        if parameters is not None:
            p[: len(parameters)] = parameters
        return audit(self.translated.cases[self.case], self.translated.value_of(x[0], p), claimed)

    def multipliers(self, point: Points, program: Program | None = None) -> Multipliers:
        """The multipliers at an optimum. Some rows get only what no other accounts for.

        A region's bound is no real limit, as the next region goes on from there. And an implied
        constraint follows from the other rows, unless the balance has been restated.
        """
        last = {*self._bounds(), *self.translated.outline.implied}
        return multipliers(program or self.translated.programs[self.case].rescalable, point, last)

    def values(self, x: Array) -> dict[tuple[str, str], float]:
        outputs = self.translated.outputs(self.case, x, self.p)
        return {key: value.item() for key, value in outputs.items()}

    def _bounds(self) -> dict[str, str]:
        if not (name := self.translated.outline.bounds):
            return {}
        region = self.translated.models[self.region].component(name)
        bounds = region.component_data_objects(pyo.Constraint, active=True)
        return {bound.name: " ".join(str(bound.expr).split()) for bound in bounds}

    def prices(self, point: Points, program: Program) -> immutabledict[str, float | None]:
        """The price of each constraint, and of each bound and border that binds."""
        y = self.multipliers(point, program)
        sense = int(self.translated.cases[self.case].goal.sense)
        prices: dict[str, float] = defaultdict(float)
        for i, row in enumerate(program.rows):
            if y.tight[i] or (i < len(program.constraints) and not row.is_border):
                prices[row.name] -= sense * row.sign * y.values[i].item() if y.unique[i] else np.nan
        return _finite_or_none({k: v for k, v in prices.items() if not k.startswith(UNUSED)})

    def _binding(self, point: Points) -> tuple[str, ...]:
        """The names of the inequalities that hold with equality."""
        program = self.translated.programs[self.case]
        tight = np.flatnonzero(self.multipliers(point).tight & ~program.is_equality)
        return tuple(dict.fromkeys(program.rows[i].name for i in tight))


def _finite_or_none(values: dict[str, float]) -> immutabledict[str, float | None]:
    return immutabledict({name: v if isfinite(v) else None for name, v in values.items()})


def _figures_and_terms(
    values: dict[tuple[str, str], float], outline: Outline, m: pyo.ConcreteModel
) -> dict[str, Any]:
    fields: dict[str, Any] = {name: values["", name] for name in outline.figures}
    for key, (total, weights) in outline.breakdowns.items():
        blocks = weights(m)
        own = ((block, name, x) for (block, name), x in values.items() if block in blocks and name)
        fields[key] = _breakdown(((name, values[b, ""] * x) for b, name, x in own), fields[total])
    return fields


def _breakdown(terms: Iterable[tuple[str, float]], total: float) -> immutabledict[str, float]:
    """Terms by name. They add up to the total even if an edit has changed the total directly."""
    named: dict[str, float] = defaultdict(float)
    for name, value in terms:
        named[name] += value
    explained, size = sum(named.values()), sum(map(abs, named.values()))
    if not isclose(explained, total, abs_tol=1e-9 * size):
        named["adjustments"] += total - explained
    return immutabledict(named)
