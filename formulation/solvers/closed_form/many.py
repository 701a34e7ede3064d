"""Many plants at once, with the outcome that `solve` gives for each."""

from collections.abc import Mapping

import numpy as np

from formulation.inputs import Parameters
from formulation.results import FIGURES, OVERFLOW, RegionStatus, no_finite_optimum
from formulation.solvers.batch import Array, Batch
from formulation.solvers.closed_form.formulas import Cycle, quantities
from formulation.solvers.closed_form.optimise import FLOORS, among, optimise
from formulation.solvers.winner import Candidates, choose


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

    status = np.full(t1.shape, RegionStatus.EMPTY, dtype=object)
    message = np.full(t1.shape, "", dtype=object)
    status[planned], status[limit] = RegionStatus.OPTIMAL, RegionStatus.NO_FINITE_OPTIMUM
    status[failed], message[failed] = RegionStatus.FAILED, OVERFLOW
    for endless in (False, True):
        message[limit & ((t1 > 0) == endless)] = no_finite_optimum(endless)
    scores = np.where(failed, np.inf, profit)
    found = Candidates(list(FLOORS), status, message, scores, figures, decisions={})
    batch = choose(found, iterations=np.zeros(size, dtype=np.int64))
    batch.quantities.update(quantities(p, batch.figures["t1"]))
    return batch
