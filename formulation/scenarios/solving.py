"""Solve a table of scenarios."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from formulation.errors import InputError
from formulation.extending.loading import ExtensionLike, declared_by, load_extensions
from formulation.inputs import Parameters
from formulation.inputs.names import parameter_for
from formulation.results import FIGURES
from formulation.solvers import batch_solver

Progress: TypeAlias = Callable[[int, int], object]  # rows done, and rows in all


def sweep(
    parameters: Mapping[str, float | str],
    scenarios: pd.DataFrame | str | PathLike[str],
    *,
    solver: str = "ipopt",
    extensions: Iterable[ExtensionLike] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The best plan for each row of changes, in the same order. NaN keeps the base value.

    The columns are `scenario` (text), the varied inputs by symbol (as solved, so with the base
    value filled in), `status`, `region` (Int64), the five figures, any further decisions,
    `iterations` and `message`. A row that breaks a rule has the status `invalid`. A decision
    whose given value is also varied, such as `lambda`, is named `optimal_lambda`.

    If only one or two of alpha, beta and gamma have a column, the others take up the remainder
    to 1, and are added to the inputs. Give all three columns to prevent that.
    """
    loaded = load_extensions(extensions)
    base = Parameters(parameters, declared_by(loaded))
    table = scenarios if isinstance(scenarios, pd.DataFrame) else pd.read_csv(scenarios)
    table = table.reset_index(drop=True)
    labels = table.get("scenario", pd.Series(table.index + 1)).astype(str)
    inputs = table.drop(columns="scenario", errors="ignore")
    inputs = inputs.rename(columns=lambda name: parameter_for(name, base.table).symbol)
    inputs = inputs.astype(float).fillna({name: base[name] for name in inputs.columns})

    problems = pd.Series("", index=table.index)
    for i, row in enumerate(inputs.to_dict("records")):
        try:
            base.replace(**{str(name): value for name, value in row.items()})
        except InputError as error:
            problems[i] = " ".join(str(error).splitlines())
    valid = inputs[problems == ""]
    batch = batch_solver(solver, base, loaded)({n: np.array(valid[n]) for n in valid.columns})
    results = pd.DataFrame(
        {
            "status": batch.status,
            "region": pd.arrays.IntegerArray(batch.region.astype(np.int64), batch.region == 0),
            **{name: batch.figures[name] for name in FIGURES},
            **{f"optimal_{n}" if n in inputs else n: v for n, v in batch.decisions.items()},
            "iterations": batch.iterations,
            "message": batch.message,
        },
        index=valid.index,
    ).reindex(table.index)
    results = results.fillna({"status": "invalid", "iterations": 0, "message": problems})
    if progress:
        progress(len(table), len(table))
    inputs.insert(0, "scenario", labels)
    return inputs.join(results.astype({"iterations": int}))
