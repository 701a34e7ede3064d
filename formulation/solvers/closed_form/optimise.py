"""The best t1 in one region for many plants at once: its end points and the peaks between them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulation.solvers.batch import Array
from formulation.solvers.closed_form.formulas import (
    Amount,
    Cycle,
    endless_cost,
    good_rate,
    run_length,
)
from formulation.solvers.closed_form.rates import Plants, Rates, net_rates, takings
from formulation.solvers.closed_form.roots import falling_root

_CELLS = 64  # of the search, where a region could have more than one peak
_BLOCK = 512  # plants searched in cells at a time, which bounds the memory

FLOORS = {
    1: ("t1_above_M",),
    2: ("t1_above_N", "paid_after_M"),
    3: ("t1_above_N",),
    4: ("T_above_N", "paid_after_M"),
    5: ("T_above_N",),
    6: ("paid_after_M",),
    7: (),
}
CEILINGS = {
    1: (),
    2: ("t1_below_M",),
    3: ("paid_by_M",),
    4: ("t1_below_N",),
    5: ("t1_below_N", "paid_by_M"),
    6: ("T_below_N",),
    7: ("T_below_N", "paid_by_M"),
}


class Optimum(NamedTuple):
    """One entry for each plant. t1 is NaN in an empty region.

    It is 0 or infinite where profit keeps rising that way, and `profit` is then the limit.
    """

    t1: Array
    profit: Array


def borders(p: Plants) -> dict[str, Array]:
    """The t1 at which each bound holds with equality."""
    T_is_N, paid_at_M = run_length(p, p["N"]), run_length(p, p["M"] - p["N"])
    return {
        **dict.fromkeys(("t1_above_M", "t1_below_M"), p["M"]),
        **dict.fromkeys(("t1_above_N", "t1_below_N"), p["N"]),
        **dict.fromkeys(("T_above_N", "T_below_N"), T_is_N),
        **dict.fromkeys(("paid_after_M", "paid_by_M"), paid_at_M),
    }


@np.errstate(all="ignore")  # np.where computes the branch that it discards
def optimise(p: Plants, region: int) -> Optimum:
    """Each value of `p` is a one-dimensional array, with one entry for each plant."""
    border, zero = borders(p), np.zeros_like(p["D"])
    low = np.max([zero, *(border[name] for name in FLOORS[region])], axis=0)
    high = np.min([zero + np.inf, *(border[name] for name in CEILINGS[region])], axis=0)
    empty = (high == 0) | (low > high * (1 + 1e-12))  # rounding must not empty a single point

    t1, cost = zero + np.nan, zero + np.nan  # the cost is C / T
    search = _Search(region, {name: p[name] for name in Cycle.NEEDS}, net_rates(p))
    if region == 1:
        cost = endless_cost(search.p, search.rates)
        t1[~np.isnan(cost)] = np.inf

    # With no fixed cost, C / T only falls as the cycle shrinks, to the slope of C at zero.
    if (rows := np.flatnonzero((low == 0) & ~empty & (search.rates["cycle"] == 0))).size:
        C, T = search.among(rows).cost_and_length(zero[rows])
        t1[rows], cost[rows] = 0.0, C.slope / T.slope

    rows = np.flatnonzero(~empty & np.isnan(t1))
    jobs = [(rows, 1)]
    if region in (4, 5):
        single = search.among(rows).has_one_peak(low[rows], high[rows])
        blocks = np.split(rows[~single], range(_BLOCK, np.count_nonzero(~single), _BLOCK))
        jobs = [(rows[single], 1), *((block, _CELLS) for block in blocks)]
    for rows, cells in jobs:
        if rows.size:
            t1[rows], cost[rows] = search.among(rows).best(low[rows], high[rows], cells)
    return Optimum(t1, takings(p) - cost)


def among(values: Mapping[str, Array], rows: NDArray[np.intp]) -> dict[str, Array]:
    return {name: array[rows] for name, array in values.items()}


class _Search(NamedTuple):
    """One region of some plants, with no more of their data than a search needs."""

    region: int
    p: Plants
    rates: Rates

    def among(self, rows: NDArray[np.intp]) -> "_Search":
        return _Search(self.region, among(self.p, rows), among(self.rates, rows))

    def cost_and_length(self, t1: Array) -> tuple[Amount, Amount]:
        cycle = Cycle(self.p, self.region, t1)
        return cycle.total(self.rates), cycle.length

    def gain(self, t1: Array) -> Array:
        """The first-order condition: C - T C' / T', which is positive where profit rises."""
        C, T = self.cost_and_length(t1)
        gain = C.value - T.value * (C.slope / T.slope)
        return np.where(np.abs(gain) < 4e-16 * np.abs(C.value), 0.0, gain)  # all rounding

    def has_one_peak(self, low: Array, high: Array) -> NDArray[np.bool_]:
        """Whether that is certain under Eq. (13), the one term that is not convex in T.

        `gain` falls as t1 grows, except that it can recover by `climb`: see docs/solvers.md.
        """
        p, held, financed = self.p, self.rates["goods_held"], self.rates["goods_financed"]
        G, theta = good_rate(p), p["theta_f"]
        concave = financed * G * np.exp(theta * (high - p["N"]))
        convex = (held + financed) * (G - p["D"]) * np.exp(-theta * high)
        longest = high * G / p["D"]  # decay only shortens the cycle
        climb = longest * (concave - convex) * (high - low)
        return (climb <= 0) | (self.gain(low) < -climb) | (self.gain(high) > climb)

    def best(self, low: Array, high: Array, cells: int) -> tuple[Array, Array]:
        """The t1 with the least C / T, and that cost, given one peak at most in each cell."""
        if self.region == 1:
            low, high = self._around_peak(low)
        # Profit is taken to rise into the region and fall out of it, so an end can be a peak.
        steps = np.arange(cells)[:, None] / cells
        grid = np.vstack([low, low + steps * (high - low), high, high])
        gain = np.vstack([np.ones_like(low), self.gain(grid[1:-1]), -np.ones_like(low)])
        cell, plant = np.nonzero((gain[:-1] > 0) & ~(gain[1:] > 0))
        before, after = (cell, plant), (cell + 1, plant)
        peaks = falling_root(
            lambda rows, t1: self.among(plant[rows]).gain(t1),
            (grid[before], gain[before]),
            (grid[after], gain[after]),
        )

        C, T = self.among(plant).cost_and_length(peaks)
        cost = np.where(np.isnan(C.value / T.value), np.inf, C.value / T.value)
        t1, least = low.copy(), np.full_like(low, np.inf)
        np.minimum.at(least, plant, cost)
        wins = cost == least[plant]
        t1[plant[wins]] = peaks[wins]
        return t1, least

    def _around_peak(self, low: Array) -> tuple[Array, Array]:
        """A range that holds the best t1 of region 1, which has no upper bound of its own."""
        low, high = low.copy(), np.where(low > 0, 4 * low, 1.0)
        rows = np.arange(low.size)
        while (rows := rows[self.among(rows).gain(high[rows]) > 0]).size:
            low[rows], high[rows] = high[rows], 4 * high[rows]
        return low, high
