"""Solve one chunk of a sweep, and lay out its inputs and results as the columns of a table."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import dropwhile
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from formulation.files.tables.printing import CHANGE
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
_TEXTS = ("case", "binding")  # a table has these only if some row has one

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
    }
    binding = np.full(len(valid), "", dtype=object)
    binding[list(batch.binding)] = list(batch.binding.values())
    for name, texts in zip(_text_columns(job), (batch.case, binding), strict=True):
        columns |= {name: spread(texts, "")} if any(texts) else {}
    empty = np.full(len(valid), np.nan)  # a model may lack some of the figures
    for name, values in (dict.fromkeys(FIGURES, empty) | batch.figures).items():
        columns.setdefault(name, spread(values, np.nan))
    for name, values in (*batch.decisions.items(), *batch.quantities.items()):
        taken = name in (*columns, *last_columns(job), *_TEXTS)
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


def in_order(job: Job, columns: Iterable[str]) -> list[str]:
    """Return the columns of all chunks once each, in their final order.

    Chunks can differ, because one with no plan lacks the case and the further decisions.
    """
    last, found = last_columns(job), dict.fromkeys(columns)
    texts = [name for name in _text_columns(job) if name in found]
    names = [name for name in found if name not in (*last, *texts)]
    place = names.index("region") + 1
    return [*names[:place], *texts, *names[place:], *last]


def plan_columns(columns: Iterable[Hashable]) -> list[str]:
    """Return those of a table's columns that have a plan's figures, decisions and quantities."""
    names = list(map(str, columns))
    after = names[names.index("region") + 1 :]
    others = (*LAST_COLUMNS, *_TEXTS, "region_changed", *(name + CHANGE for name in after))
    proof = PROOF_COLUMNS if set(PROOF_COLUMNS) <= set(after) else ()
    numbers = dropwhile(lambda name: name.removeprefix("optimal_") in _TEXTS, after)
    return [name for name in numbers if name not in (*others, *proof)]


def _text_columns(job: Job) -> list[str]:
    """Return the names of the columns of `_TEXTS`, which give way to a parameter's name."""
    return [f"optimal_{name}" if name in job.base else name for name in _TEXTS]
