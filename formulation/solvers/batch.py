"""What either solver returns for many scenarios at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from formulation.results import Status

Array: TypeAlias = NDArray[np.float64]

BINDING_SEPARATOR = "; "  # a constraint's name may have a comma


@dataclass(frozen=True)
class Batch:
    """Each array has one entry for each scenario. Without a plan: region 0, and NaN figures."""

    status: NDArray[np.object_]  # the values of `Status`
    message: NDArray[np.object_]
    region: NDArray[np.int64]
    figures: dict[str, Array]  # those that the model has, and the objective if it is not profit
    decisions: dict[str, Array]
    iterations: NDArray[np.int64]
    case: NDArray[np.object_] = field(kw_only=True)  # in words, or "" if the model has no cases
    integers: set[str] = field(default_factory=set, kw_only=True)  # the decisions that are integers
    quantities: dict[str, Array] = field(default_factory=dict, kw_only=True)  # as in a `Result`
    # The names of the inequalities that bind, other than a region's bounds. Most rows have none.
    binding: dict[int, str] = field(default_factory=dict, kw_only=True)

    @classmethod
    def blank(cls, count: int) -> "Batch":
        """Return a batch of failed rows, with no column of numbers."""
        status, message, case = (
            np.full(count, x, dtype=object) for x in (Status.FAILED.value, "", "")
        )
        region, iterations = np.zeros((2, count), dtype=np.int64)
        return cls(status, message, region, {}, {}, iterations, case=case)

    def fail(self, row: int, message: str) -> None:
        """Take the plan of one row away."""
        self.status[row], self.message[row] = Status.FAILED.value, message
        self.region[row], self.case[row] = 0, ""
        self.binding.pop(row, None)
        for column in (column for own in self.numbers for column in own.values()):
            column[row] = np.nan

    def put(self, rows: NDArray[np.intp], part: "Batch") -> None:
        """Replace these rows by those of `part`. Their iterations add up."""
        self.status[rows], self.message[rows] = part.status, part.message
        self.region[rows], self.case[rows] = part.region, part.case
        self.iterations[rows] += part.iterations
        for ours, theirs in zip(self.numbers, part.numbers, strict=True):
            for name in {**ours, **theirs}:
                column = ours.setdefault(name, np.full(len(self.status), np.nan))
                column[rows] = theirs.get(name, np.nan)
        self.integers.update(part.integers)
        for row in self.binding.keys() & rows.tolist():
            del self.binding[row]
        self.binding.update((int(rows[row]), names) for row, names in part.binding.items())

    @property
    def numbers(self) -> tuple[dict[str, Array], ...]:
        return self.figures, self.decisions, self.quantities


# Takes, by symbol, the values of the parameters that vary. Each row must keep the model's rules.
BatchSolver: TypeAlias = Callable[[Mapping[str, Array]], Batch]
