"""Read a region's plan out of its verdict: where money and carbon go, and what limits cost."""

from collections import defaultdict
from collections.abc import Iterable
from math import isclose, isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo

from formulation.algebraic import objective_of
from formulation.frozen import FrozenMapping
from formulation.nlp.compiled import Array
from formulation.nlp.multipliers import Multipliers, multipliers
from formulation.nlp.points import Points
from formulation.results import FIGURES, OVERFLOW, RegionResult, RegionStatus
from formulation.solvers.ipopt.findings import Verdict
from formulation.solvers.ipopt.translated import Translated


def region_result(translated: Translated, region: int, verdict: Verdict, p: Array) -> RegionResult:
    """The result of the verdict's one scenario."""
    outcome = {"status": RegionStatus(verdict.status[0]), "message": verdict.message[0]}
    if verdict.status[0] in (RegionStatus.OPTIMAL, RegionStatus.NO_FINITE_OPTIMUM):
        values = {key: v.item() for key, v in translated.outputs(region, verdict.x, p).items()}
        if verdict.status[0] == RegionStatus.NO_FINITE_OPTIMUM:
            limit = values["", "profit"]
            outcome["profit_limit"] = limit if isfinite(limit) else None
        elif all(map(isfinite, values.values())):
            point = translated.programs[region].at(verdict.x, p)
            outcome |= _plan(values) | _limits(translated, region, point)
            decisions = {name: verdict.x[0, j].item() for name, j in translated.decisions.items()}
            outcome["decisions"] = FrozenMapping(decisions)
        else:
            outcome = {"status": RegionStatus.FAILED, "message": OVERFLOW}
    bounds = FrozenMapping(_bounds(translated.models[region]))
    return RegionResult(
        region=region, bounds=bounds, iterations=int(verdict.iterations[0]), **outcome
    )


def region_multipliers(translated: Translated, region: int, point: Points) -> Multipliers:
    """A region's bound is no real limit, as the next region goes on from there: it comes last."""
    return multipliers(translated.programs[region], point, last=_bounds(translated.models[region]))


def _bounds(m: pyo.ConcreteModel) -> dict[str, str]:
    bounds = m.region.component_data_objects(pyo.Constraint, active=True)
    return {bound.name: " ".join(str(bound.expr).split()) for bound in bounds}


def _plan(values: dict[tuple[str, str], float]) -> dict[str, Any]:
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


def _breakdown(terms: Iterable[tuple[str, float]], total: float) -> FrozenMapping[float]:
    """Terms by name. They add up to the total even if an edit has changed the total directly."""
    named: dict[str, float] = defaultdict(float)
    for name, value in terms:
        named[name] += value
    explained, size = sum(named.values()), sum(map(abs, named.values()))
    if not isclose(explained, total, abs_tol=1e-9 * size):
        named["adjustments"] += total - explained
    return FrozenMapping(named)


def _limits(translated: Translated, region: int, point: Points) -> dict[str, Any]:
    """The binding inequalities, and the price of each constraint and of each binding bound."""
    program, y = translated.programs[region], region_multipliers(translated, region, point)
    sense = int(objective_of(translated.models[region]).sense)
    prices: dict[str, float] = defaultdict(float)
    for i, row in enumerate(program.rows):
        if i < len(program.constraints) or y.tight[i]:
            prices[row.name] -= sense * row.sign * y.values[i].item() if y.unique[i] else np.nan
    binding = (program.rows[i].name for i in np.flatnonzero(y.tight & ~program.is_equality))
    return {
        "binding": tuple(dict.fromkeys(binding)),
        "shadow_prices": FrozenMapping({n: v if isfinite(v) else None for n, v in prices.items()}),
    }
