"""Each scenario's best region, as `results.best_of` chooses it but for many at once."""

from collections.abc import Sequence

import numpy as np

from formulation.frozen import FrozenMapping
from formulation.nlp.compiled import Array, Index
from formulation.results import (
    FIGURES,
    OVERFLOW,
    SAME_PLAN,
    RegionResult,
    RegionStatus,
    Status,
    best_of,
)
from formulation.solvers.batch import Batch
from formulation.solvers.ipopt.progress import Verdict
from formulation.solvers.ipopt.translated import Translated


def record(
    batch: Batch, rows: Index, translated: Translated, verdicts: Sequence[Verdict], p: Array
) -> None:
    """Fill in these rows of the batch, from each region's verdicts on them."""
    numbers, each = np.array(list(translated.programs)), np.arange(len(rows))
    status, message, x, f, iterations = (
        np.array(arrays) for arrays in zip(*(vars(v).values() for v in verdicts), strict=True)
    )
    figures = np.full((len(numbers), len(rows), len(FIGURES)), np.nan)
    for i, region in enumerate(numbers):
        solved = status[i] == RegionStatus.OPTIMAL
        outputs = translated.outputs(region, x[i, solved], p[solved])
        figures[i, solved] = np.column_stack([outputs["", name] for name in FIGURES])
        overflows = solved & ~np.isfinite(figures[i]).all(axis=1)
        status[i, overflows], message[i, overflows] = RegionStatus.FAILED, OVERFLOW

    solved = status == RegionStatus.OPTIMAL
    best = np.where(solved, f, np.inf).argmin(axis=0)
    same = np.isclose(figures, figures[best, each], rtol=SAME_PLAN, atol=0).all(axis=2)
    winner = (solved & same).argmax(axis=0)
    has_plan = solved.any(axis=0) & (solved | (status == RegionStatus.EMPTY)).all(axis=0)
    for j in np.flatnonzero(~has_plan):  # rare, so they can take the slow way
        regions = [
            RegionResult(
                region=region,
                status=RegionStatus(status[i, j]),
                message=message[i, j],
                bounds=FrozenMapping(),
                **dict(zip(FIGURES, figures[i, j], strict=True)),
            )
            for i, region in enumerate(numbers)
        ]
        scores = dict(zip(numbers, -f[:, j], strict=True))
        result = best_of(regions, scores, "ipopt", translated.parameters)
        batch.status[rows[j]], batch.message[rows[j]] = result.status.value, result.message
        has_plan[j] = result.status is Status.OPTIMAL

    for values in (*batch.figures.values(), *batch.decisions.values()):
        values[rows] = np.nan  # a quicker search may have been there first
    batch.region[rows] = 0
    batch.iterations[rows] += iterations.sum(axis=0)
    rows, won = rows[has_plan], (winner[has_plan], each[has_plan])
    batch.status[rows], batch.message[rows] = Status.OPTIMAL.value, ""
    batch.region[rows] = numbers[won[0]]
    for name, values in zip(FIGURES, figures[won].T, strict=True):
        batch.figures[name][rows] = values
    for name, column in translated.decisions.items():
        values = batch.decisions.setdefault(name, np.full(len(batch.status), np.nan))
        values[rows] = x[won][:, column]
