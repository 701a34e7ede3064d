"""Compare IPOPT with the closed form, which shares no formula with the Pyomo model."""

import time
from collections.abc import Mapping
from importlib import import_module

import numpy as np
import pandas as pd

from formulation.api import load, solve
from formulation.errors import InputError
from formulation.solvers.comparison import PROFIT_TOLERANCE, compare
from formulation.studies import published
from formulation.sweeps import Progress, sweep

_SOLVERS = ("closed-form", "ipopt")  # the quick one first, as it finds any plant that breaks a rule
_COMPARED = ("profit", "t1")
_ROUNDING = 1e-13  # of sales: a few hundred times the precision of a float


def benchmark(
    plants: Mapping[str, float | str] | pd.DataFrame, *, progress: Progress | None = None
) -> pd.DataFrame:
    """Return a table of both solvers' answers, their differences, and whether each row `agrees`.

    One plant's parameters give a row for each region. A table such as `random_plants(2000)` gives a
    row for each plant, and what it leaves out is as in Example 1. Differences are relative, and a
    failure never agrees. `attrs["seconds"]` has the time of each solver, in one process and without
    its imports.
    """
    for solver in ("closed_form", "ipopt"):  # imported now, so that the import is not timed
        import_module(f"formulation.solvers.{solver}")
    return _by_plant(plants, progress) if isinstance(plants, pd.DataFrame) else _by_region(plants)


def _by_region(parameters: Mapping[str, float | str]) -> pd.DataFrame:
    """Solve one plant with both solvers, and compare their best plans in each region."""
    results, seconds = {}, {}
    for solver in _SOLVERS:
        start = time.perf_counter()
        results[solver] = solve(parameters, solver=solver)
        seconds[solver] = time.perf_counter() - start

    ours, theirs = ([r.region for r in results[s].regions] for s in ("ipopt", "closed-form"))
    if ours != theirs:
        raise InputError(
            f"regions.py has the regions {ours} and the closed form {theirs}, so they cannot be"
            " compared one by one. Benchmark on random plants, which compares only the best plans."
        )
    tables = {solver: result.region_table().reset_index() for solver, result in results.items()}
    tables["ipopt"]["iterations"] = [region.iterations for region in results["ipopt"].regions]
    regions = tables["ipopt"][["region"]]
    differing = compare(results["ipopt"], results["closed-form"]).differing_regions
    return _side_by_side(regions, tables, ~regions["region"].isin(differing), seconds)


def _by_plant(plants: pd.DataFrame, progress: Progress | None) -> pd.DataFrame:
    """Solve each plant with both solvers, and compare their best plans over all regions."""
    base, tables, seconds = load(published.EXAMPLE1), {}, {}
    for solver in _SOLVERS:
        start = time.perf_counter()
        shown = progress if solver == "ipopt" else None
        tables[solver] = table = sweep(base, plants, solver=solver, workers=1, progress=shown)
        seconds[solver] = time.perf_counter() - start
        if len(invalid := table[table["status"] == "invalid"]):
            raise InputError(
                f"{len(invalid)} of the {len(table)} plants break a rule of the model."
                f" In plant {invalid['scenario'].iloc[0]}: {invalid['message'].iloc[0]}"
            )

    ours, theirs = tables["ipopt"], tables["closed-form"]
    inputs = ours.loc[:, :"status"].drop(columns="status")
    # A plant that just breaks even has a profit made of rounding errors in its sales and costs.
    rounding = _ROUNDING * inputs.get("s", base["s"]) * inputs.get("D", base["D"])
    allowed = PROFIT_TOLERANCE * theirs["profit"].abs() + rounding
    close = (ours["profit"] - theirs["profit"]).abs() <= allowed
    agrees = (ours["status"] == theirs["status"]) & (close | (ours["status"] != "optimal"))
    return _side_by_side(inputs, tables, agrees, seconds, also=("region",))


def _side_by_side(
    heading: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    agrees: "pd.Series[bool]",
    seconds: dict[str, float],
    also: tuple[str, ...] = (),
) -> pd.DataFrame:
    """Join the two solvers' `tables` into one, which begins with the columns of `heading`.

    `also` names columns to show from both solvers, besides the status, the profit and t1.
    """
    ours, theirs = tables["ipopt"], tables["closed-form"]
    frame = heading.copy()
    for name in ("status", *also, *_COMPARED):
        frame[f"ipopt_{name}"], frame[f"closed_form_{name}"] = ours[name], theirs[name]
    for name in _COMPARED:
        size = np.maximum(ours[name].abs(), theirs[name].abs())
        frame[f"{name}_difference"] = (ours[name] - theirs[name]).abs() / np.where(size, size, 1)
    frame["iterations"] = ours["iterations"]
    frame["agrees"] = agrees & (ours["status"] != "failed")
    frame["message"] = ours["message"].where(ours["message"] != "", theirs["message"])
    frame.attrs["seconds"] = seconds
    return frame
