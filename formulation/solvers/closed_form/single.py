"""One plant, with every region's outcome and every term of its plan."""

from math import isclose, isfinite, isinf, isnan
from typing import Any

import numpy as np
from immutabledict import immutabledict

from formulation.inputs import Parameters
from formulation.results import (
    OVERFLOW,
    Objective,
    RegionResult,
    RegionStatus,
    Result,
    no_finite_optimum,
)
from formulation.solvers.closed_form.formulas import Cycle, quantities
from formulation.solvers.closed_form.optimise import CEILINGS, FLOORS, borders, optimise
from formulation.solvers.closed_form.rates import Plants, costs, emitted
from formulation.solvers.winner import best_of

_INEQUALITIES = {
    "t1_above_N": "N <= t1",
    "t1_below_N": "t1 <= N",
    "t1_above_M": "M <= t1",
    "t1_below_M": "t1 <= M",
    "T_above_N": "N <= T",
    "T_below_N": "T <= N",
    "paid_after_M": "M - N <= T",
    "paid_by_M": "T <= M - N",
}


@np.errstate(all="ignore")  # np.where computes the branch that it discards
def solve(parameters: Parameters) -> Result:
    p = {name: np.array([value]) for name, value in parameters.items()}
    regions, scores = [], {}
    for region in FLOORS:
        t1, scores[region] = (array.item() for array in optimise(p, region))
        names = [name for name in _INEQUALITIES if name in FLOORS[region] + CEILINGS[region]]
        bounds = immutabledict({f"region.{name}": _INEQUALITIES[name] for name in names})
        outcome = _outcome(p, region, t1, scores[region], names)
        regions.append(RegionResult(region=region, bounds=bounds, **outcome))
        if outcome["status"] is RegionStatus.FAILED:
            scores[region] = np.inf
    return best_of(regions, scores, "closed-form", parameters)


def _outcome(p: Plants, region: int, t1: float, profit: float, bounds: list[str]) -> dict[str, Any]:
    overflow = {"status": RegionStatus.FAILED, "message": OVERFLOW}
    if isnan(t1):
        return {"status": RegionStatus.EMPTY}
    if not isfinite(profit):
        return overflow
    if t1 == 0 or isinf(t1):
        message = no_finite_optimum(endless=t1 > 0)
        return {
            "status": RegionStatus.NO_FINITE_OPTIMUM,
            "profit_limit": profit,
            "message": message,
        }

    cycle = Cycle(p, region, np.array([t1]))
    figures = {name: value.item() for name, value in cycle.figures().items()}
    if not isfinite(figures["q_m"] + figures["emissions"]):
        return overflow
    carbon = {name: cycle.per_time(rates).item() for name, rates in emitted(p).items()}
    money = {
        "sales": (p["s"] * p["D"]).item(),
        **{name: 0.0 - cycle.per_time(rates).item() for name, rates in costs(p).items()},
        "carbon": 0.0 - (p["p_c"] * (figures["emissions"] - p["omega"])).item(),
    }
    border = borders(p)
    return {
        "status": RegionStatus.OPTIMAL,
        **figures,
        "profit": profit,
        "objective": Objective("profit", "maximize", profit),
        "profit_terms": immutabledict(money),
        "emission_terms": immutabledict(carbon),
        "quantities": immutabledict({k: x.item() for k, x in quantities(p, cycle.t1).items()}),
        "binding": tuple(f"region.{name}" for name in bounds if isclose(t1, border[name].item())),
    }
