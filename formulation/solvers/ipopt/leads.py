"""Points worth a closer look, each with the number of its scenario."""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.nlp.points import Points
from formulation.solvers.ipopt.survey import Samples

ROUNDING = 1e-12  # of f, relative to the size of its terms


class Leads(NamedTuple):
    scenario: Index
    x: Array

    def only(self, which: Index | Mask) -> "Leads":
        return Leads(self.scenario[which], self.x[which])

    @staticmethod
    def join(*parts: "Leads") -> "Leads":
        return Leads(*map(np.concatenate, zip(*parts, strict=True)))


def credible(at: Points | Samples) -> Array:
    """f, plus all that rounding and a slight violation could have taken off it."""
    return at.f + (ROUNDING + 10 * at.violation) * at.f_scale


def best_of_each(group: Index, key: Array, count: int = 1) -> Index:
    """Where the `count` lowest keys of each group are."""
    order = np.lexsort((key, group))
    place = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return order[place < count]
