"""The best t1 in one region for many plants at once: its end points and the peaks between them."""

from typing import NamedTuple

import numpy as np

from formulation.solvers.closed_form.formulas import (
    Array,
    Cycle,
    Plants,
    endless_profit,
    run_length,
    takings,
)

# Cost is convex in T, so that profit has one peak, except under Eq. (13), which is concave.
_CELLS = {4: 64, 5: 64}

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

    limit = endless_profit(p) if region == 1 else zero + np.nan
    endless = ~np.isnan(limit)
    if region == 1:
        high = _beyond_peak(p, low, skip=endless)

    grid = np.linspace(low, high, _CELLS.get(region, 1) + 1)
    on_grid = Cycle(p, region, grid)
    rising = on_grid.is_rising()
    cell, plant = np.nonzero(rising[:-1] & ~rising[1:] & ~empty & ~endless)
    bracketed = {name: values[plant] for name, values in p.items()}
    peaks = grid[:-1].copy()
    peaks[cell, plant] = _bisect(bracketed, region, grid[cell, plant], grid[cell + 1, plant])

    candidates = np.vstack([peaks, high])  # a cell with no peak offers its lower end
    profits = np.nan_to_num(Cycle(p, region, candidates).profit(), nan=-np.inf, neginf=-np.inf)
    best = profits.argmax(axis=0), np.arange(len(low))

    # With no fixed cost, C / T only falls as the cycle shrinks, to the slope of C at zero.
    start = Cycle(p, region, zero)
    vanishing = (low == 0) & (start.net_cost().value == 0)
    vanishing_limit = takings(p) - start.net_cost().slope / start.length.slope

    cases = [empty, vanishing, endless]
    return Optimum(
        t1=np.select(cases, [np.nan, 0.0, np.inf], candidates[best]),
        profit=np.select(cases, [np.nan, vanishing_limit, limit], profits[best]),
    )


def _beyond_peak(p: Plants, low: Array, skip: np.typing.NDArray[np.bool_]) -> Array:
    """A t1 at which profit is falling in region 1, which has no upper bound of its own."""
    high = np.where(low > 0, low, 1.0)
    while (rising := Cycle(p, 1, high).is_rising() & ~skip).any():
        high = np.where(rising, 4 * high, high)
    return high


def _bisect(p: Plants, region: int, low: Array, high: Array) -> Array:
    """The root of the first-order condition in each bracket, to the last digit."""
    while ((low < (middle := (low + high) / 2)) & (middle < high)).any():
        rising = Cycle(p, region, middle).is_rising()
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return high
