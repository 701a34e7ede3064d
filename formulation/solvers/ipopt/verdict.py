"""How the search of a case has ended, for many scenarios."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from formulation.nlp.compiled import Array, Index, Texts
from formulation.results import RegionStatus


@dataclass(frozen=True)
class Verdict:
    """One entry for each scenario.

    x and f are those of the optimum, or of the limit. A region that failed has the lowest f that
    it could reach, and the x of its best verified optimum or else of the failure. An empty region
    has an infinite f, and the x of any peak that was left out.
    """

    status: Texts
    message: Texts
    x: Array
    f: Array
    iterations: Index
    # The strict condition, such as "q_m > 1400", whose border the plan is next to.
    approached: Texts

    @staticmethod
    def empty(shape: tuple[int, ...], n: int) -> "Verdict":
        """A verdict of "empty" for each entry, where x has n variables."""
        status = np.full(shape, RegionStatus.EMPTY.value, dtype=object)
        message, approached = np.full((2, *shape), "", dtype=object)
        x, f = np.full((*shape, n), np.nan), np.full(shape, np.inf)
        return Verdict(status, message, x, f, np.zeros(shape, dtype=int), approached)

    def fail(self, which: Any, reach: float = -np.inf) -> None:
        """Mark these entries as failed. `reach` is the lowest f that they could have."""
        self.status[which], self.f[which] = RegionStatus.FAILED.value, reach

    def __getitem__(self, which: Any) -> "Verdict":
        return Verdict(*(array[which] for array in vars(self).values()))

    def __setitem__(self, which: Any, other: "Verdict") -> None:
        for name, array in vars(self).items():
            array[which] = getattr(other, name)
