"""The choice of the best region: for either solver, and for one scenario or many.

Nothing here knows how many regions there are, or what they mean.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulation.inputs import Parameters
from formulation.results import (
    FIGURES,
    RegionResult,
    RegionStatus,
    Result,
    Status,
    as_local_optimum,
    in_region,
    plan_fields,
)
from formulation.solvers.batch import Array, Batch

_SAME_PLAN = 1e-10  # plans whose figures differ by less, relative, are one plan
_ROUNDING = 1e-13  # a limit must beat the best plan by this share of its objective
_INFEASIBLE = "No feasible plan{}. Relax or remove a constraint."


class Candidates(NamedTuple):
    """What a solver found. Each array has a row for each region and a column for each scenario."""

    regions: Sequence[int]  # the number of each row. A model with no regions has just 0.
    status: NDArray[np.object_]  # a `RegionStatus`
    message: NDArray[np.object_]  # why there is no optimum
    # The objective that the region reaches or tends to, where higher is better. Of a region that
    # has failed, it is the most that the region could reach.
    score: Array
    figures: Mapping[str, Array]
    decisions: Mapping[str, Array]


def choose(found: Candidates, iterations: NDArray[np.int64]) -> Batch:
    """Each scenario's best plan, or why it has none. It has none if a failed region could win."""
    scenarios = np.arange(found.status.shape[1])
    solved, failed = found.status == RegionStatus.OPTIMAL, found.status == RegionStatus.FAILED
    scores = np.where(solved, found.score, -np.inf)
    limits = np.where(found.status == RegionStatus.NO_FINITE_OPTIMUM, found.score, -np.inf)
    best, rising = scores.argmax(axis=0), limits.argmax(axis=0)
    top = scores[best, scenarios]

    # A plan on a border belongs to each region that meets there, and the first of them is named.
    same = solved.copy()
    for values in found.figures.values():
        same &= np.isclose(values, values[best, scenarios], rtol=_SAME_PLAN, atol=0)
    winner = same.argmax(axis=0)

    status = np.full(len(scenarios), Status.OPTIMAL.value, dtype=object)
    message = np.full(len(scenarios), "", dtype=object)
    has_plan = solved.any(axis=0)
    status[~has_plan] = Status.INFEASIBLE.value
    message[~has_plan] = _INFEASIBLE.format(": every region is empty" * any(found.regions))
    margin = _ROUNDING * np.abs(np.where(has_plan, top, 0))
    for j in np.flatnonzero(limits[rising, scenarios] > top + margin):
        region, reason = found.regions[int(rising[j])], found.message[rising[j], j]
        status[j] = Status.NO_FINITE_OPTIMUM.value
        message[j] = f"No finite optimum:{in_region(region)}{',' * bool(region)} {reason}."
    failed &= ~(found.score < np.maximum(top, limits[rising, scenarios]))
    for j in np.flatnonzero(failed.any(axis=0)):
        reasons = compress(zip(found.regions, found.message[:, j], strict=True), failed[:, j])
        status[j], message[j] = Status.FAILED.value, _failure(reasons)

    optimal = status == Status.OPTIMAL

    def of_winner(tables: Mapping[str, Array]) -> dict[str, Array]:
        return {k: np.where(optimal, v[winner, scenarios], np.nan) for k, v in tables.items()}

    region_won = np.where(optimal, np.array(found.regions)[winner], 0)
    figures, decisions = of_winner(found.figures), of_winner(found.decisions)
    case = np.full(len(scenarios), "", dtype=object)
    return Batch(status, message, region_won, figures, decisions, iterations, case=case)


def best_of(
    regions: Sequence[RegionResult],
    scores: Mapping[int, float],
    solver: str,
    parameters: Parameters,
) -> Result:
    """One scenario's result. `scores` has the objective that each region reaches or tends to."""

    def column(name: str, kind: type) -> NDArray[Any]:
        return np.array([[getattr(each, name)] for each in regions], dtype=kind)

    found = Candidates(
        regions=[each.region for each in regions],
        status=column("status", object),
        message=column("message", object),
        score=np.array([[scores[each.region]] for each in regions]),
        figures={name: column(name, float) for name in FIGURES},
        decisions={},
    )
    chosen = choose(found, iterations=np.zeros(1, dtype=np.int64))
    status, warnings = Status(chosen.status[0]), parameters.warnings
    outcome: dict[str, Any] = {}
    if status is Status.OPTIMAL:
        winner = regions[found.regions.index(chosen.region[0])]
        outcome = {"region": winner.region or None, **plan_fields(winner)}
        if (winner.profit or 0) < 0 and "prices" not in parameters.left_out:
            warnings += ("The best plan loses money.",)
        warnings += tuple(
            f"Region {each.region} could not be solved, but nothing that the search found there"
            f" comes near this plan: {each.message}."
            for each in regions
            if each.status is RegionStatus.FAILED
        )
    elif solved := [each for each in regions if each.status is RegionStatus.OPTIMAL]:
        best = max(solved, key=lambda each: scores[each.region])
        outcome = {"incumbent": as_local_optimum(best) if status is Status.FAILED else None}
    return Result(
        status=status,
        message=chosen.message[0],
        warnings=warnings,
        solver=solver,
        regions=tuple(each for each in regions if each.region),
        parameters=parameters,
        **outcome,
    )


def _failure(reasons: Iterable[tuple[int, str]]) -> str:
    """Each reason once, with the regions that it holds for."""
    regions = defaultdict(list)
    for region, reason in reasons:
        regions[reason.rstrip(".")].append(str(region))
    if list(regions.values()) == [["0"]]:  # a model with no regions
        return f"The search failed, so no plan is optimal: {next(iter(regions))}."
    sentences = ["A region failed, so no plan is optimal."]
    for reason, (first, *others) in regions.items():
        sentences.append(f"Region {first}: {reason}.")
        if others:
            sentences.append(f"Likewise region{'s' * (len(others) > 1)} {', '.join(others)}.")
    return " ".join(sentences)
