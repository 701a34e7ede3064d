"""What either solver returns for many scenarios at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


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

    def put(self, rows: NDArray[np.intp], part: "Batch") -> None:
        """Replace these rows by those of `part`. Their iterations add up."""
        self.status[rows], self.message[rows] = part.status, part.message
        self.region[rows], self.case[rows] = part.region, part.case
        self.iterations[rows] += part.iterations
        for ours, theirs in ((self.figures, part.figures), (self.decisions, part.decisions)):
            for name in {**ours, **theirs}:
                column = ours.setdefault(name, np.full(len(self.status), np.nan))
                column[rows] = theirs.get(name, np.nan)
        self.integers.update(part.integers)


# Takes, by symbol, the values of the parameters that vary. Each row must keep the model's rules.
BatchSolver: TypeAlias = Callable[[Mapping[str, Array]], Batch]
