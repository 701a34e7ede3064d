"""Solve one chunk of a sweep, and lay out its inputs and results as the columns of a table."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from formulation.results import FIGURES
from formulation.sweeps.certifying import PROOF_COLUMNS, CertifiedBatch
from formulation.sweeps.changes import INVALID, LABEL
from formulation.sweeps.checking import Checked
from formulation.sweeps.job import Job

if TYPE_CHECKING:
    from formulation.solvers.ipopt import Shortcuts

# A missing number is NaN, or is masked in a column of integers.
Columns: TypeAlias = dict[str, NDArray[Any]]

LAST_COLUMNS = ("iterations", "message")

# The results of a chunk that has no valid row.
_NOTHING = CertifiedBatch(
    status=np.empty(0, object),
    message=np.empty(0, object),
    region=np.empty(0, np.int64),
    case=np.empty(0, object),
    figures={},
    decisions={},
    iterations=np.empty(0, np.int64),
    proved=np.empty(0, bool),
    gap=np.empty(0),
)


def solved_columns(
    job: Job, labels: Sequence[str], chunk: Checked, shortcuts: "Shortcuts | None"
) -> Columns:
    """Solve the valid rows of a chunk, and return all of its rows."""
    valid = np.delete(np.arange(len(labels)), list(chunk.problems))
    # A solver counts the scenarios by their values, so it needs at least one.
    inputs = chunk.inputs or {s: np.full(len(labels), x) for s, x in list(job.base.items())[-1:]}
    varied = {symbol: values[valid] for symbol, values in inputs.items()}
    batch = job.solve(varied, shortcuts) if len(valid) else _NOTHING

    def spread(values: NDArray[Any], otherwise: object) -> NDArray[Any]:
        column = np.full(len(labels), otherwise, dtype=values.dtype)
        column[valid] = values
        return column

    message = spread(batch.message, "")
    message[list(chunk.problems)] = list(chunk.problems.values())
    columns: Columns = {
        LABEL: np.array(labels, dtype=object),
        **chunk.inputs,
        "status": spread(batch.status, INVALID),
        "region": np.ma.masked_equal(spread(batch.region.astype(np.int64), 0), 0),
        **({_case_column(chunk.inputs): spread(batch.case, "")} if any(batch.case) else {}),
    }
    for name in dict.fromkeys(
        [*FIGURES, *batch.figures]
    ):  # a model may lack some, which stay empty
        columns.setdefault(
            name, spread(batch.figures.get(name, np.full(len(valid), np.nan)), np.nan)
        )
    for name, values in batch.decisions.items():
        taken = name in columns or name in last_columns(job)
        column = spread(values, np.nan)
        if name in batch.integers:
            column = np.ma.array(np.nan_to_num(column).astype(np.int64), mask=np.isnan(column))
        columns[f"optimal_{name}" if taken else name] = column
    if job.proof and isinstance(batch, CertifiedBatch):
        columns |= {"proved": spread(batch.proved, False), "gap": spread(batch.gap, np.nan)}
    return columns | {"iterations": spread(batch.iterations, 0), "message": message}


def last_columns(job: Job) -> tuple[str, ...]:
    """Return the names of the columns that follow the plan and its further decisions."""
    return (*PROOF_COLUMNS, *LAST_COLUMNS) if job.proof else LAST_COLUMNS


def in_order(job: Job, varied: Iterable[str], columns: Iterable[str]) -> list[str]:
    """Return the columns of all chunks once each, in their final order.

    Chunks can differ, because one with no plan lacks the case and the further decisions.
    """
    last, case = last_columns(job), _case_column(varied)
    names = [name for name in dict.fromkeys(columns) if name not in last]
    if case in names:
        names.remove(case)
        names.insert(names.index("region") + 1, case)
    return [*names, *last]


def plan_columns(columns: Iterable[Hashable]) -> list[str]:
    """Return those of a table's columns that have a plan's figures and decisions."""
    names = list(map(str, columns))
    after = names[names.index("region") + 1 :]
    after = after[after[0] in ("case", "optimal_case") :]
    return [name for name in after if name not in LAST_COLUMNS]


def _case_column(varied: Iterable[str]) -> str:
    return "optimal_case" if "case" in varied else "case"
