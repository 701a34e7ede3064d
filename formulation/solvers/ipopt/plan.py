"""Read a region's plan out of its verdict: where money and carbon go, and what limits cost."""

from collections import defaultdict
from collections.abc import Iterable
from math import isclose, isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo
from immutabledict import immutabledict

from formulation.components.algebraic import objective_of
from formulation.nlp.compiled import Array
from formulation.nlp.multipliers import Multipliers, multipliers
from formulation.nlp.points import Points
from formulation.nlp.scaling import at_own_scale
from formulation.results import (
    FIGURES,
    OVERFLOW,
    LocalOptimum,
    RegionResult,
    RegionStatus,
    overflow,
)
from formulation.solvers.ipopt.progress import Verdict
from formulation.solvers.ipopt.translated import Translated

_MAX_CULPRITS = 3  # terms to name in a message: one overflow often spoils many


def region_result(translated: Translated, region: int, verdict: Verdict, p: Array) -> RegionResult:
    """The result of the verdict's one scenario."""
    status, message = RegionStatus(verdict.status[0]), verdict.message[0]
    outcome: dict[str, Any] = {}
    if status is not RegionStatus.EMPTY:
        values = _values(translated, region, verdict.x, p)
        if status is RegionStatus.NO_FINITE_OPTIMUM:
            # The idle plant's limit is not the profit at any x, so the objective comes first.
            limit = -verdict.f[0].item() if translated.maximises_profit else values["", "profit"]
            outcome["profit_limit"] = limit if isfinite(limit) else None
        elif status is RegionStatus.OPTIMAL and all(map(isfinite, values.values())):
            outcome = plan_at(translated, region, verdict.x, p)
        elif status is RegionStatus.OPTIMAL or message == OVERFLOW:
            undefined = (key for key, value in values.items() if not isfinite(value))
            culprits = [f"{block}.{name}" for block, name in undefined if block]
            status, message = RegionStatus.FAILED, overflow(culprits[:_MAX_CULPRITS])
    return RegionResult(
        region=region,
        status=status,
        message=message,
        bounds=immutabledict(_bounds(translated.models[region])),
        iterations=int(verdict.iterations[0]),
        **outcome,
    )


def local_optimum(translated: Translated, region: int, x: Array, p: Array) -> LocalOptimum:
    plan = plan_at(translated, region, x, p)
    del plan["binding"]
    return LocalOptimum(region=region, **plan)


def plan_at(translated: Translated, region: int, x: Array, p: Array) -> dict[str, Any]:
    """The fields of the plan at an optimum, whose x is the one row of `x`."""
    decisions = immutabledict({name: x[0, j].item() for name, j in translated.decisions.items()})
    point = at_own_scale(translated.programs[region], x, p)
    plan = _plan(_values(translated, region, x, p)) | _limits(translated, region, point)
    return plan | {"decisions": decisions}


def region_multipliers(translated: Translated, region: int, point: Points) -> Multipliers:
    """At a point from `at_own_scale`. Two kinds of row get only what no other accounts for.

    A region's bound is no real limit, as the next region goes on from there. And `t1 <= T` follows
    from the other rows, unless the stock balance has been restated.
    """
    last = {*_bounds(translated.models[region]), "rule.run_within_cycle"}
    return multipliers(translated.programs[region].rescalable, point, last)


def _values(
    translated: Translated, region: int, x: Array, p: Array
) -> dict[tuple[str, str], float]:
    return {key: value.item() for key, value in translated.outputs(region, x, p).items()}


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


def _breakdown(terms: Iterable[tuple[str, float]], total: float) -> immutabledict[str, float]:
    """Terms by name. They add up to the total even if an edit has changed the total directly."""
    named: dict[str, float] = defaultdict(float)
    for name, value in terms:
        named[name] += value
    explained, size = sum(named.values()), sum(map(abs, named.values()))
    if not isclose(explained, total, abs_tol=1e-9 * size):
        named["adjustments"] += total - explained
    return immutabledict(named)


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
        "shadow_prices": immutabledict({n: v if isfinite(v) else None for n, v in prices.items()}),
    }
