"""`sweep` for Python programs: solve a table of scenarios, and return a DataFrame of results."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from formulation.building.loading import ExtensionLike, declared_by, load_extensions
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.sweeps.changes import from_file, from_frame
from formulation.sweeps.columns import Columns
from formulation.sweeps.job import Job
from formulation.sweeps.solving import Progress, Sweep, proof_limits


def sweep(
    parameters: Mapping[str, float | str],
    scenarios: pd.DataFrame | str | PathLike[str],
    *,
    solver: str = "ipopt",
    extensions: Iterable[ExtensionLike] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    certify: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    encoding: str | None = None,
    model: ExtensionLike | None = None,
) -> pd.DataFrame:
    """Return a table with the best plan for each scenario, in the same order.

    `scenarios` is a DataFrame or the path of a table, with a column for each parameter that differs
    from `parameters`. NaN or an empty cell keeps the base value, and `*1.2` scales it. A warning
    names anything in the table that was left out. `encoding` is the file's code page.

    The result has `scenario`, the varied inputs, `status`, `region`, `case` and `binding` if any
    row has them, the five figures, any further decisions, the quantities, `iterations` and
    `message`. A row that breaks a rule has the status `invalid`. A decision whose given value is
    also varied, such as `s`, is named `optimal_s`.
    `objective` follows the figures if the objective is not the greatest profit. With a `model` of
    your own, `region` and the figures that it lacks are empty.

    If only one or two of alpha, beta and gamma have a column, the others take up the remainder
    to 1, and are shown among the inputs.

    With `certify`, each row gets the proof of `formulation.certify`, to this `gap` and within this
    `time_limit`, and takes any better plan that turns up. That adds the columns `proved` and `gap`.
    """
    loaded = load_extensions(extensions, model)
    if not certify and (gap, time_limit) != (None, None):
        raise InputError("`gap` and `time_limit` are for a certificate. Add certify=True.")
    proof = proof_limits(gap, time_limit) if certify else None
    job = Job(solver, Parameters(parameters, declared_by(loaded)), loaded, proof)
    if isinstance(scenarios, pd.DataFrame):
        changes = from_frame(scenarios, job.base.table, job.base.stated)
    elif isinstance(scenarios, str | PathLike):
        changes = from_file(Path(scenarios), job.base.table, job.base.stated, encoding)
    else:
        raise InputError("`scenarios` takes a DataFrame or a path. See also `grid` and `sample`.")
    if not changes.count:
        raise InputError("there are no scenarios. Give at least one row.")

    for text in (*changes.notes, *job.warnings()):
        warnings.warn(text, stacklevel=2)
    return _table(Sweep(job, changes, workers, scheduler), progress)


def solved_rows(
    job: Job, scenarios: pd.DataFrame, workers: int | None = None, progress: Progress | None = None
) -> pd.DataFrame:
    """Return the table of `sweep`. A study that keeps its job compiles the model only once."""
    changes = from_frame(scenarios, job.base.table, job.base.stated)
    return _table(Sweep(job, changes, workers), progress)


def _table(work: Sweep, progress: Progress | None) -> pd.DataFrame:
    with closing(work.solve(work.chunks(), dict, progress)) as solved:
        parts = {rows.start: _frame(columns) for rows, columns in solved}
    table = pd.concat([parts.pop(start) for start in sorted(parts)], ignore_index=True)
    table = table[work.in_order(table.columns)]
    table.attrs = work.legend
    return table


def _frame(columns: Columns) -> pd.DataFrame:
    """Return one chunk as a DataFrame, in which whole numbers stay whole beside missing ones."""
    whole = {
        name: pd.arrays.IntegerArray(values.data, np.ma.getmaskarray(values))
        for name, values in columns.items()
        if isinstance(values, np.ma.MaskedArray)
    }
    return pd.DataFrame(columns | whole, copy=False)
