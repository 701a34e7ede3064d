"""Many plants at once, with the outcome that `solve` gives for each."""

from collections.abc import Mapping

import numpy as np

from formulation.inputs import Parameters
from formulation.results import FIGURES, Status
from formulation.solvers.batch import Array, Batch
from formulation.solvers.closed_form.formulas import Cycle
from formulation.solvers.closed_form.optimise import FLOORS, among, optimise
from formulation.solvers.closed_form.single import solve


@np.errstate(all="ignore")
def solve_batch(base: Parameters, varied: Mapping[str, Array]) -> Batch:
    """`varied` has the values that differ from `base`, by symbol. Each row must be valid."""
    size = len(next(iter(varied.values()), [0]))
    p = {name: np.full(size, varied.get(name, value), dtype=float) for name, value in base.items()}
    t1, profit = np.transpose([optimise(p, region) for region in FLOORS], (1, 0, 2))

    # From here on, an array has a row for each region and a column for each plant.
    limit = (t1 == 0) | np.isinf(t1)
    planned = np.isfinite(profit) & ~limit
    figures = {name: np.full_like(t1, np.nan) for name in FIGURES} | {"profit": profit}
    for i, region in enumerate(FLOORS):
        if (rows := np.flatnonzero(planned[i])).size:
            for name, values in Cycle(among(p, rows), region, t1[i, rows]).figures().items():
                figures[name][i, rows] = values
    planned &= np.isfinite(figures["q_m"] + figures["emissions"])
    limit &= np.isfinite(profit)
    failed = ~np.isnan(t1) & ~planned & ~limit

    # The choice of `results.best_of`, in arrays.
    plants = np.arange(size)
    scores, limits = np.where(planned, profit, -np.inf), np.where(limit, profit, -np.inf)
    best, rising = (scores.argmax(axis=0), plants), (limits.argmax(axis=0), plants)
    optimal = ~failed.any(axis=0) & (limits[rising] <= scores[best] + 1e-13 * abs(scores[best]))
    same = planned.copy()
    for values in figures.values():
        same &= abs(values - values[best]) <= 1e-10 * np.maximum(abs(values), abs(values[best]))
    winner = same.argmax(axis=0)

    status = np.full(size, Status.OPTIMAL.value, dtype=object)
    message = np.full(size, "", dtype=object)
    # Plants that lack a plan for the same reason get the same words, so one of each is asked.
    reason = np.packbits(failed, axis=0)[0] + 256 * rising[0] + 4096 * (t1[rising] > 0)
    for kind in np.unique(reason[~optimal]):
        rows = np.flatnonzero(~optimal & (reason == kind))
        result = solve(base.replace(**{name: p[name][rows[0]] for name in varied}))
        status[rows], message[rows] = result.status.value, result.message
    return Batch(
        status=status,
        message=message,
        region=np.where(optimal, winner + 1, 0),
        figures={n: np.where(optimal, v[winner, plants], np.nan) for n, v in figures.items()},
        decisions={},
        iterations=np.zeros(size, dtype=np.int64),
    )
