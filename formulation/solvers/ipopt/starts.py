"""Starting points for many scenarios, and the comparisons that the whole search uses."""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask, Texts

ROUNDING = 1e-12  # the error of f, relative to the size of its terms, with a wide margin
ENDLESS = 1e30  # a value beyond this, or a positive one below its inverse, stands for a limit
_MANY = 1000


class Starts(NamedTuple):
    """Points, each with the number of its scenario."""

    scenario: Index
    x: Array

    def only(self, which: Index | Mask) -> "Starts":
        return Starts(self.scenario[which], self.x[which])

    def first_of_each(self) -> "Starts":
        """The first point of each scenario."""
        return self.only(np.unique(self.scenario, return_index=True)[1])

    @staticmethod
    def join(*parts: "Starts") -> "Starts":
        return Starts(*map(np.concatenate, zip(*parts, strict=True)))


class Incumbent:
    """For each scenario, the point with the lowest f so far. f is infinite until there is one."""

    def __init__(self, count: int, n: int) -> None:
        self.x = np.full((count, n), np.nan)
        self.f: Array = np.full(count, np.inf)
        self.f_at_worst: Array = np.full(count, np.inf)  # allowing for rounding
        self.reason = np.full(count, "", dtype=object)

    def offer(
        self, points: Starts, f: Array, f_at_worst: Array, reasons: Texts | None = None
    ) -> None:
        """Take each point that is better than the incumbent of its scenario."""
        better = np.flatnonzero(f < self.f[points.scenario])
        best = better[best_of_each(points.scenario[better], f[better])]
        scenario = points.scenario[best]
        self.x[scenario], self.f[scenario] = points.x[best], f[best]
        self.f_at_worst[scenario] = f_at_worst[best]
        if reasons is not None:
            self.reason[scenario] = reasons[best]

    def forget(self, scenario: Index) -> None:
        self.f[scenario] = self.f_at_worst[scenario] = np.inf


def best_of_each(group: Index, key: Array | Index, count: int = 1) -> Index:
    """Where the `count` lowest keys of each group are, in order of group and key."""
    if count == 1 and len(key) > _MANY and not np.isnan(key).any():  # that needs no long sort
        least = np.full(group.max() + 1, key.max())
        np.minimum.at(least, group, key)
        lowest = np.flatnonzero(key == least[group])
        return lowest[np.unique(group[lowest], return_index=True)[1]]
    order = np.lexsort((key, group))
    return order[places(group[order]) < count]


def places(group: Index) -> Index:
    """The place of each entry within its group, from 0. The groups must be in order."""
    return np.arange(len(group)) - np.searchsorted(group, group)


def pessimistic(f: Array, f_scale: Array, violation: Array) -> Array:
    """f, plus all that rounding and a slight violation could have taken off it.

    A scaled multiplier is about 1 at most, so ten times the violation covers what it gains.
    """
    return f + (ROUNDING + 10 * violation) * f_scale


def is_endless(values: Array, is_positive: Mask) -> Mask:
    """Which values stand for infinity or, of a positive variable, for zero."""
    return (np.abs(values) > ENDLESS) | (is_positive & (values < 1 / ENDLESS))
