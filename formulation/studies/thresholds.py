"""Locate the values of one parameter at which the best plan changes kind.

A plan's kind is its status, its region, its case and the constraints that bind. Between two values
of a sweep that differ in kind, a finer sweep is solved, and so on until they agree to six digits.
A change that is undone before the next value of the first sweep is not seen.
"""

import logging
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from formulation.building.loading import ExtensionLike, declared_by, load_extensions
from formulation.inputs import Parameters
from formulation.inputs.names import parameter_for
from formulation.results import Status
from formulation.solvers.batch import BINDING_SEPARATOR, Array
from formulation.sweeps import grid
from formulation.sweeps.changes import INVALID
from formulation.sweeps.frames import solved_rows
from formulation.sweeps.job import Job

Kinds: TypeAlias = Callable[[Array], Sequence[Hashable]]  # None for a value that shows nothing

_PRECISION = 2e-7  # of a threshold
_NEAR_ZERO = 1e-3  # a threshold counts as at least this share of the sweep's range
_BETWEEN = 15  # new values between two that differ, in each round
_MOST_LOCATED = 25  # an integer can change at every value of a long sweep
_STATUSES = {
    Status.OPTIMAL: "optimal",
    Status.INFEASIBLE: "infeasible",
    Status.NO_FINITE_OPTIMUM: "no finite optimum",
}


class Threshold(NamedTuple):
    """The kind is `below` at `low`, and `above` at `high`."""

    low: float
    high: float
    below: Any
    above: Any


class _Kind(NamedTuple):
    status: Status
    region: int
    case: str
    binding: tuple[str, ...]


def thresholds(
    parameters: Mapping[str, float | str],
    name: str,
    values: Iterable[float | str],
    *,
    solver: str = "ipopt",
    extensions: Iterable[ExtensionLike] = (),
    model: ExtensionLike | None = None,
) -> pd.DataFrame:
    """Sweep the parameter `name` over `values`, and return a row for each threshold between them.

    Its `value` is good to six digits. `change` says what happens as the parameter rises past it.
    """
    loaded = load_extensions(extensions, model)
    job = Job(solver, Parameters(parameters, declared_by(loaded)), loaded)
    symbol = parameter_for(name, job.base.table).symbol
    return thresholds_in(solved_rows(job, grid({symbol: values})), symbol, job)


def thresholds_in(rows: pd.DataFrame, symbol: str, job: Job) -> pd.DataFrame:
    """Return the thresholds between the rows of a job's sweep over the one parameter `symbol`."""

    def kinds_at(values: Array) -> list[_Kind | None]:
        return _kinds(solved_rows(job, pd.DataFrame({symbol: values}), workers=1))

    found = located(rows[symbol].to_numpy(float), _kinds(rows), kinds_at)
    changes = [(each, "; ".join(_changes(each.below, each.above))) for each in found]
    return table_of(symbol, changes, job.legend["symbols"])


def located(values: Array, kinds: Sequence[Hashable], kinds_at: Kinds) -> list[Threshold]:
    """Return the thresholds between these values, in order. `kinds_at` solves further values."""
    span = np.nanmax(values, initial=-np.inf) - np.nanmin(values, initial=np.inf)

    def is_narrow(low: float, high: float, precision: float = _PRECISION) -> bool:
        return high - low <= precision * max(abs(low), abs(high), _NEAR_ZERO * span)

    known = dict(zip(values.tolist(), kinds, strict=True))
    while True:
        points = sorted((x, kind) for x, kind in known.items() if kind is not None and x == x)
        found = [Threshold(a, b, old, new) for (a, old), (b, new) in pairwise(points) if old != new]
        wide = (each for each in found[:_MOST_LOCATED] if not is_narrow(each.low, each.high))
        between = (x for each in wide for x in np.linspace(*each[:2], _BETWEEN + 2).tolist())
        if not (new := [x for x in between if x not in known]):
            break
        known |= zip(new, kinds_at(np.array(new)), strict=True)
    if len(found) > _MOST_LOCATED:
        logging.getLogger(__name__).warning(
            "Warning: only the first %d thresholds are located. For others, narrow the range.",
            _MOST_LOCATED,
        )

    merged: list[Threshold] = []  # a kind that holds for less than a digit is only rounding
    for each in found[:_MOST_LOCATED]:
        if merged and is_narrow(merged[-1].low, each.high, 5 * _PRECISION):
            each = merged.pop()._replace(high=each.high, above=each.above)
        merged += [each] * (each.below != each.above)
    return merged


def table_of(
    symbol: str, changes: Iterable[tuple[Threshold, str]], symbols: Mapping[str, str]
) -> pd.DataFrame:
    """Return thresholds and their words as a table. One that is only bracketed says so."""
    rows = []
    for (low, high, _, _), words in changes:
        value = 0.0 if low <= 0 <= high else (low + high) / 2
        if value and high - low > 1e-5 * abs(value):
            words += f" (somewhere from {low:.6g} to {high:.6g})"
        rows.append((symbol, float(f"{value:.7g}"), words))
    table = pd.DataFrame(rows, columns=["parameter", "value", "change"])
    table.attrs.update(keys=["parameter"], symbols=dict(symbols))
    return table


def _kinds(rows: pd.DataFrame) -> list[_Kind | None]:
    texts = rows.reindex(columns=["case", "binding"]).to_numpy(object, na_value="")
    columns = zip(rows["status"], rows["region"].fillna(0), texts, strict=True)
    return [
        None
        if status in (Status.FAILED, INVALID)
        else _Kind(Status(status), region, case, tuple(binding.split(BINDING_SEPARATOR)))
        for status, region, (case, binding) in columns
    ]


def _changes(old: _Kind, new: _Kind) -> Iterator[str]:
    if old.status != new.status:
        yield f"from {_STATUSES[old.status]} to {_STATUSES[new.status]}"
        return
    if old.region != new.region:
        yield f"from region {old.region} to region {new.region}"
    if old.case != new.case:
        yield f"from the case {old.case or 'with no condition'} to {new.case or 'no condition'}"
    for kind, other, verbs in ((old, new, ("leaves", "stops")), (new, old, ("reaches", "starts"))):
        for name in (name for name in kind.binding if name and name not in other.binding):
            decision, _, side = name.rpartition(".")
            if side in ("lower", "upper"):
                yield f"{decision} {verbs[0]} its {side} bound"
            else:
                yield f"{name} {verbs[1]} binding"
