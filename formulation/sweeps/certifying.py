"""Certify each row of a batch, as `run --certify` does one plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from immutabledict import immutabledict
from numpy.typing import NDArray

from formulation.building.loading import Extension, names_of
from formulation.certificates import certify
from formulation.errors import InputError, ModelError
from formulation.inputs import Parameters
from formulation.results import OBJECTIVE, Result, Status
from formulation.solvers.batch import BINDING_SEPARATOR, Array, Batch

PROOF_COLUMNS = ("proved", "gap")


class Limits(NamedTuple):
    """The relative gap to prove for each row, and the time allowed for it."""

    gap: float
    time_limit: float  # seconds


@dataclass(frozen=True, kw_only=True)
class CertifiedBatch(Batch):
    """The results of a chunk, with whether each row was proved and the gap that was reached."""

    proved: NDArray[np.bool_]
    gap: Array  # NaN where no bound was reached


def certified(
    batch: Batch,
    varied: Mapping[str, Array],
    base: Parameters,
    extensions: Sequence[Extension],
    limits: Limits,
) -> CertifiedBatch:
    """Try to prove each row of the batch optimal or infeasible, and return it with the outcomes.

    `varied` has the values in which the rows differ from `base`. A row takes any better plan that
    its proof finds.
    """
    count = len(batch.status)
    rows = CertifiedBatch(**vars(batch), proved=np.zeros(count, bool), gap=np.full(count, np.nan))
    for row in np.flatnonzero(np.isin(batch.status, ["optimal", "infeasible"])).tolist():
        changed = {symbol: float(values[row]) for symbol, values in varied.items()}
        try:
            given = _result(batch, row, Parameters({**base, **changed}, base.declared), extensions)
            result, certificate = certify(given, extensions=extensions, **limits._asdict())
        except (InputError, ModelError) as error:  # no other row is lost
            rows.message[row] = f"{rows.message[row]} Not proved: {error}".strip()
            continue
        if result is not given:
            _record(rows, row, result)
        if not certificate.proved and result.status in (Status.OPTIMAL, Status.INFEASIBLE):
            reason = certificate.message[certificate.message.index("Not proved") :].split(". ")[0]
            rows.message[row] = f"{rows.message[row]} {reason.rstrip('.')}.".strip()
        rows.proved[row] = certificate.proved
        rows.gap[row] = np.nan if certificate.gap is None else certificate.gap
    return rows


def _result(
    batch: Batch, row: int, parameters: Parameters, extensions: Sequence[Extension]
) -> Result:
    """Return one row as a `Result`. It lacks the regions and terms, which a proof does not need."""
    figures: dict[str, Any] = {
        n: _number(x[row]) for n, x in batch.figures.items() if n != OBJECTIVE
    }
    decisions = {name: float(values[row]) for name, values in batch.decisions.items()}
    return Result(
        status=Status(batch.status[row]),
        region=int(batch.region[row]) or None,
        message=batch.message[row],
        model=parameters.declared.model or None,
        extensions=names_of(extensions),
        **figures,
        decisions=immutabledict({name: x for name, x in decisions.items() if not np.isnan(x)}),
        case=batch.case[row],
        solver="ipopt",
        regions=(),
        parameters=parameters,
    )


def _record(batch: Batch, row: int, result: Result) -> None:
    """Overwrite one row of the batch with this result."""
    batch.status[row], batch.message[row] = result.status.value, result.message
    batch.region[row] = result.region or 0
    values = result.values | ({OBJECTIVE: result.objective.value} if result.objective else {})
    for name, column in batch.figures.items():
        column[row] = values.get(name, np.nan)
    batch.case[row] = result.case
    for name, column in batch.quantities.items():
        column[row] = np.nan if (x := result.quantities.get(name)) is None else x
    batch.binding.pop(row, None)
    if result.optimality and result.optimality.binding:
        batch.binding[row] = BINDING_SEPARATOR.join(result.optimality.binding)
    for name in [*batch.decisions, *result.decisions]:
        column = batch.decisions.setdefault(name, np.full(len(batch.status), np.nan))
        column[row] = result.decisions.get(name, np.nan)


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
