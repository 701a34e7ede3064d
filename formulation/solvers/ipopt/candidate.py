"""Read a plan out of its verdict: where money and carbon go, and what limits cost."""

from collections import defaultdict
from collections.abc import Iterable
from math import isclose, isfinite
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from immutabledict import immutabledict

from formulation.nlp.compiled import Array
from formulation.nlp.multipliers import Multipliers, multipliers
from formulation.nlp.points import Points
from formulation.nlp.program import Program
from formulation.nlp.scaling import at_own_scale
from formulation.results import (
    FIGURES,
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
    """One case of a translated model, with one combination of its whole numbers."""

    translated: Translated
    case: int
    combination: int

    @property
    def region(self) -> int:
        return self.translated.cases[self.case].region

    @property
    def words(self) -> str:
        return self.translated.in_words(self.case, self.combination)

    @property
    def p(self) -> Array:
        """The one row of parameters and whole numbers."""
        whole = self.translated.whole.values[self.combination]
        return np.array([[*self.translated.parameters.values(), *whole]], dtype=float)

    def region_result(self, verdict: Verdict) -> RegionResult:
        """The result of the region whose best candidate this is. The verdict has one scenario."""
        status, message = RegionStatus(verdict.status[0]), verdict.message[0]
        outcome: dict[str, Any] = {}
        if status is not RegionStatus.EMPTY:
            values = self._values(verdict.x)
            if status is RegionStatus.NO_FINITE_OPTIMUM:
                # The idle plant's limit is not the profit at any x, so the objective comes first.
                is_profit = self.translated.maximises_profit
                limit = -verdict.f[0].item() if is_profit else values["", "profit"]
                outcome["profit_limit"] = limit if isfinite(limit) else None
            elif status is RegionStatus.OPTIMAL and all(map(isfinite, values.values())):
                point = self.point(verdict.x)
                outcome = self.plan(point) | {"binding": self._binding(point)}
            elif status is RegionStatus.OPTIMAL or message == OVERFLOW:
                undefined = (key for key, value in values.items() if not isfinite(value))
                culprits = [f"{block}.{name}" for block, name in undefined if block]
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
        return LocalOptimum(region=self.region, **self.plan(self.point(x)))

    def point(self, x: Array) -> Points:
        """The values and derivatives at the one row of `x`."""
        return at_own_scale(self.translated.programs[self.case], x, self.p)

    def plan(self, point: Points) -> dict[str, Any]:
        """The fields of the `Plan` at an optimum."""
        translated = self.translated
        decisions = {name: v.item() for name, v in translated.decided(point.x, self.p).items()}
        decisions |= translated.whole.named(self.combination)
        program, goal = translated.programs[self.case].rescalable, translated.cases[self.case].goal
        quantities = translated.quantities(self.case, point.x, self.p)
        return _figures_and_terms(self._values(point.x)) | {
            "objective": Objective(*aim_of(goal), value=int(goal.sense) * point.f.item()),
            "decisions": immutabledict(decisions),
            "shadow_prices": self.prices(point, program),
            "case": self.words,
            "quantities": _finite_or_none({name: v.item() for name, v in quantities.items()}),
        }

    def multipliers(self, point: Points, program: Program | None = None) -> Multipliers:
        """The multipliers at an optimum. Some rows get only what no other accounts for.

        A region's bound is no real limit, as the next region goes on from there. And `t1 <= T`
        follows from the other rows, unless the stock balance has been restated.
        """
        last = {*self._bounds(), "rule.run_within_cycle"}
        return multipliers(program or self.translated.programs[self.case].rescalable, point, last)

    def _values(self, x: Array) -> dict[tuple[str, str], float]:
        outputs = self.translated.outputs(self.case, x, self.p)
        return {key: value.item() for key, value in outputs.items()}

    def _bounds(self) -> dict[str, str]:
        region = self.translated.models[self.region].region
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
        return _finite_or_none(prices)

    def _binding(self, point: Points) -> tuple[str, ...]:
        """The names of the inequalities that hold with equality."""
        program = self.translated.programs[self.case]
        tight = np.flatnonzero(self.multipliers(point).tight & ~program.is_equality)
        return tuple(dict.fromkeys(program.rows[i].name for i in tight))


def aim_of(goal: Any) -> tuple[str, str]:
    """The name and the sense of a Pyomo objective. One that is just the profit goes by that."""
    name = "profit" if goal.expr is goal.model().profit else goal.name
    return name, "maximize" if goal.sense == pyo.maximize else "minimize"


def _finite_or_none(values: dict[str, float]) -> immutabledict[str, float | None]:
    return immutabledict({name: v if isfinite(v) else None for name, v in values.items()})


def _figures_and_terms(values: dict[tuple[str, str], float]) -> dict[str, Any]:
    def terms(block: str, factor: float) -> list[tuple[str, float]]:
        return [(name, factor * value) for (owner, name), value in values.items() if owner == block]

    figures = {name: values["", name] for name in FIGURES}
    per_time = 1 / figures["T"]
    money = terms("income", per_time) + terms("cost", -per_time) + terms("spending", -1)
    return {
        **figures,
        "profit_terms": _breakdown(money, figures["profit"]),
        "emission_terms": _breakdown(terms("emitted", per_time), figures["emissions"]),
    }


def _breakdown(terms: Iterable[tuple[str, float]], total: float) -> immutabledict[str, float]:
    """Terms by name. They add up to the total even if an edit has changed the total directly."""
    named: dict[str, float] = defaultdict(float)
    for name, value in terms:
        named[name] += value
    explained, size = sum(named.values()), sum(map(abs, named.values()))
    if not isclose(explained, total, abs_tol=1e-9 * size):
        named["adjustments"] += total - explained
    return immutabledict(named)
