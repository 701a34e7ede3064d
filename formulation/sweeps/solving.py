"""Cut a sweep into chunks, and have the workers solve them."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from formulation.certificates import GAP, TIME_LIMIT, check_certify
from formulation.errors import InputError, ModelError
from formulation.solvers import check_solver
from formulation.sweeps.certifying import PROOF_COLUMNS, Limits
from formulation.sweeps.changes import LABEL, Changes
from formulation.sweeps.checking import Checked, check, check_varied
from formulation.sweeps.columns import Columns, in_order, last_columns, solved_columns
from formulation.sweeps.digests import digest
from formulation.sweeps.job import Answer, Job, Task, Varied
from formulation.sweeps.workers import affordable, solve_chunks

if TYPE_CHECKING:
    from formulation.solvers.ipopt import Shortcuts

Progress: TypeAlias = Callable[[int, int], object]  # rows done, and rows in all

_TRIALS = 12  # scenarios that test whether the quick search will do for the rest
_ROWS_PER_TRIAL = 4  # with fewer, the thorough search of every row takes no longer
_MOST_COMPARED = 32  # scenarios whose own models are built for `models_digest`


class _Pace(NamedTuple):
    """How a sweep is cut into chunks and shared among workers, in numbers of scenarios."""

    largest: int  # the size of the largest chunk
    smallest: int  # the size of the smallest chunk, but for the last
    per_worker: int  # how many scenarios repay the start of another process
    chunks: int = 8  # a multiple of this is aimed at, so that workers get equal shares


_PACE = {"ipopt": _Pace(1250, 100, 100), "closed-form": _Pace(10_000, 10_000, 100_000)}
_QUICK_PACE = _Pace(2000, 750, 1000, chunks=2)  # these rows cost least in large chunks
_PROOF_PACE = _Pace(10, 1, 2)  # a proof takes seconds, so little is lost when a sweep is stopped


def proof_limits(gap: float | None, time_limit: float | None) -> Limits:
    """Return the limits given, or else the defaults. Raise `InputError` if no proof can be run."""
    limits = Limits(GAP if gap is None else gap, TIME_LIMIT if time_limit is None else time_limit)
    check_certify(*limits)
    return Limits(*map(float, limits))


@dataclass(frozen=True)
class Sweep:
    """A sweep that is ready to run: what to solve, for which scenarios, and on which workers."""

    job: Job
    changes: Changes
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_solver(self.job.solver, self.job.extensions)
        check_varied(self.job.base, self.changes.values)
        if self.workers is not None and self.scheduler:
            raise InputError("a cluster has its own workers. Give workers or a scheduler.")
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise InputError(f"workers must be a whole number from 1, not {self.workers!r}.")
        if self.job.proof and (taken := self.changes.values.keys() & set(PROOF_COLUMNS)):
            raise InputError(f"a proof has a column `{min(taken)}`. Rename that parameter.")

    @property
    def last_columns(self) -> tuple[str, ...]:
        """The names of the columns that follow the plan and its further decisions."""
        return last_columns(self.job)

    @property
    def legend(self) -> dict[Any, Any]:
        """The `attrs` of the table. A row goes by its label, and by one or two varied values."""
        varied = list(self.changes.values)
        return self.job.legend | {"keys": [LABEL, *varied * (len(varied) <= 2)]}

    @property
    def _pace(self) -> _Pace:
        if self.job.proof:
            return _PROOF_PACE
        is_small = self._shortcuts and self._shortcuts.is_small
        return _QUICK_PACE if is_small else _PACE[self.job.solver]

    @cached_property
    def _shortcuts(self) -> "Shortcuts | None":
        _ = self.job.models  # taken now, since the trials make the solver build its own
        return self.job.shortcuts(self._trials())

    @cached_property
    def models_digest(self) -> str:
        """A hash of the models that the user's extensions build, or "" if there are none.

        If they read the value of a varied parameter, it covers the models for those values too.
        """
        job, base = self.job, self.job.base
        if not job.models:
            return ""
        found = [job.models.digest]
        if read := [symbol for symbol in self.changes.values if symbol in job.models.read]:
            columns = (np.nan_to_num(self.changes.values[s], nan=base[s]) for s in read)
            values, rows = np.unique(np.column_stack(list(columns)), axis=0, return_index=True)
            for row in rows[:: ceil(len(values) / _MOST_COMPARED)].tolist():
                inputs = check(base, self.changes, range(row, row + 1)).inputs
                with suppress(InputError, ModelError):  # such a row has no model
                    plant = base.replace(**{s: float(each[0]) for s, each in inputs.items()})
                    found += [own.digest] if (own := job.fingerprint(plant)) else []
        return digest(each.encode() for each in found)

    def in_order(self, columns: Iterable[str]) -> list[str]:
        """Return the columns of all chunks once each, in their final order."""
        return in_order(self.job, columns)

    def chunks(self) -> list[range]:
        """Return the rows of each chunk.

        The cut does not depend on the number of workers, so neither does any digit of a result.
        """
        pace, count = self._pace, self.changes.count
        rounds = ceil(count / (pace.chunks * pace.largest))
        size = max(pace.smallest, ceil(count / (pace.chunks * rounds)))
        return [range(start, min(count, start + size)) for start in range(0, count, size)]

    def solve(
        self,
        chunks: Sequence[range],
        finish: Callable[[Columns], Answer],
        progress: Progress | None = None,
    ) -> Generator[tuple[range, Answer], None, None]:
        """Solve these chunks, and yield the rows and the results of each as it finishes.

        The worker that solves a chunk also passes its columns through `finish`. Writing them as
        text takes a tenth as long as solving them, so one process could not keep up with many.

        Close the generator to stop the workers.
        """
        job, changes, shortcuts = self.job, self.changes, self._shortcuts

        def task(rows: range) -> Task[Answer]:
            checked = check(job.base, changes, rows)
            return partial(_answer, changes.labels_of(rows), checked, shortcuts, finish)

        report = progress or (lambda done, total: None)
        report(done := changes.count - sum(map(len, chunks)), changes.count)
        worthwhile = sum(map(len, chunks)) // self._pace.per_worker
        workers = min(self.workers or affordable(job, worthwhile), len(chunks))
        tasks = ((rows, task(rows)) for rows in chunks)
        with closing(solve_chunks(job, tasks, workers, self.scheduler)) as solved:
            for rows, answer in solved:
                yield rows, answer
                report(done := done + len(rows), changes.count)

    def _trials(self) -> Varied:
        """Return a seeded few of the valid scenarios, on which the solver tests its quick search.

        A short sweep gets none, since the test would cost more than it saves.
        """
        count = self.changes.count
        if count <= _TRIALS * _ROWS_PER_TRIAL:
            return {}
        # The first and the last are the far corners of a grid.
        rows = [0, count - 1, *Random(0).sample(range(1, count - 1), _TRIALS - 2)]
        checked = (check(self.job.base, self.changes, range(row, row + 1)) for row in rows)
        valid = [each.inputs for each in checked if not each.problems]
        return {name: np.concatenate([v[name] for v in valid]) for name in next(iter(valid), ())}


def _answer(
    labels: Sequence[str],
    chunk: Checked,
    shortcuts: "Shortcuts | None",
    finish: Callable[[Columns], Answer],
    job: Job,
) -> Answer:
    return finish(solved_columns(job, labels, chunk, shortcuts))
