"""From changes to rows of results, a chunk at a time."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from formulation.errors import InputError
from formulation.extending.loading import ExtensionLike, declared_by, load_extensions
from formulation.inputs import Parameters
from formulation.results import FIGURES
from formulation.scenarios.changes import LABEL, Changes, from_file, from_frame
from formulation.scenarios.checking import Checked, check
from formulation.scenarios.job import Job
from formulation.scenarios.workers import Varied, affordable, solve_chunks
from formulation.solvers import check_solver
from formulation.solvers.batch import Batch

Progress: TypeAlias = Callable[[int, int], object]  # rows done, and rows in all

INVALID = "invalid"  # the status of a row that breaks a rule
LAST_COLUMNS = ("iterations", "message")


class _Pace(NamedTuple):
    """Numbers of scenarios."""

    largest: int  # chunk
    smallest: int  # chunk. Between the two, a sweep is cut in eight.
    per_worker: int  # that repay the start of another process


_PACE = {"ipopt": _Pace(1250, 100, 1000), "closed-form": _Pace(10_000, 10_000, 100_000)}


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

    The columns are `scenario`, the varied inputs, `status`, `region`, the five figures, any
    further decisions, `iterations` and `message`. A row that breaks a rule has the status
    `invalid`. A decision whose given value is also varied, such as `s`, is named `optimal_s`.

    If only one or two of alpha, beta and gamma have a column, the others take up the remainder
    to 1, and are shown among the inputs.
    """
    loaded = load_extensions(extensions)
    job = Job(solver, Parameters(parameters, declared_by(loaded)), loaded)
    if isinstance(scenarios, pd.DataFrame):
        changes = from_frame(scenarios, job.base.table)
    elif isinstance(scenarios, str | PathLike):
        changes = from_file(Path(scenarios), job.base.table)
    else:
        raise InputError("`scenarios` takes a DataFrame or a path. See also `grid` and `sample`.")
    if not changes.count:
        raise InputError("there are no scenarios. Give at least one row.")

    work = Sweep(job, changes, workers, scheduler)
    with closing(work.solve(work.chunks(), progress)) as solved:
        parts = {rows.start: part for rows, part in solved}
    table = pd.concat([parts.pop(start) for start in sorted(parts)], ignore_index=True)
    return table[in_order(table.columns)]


def in_order(columns: Iterable[str]) -> list[str]:
    """The columns of all chunks, of which one with no plan lacks the further decisions."""
    return [*(name for name in dict.fromkeys(columns) if name not in LAST_COLUMNS), *LAST_COLUMNS]


@dataclass(frozen=True)
class Sweep:
    job: Job
    changes: Changes
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_solver(self.job.solver, self.job.extensions)
        if self.workers is not None and self.scheduler:
            raise InputError("a cluster has its own workers. Give workers or a scheduler.")
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise InputError(f"workers must be a whole number from 1, not {self.workers!r}.")

    def chunks(self) -> list[range]:
        """They do not depend on the workers, so neither does any digit of a result."""
        pace, count = _PACE[self.job.solver], self.changes.count
        size = min(pace.largest, max(pace.smallest, -(-count // 8)))
        return [range(start, min(count, start + size)) for start in range(0, count, size)]

    def solve(
        self, chunks: Sequence[range], progress: Progress | None = None
    ) -> Generator[tuple[range, pd.DataFrame], None, None]:
        """The rows of these chunks, as each finishes. Close it to stop the workers."""
        base, invalid = self.job.base, []

        def tasks() -> Iterator[tuple[tuple[range, Checked], Varied]]:
            for rows in chunks:
                checked = check(base, self.changes, rows)
                if len(checked.problems) == len(rows):
                    invalid.append(rows)
                    continue
                # A solver counts the scenarios by their values, so it needs at least one.
                inputs = checked.inputs or {"omega": np.full(len(rows), base["omega"])}
                left_out = list(checked.problems)
                yield (rows, checked), {s: np.delete(v, left_out) for s, v in inputs.items()}

        def finished() -> Iterator[tuple[range, pd.DataFrame]]:
            for (rows, checked), batch in solved:
                yield rows, self._table(rows, checked, batch)
            for rows in invalid:
                yield rows, self._table(rows, check(base, self.changes, rows), _NOTHING)

        report = progress or (lambda done, total: None)
        report(done := self.changes.count - sum(map(len, chunks)), self.changes.count)
        worthwhile = sum(map(len, chunks)) // _PACE[self.job.solver].per_worker
        workers = min(self.workers or affordable(self.job, worthwhile), len(chunks))
        with closing(solve_chunks(self.job, tasks(), workers, self.scheduler)) as solved:
            for rows, table in finished():
                yield rows, table
                report(done := done + len(rows), self.changes.count)

    def _table(self, rows: range, checked: Checked, batch: Batch) -> pd.DataFrame:
        valid = np.delete(np.arange(len(rows)), list(checked.problems))

        def spread(values: Any, otherwise: object) -> Any:
            column = np.full(len(rows), otherwise, dtype=values.dtype)
            column[valid] = values
            return column

        region, message = spread(batch.region.astype(np.int64), 0), spread(batch.message, "")
        message[list(checked.problems)] = list(checked.problems.values())
        columns = {
            LABEL: self.changes.labels_of(rows),
            **checked.inputs,
            "status": spread(batch.status, INVALID),
            "region": pd.arrays.IntegerArray(region, region == 0),
            **{name: spread(batch.figures[name], np.nan) for name in FIGURES},
        }
        for name, values in batch.decisions.items():
            taken = name in columns or name in LAST_COLUMNS
            columns[f"optimal_{name}" if taken else name] = spread(values, np.nan)
        columns |= {"iterations": spread(batch.iterations, 0), "message": message}
        return pd.DataFrame(columns, copy=False)


_NOTHING = Batch(
    status=np.empty(0, object),
    message=np.empty(0, object),
    region=np.empty(0, np.int64),
    figures=dict.fromkeys(FIGURES, np.empty(0)),
    decisions={},
    iterations=np.empty(0, np.int64),
)
