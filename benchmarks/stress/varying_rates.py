"""The stock of a cycle with any rates and with shortages, by quadrature.

Stock is on hand from t0 to t2. A plan gives t2 and the stock-out time, or T if it has no shortage.
The backlog then fixes t0, and the stock balance fixes t1.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from .branches import Branches
from .built_in import rates_at
from .model import AtMost, Model
from .panels import Panels

MAX_STEPS = 25  # of the secant method, which needs about five
SOLVED = 1e-13  # the relative miss at which it stops
ROUNDING = 1e-9  # a smaller share of the cycle, or of its demand, counts as none


def add_stock(m: SimpleNamespace, model: Model, f: Branches) -> None:
    """What `constant_rates.add_stock` adds, from the differential equations."""
    cycle = _Cycle(m, model, f)
    t0, t1, t2, T = cycle.t0, cycle.t1, m.t2, m.T
    reworked = cycle.end_of_rework(t1)
    p, c = cycle.rates(t0, t1, reworked, m.M, m.N, m.M - m.N)
    t, making, stocked = p.t, p.t < t1, (t0 < p.t) & (p.t < t2)
    supply = cycle.supply(c, t1, reworked)

    growth = np.exp(p.running(c.loss * stocked))
    inflow = stocked * growth * (supply - c.demand)
    stock = stocked * p.running(inflow) / growth
    demand = c.demand + c.demand_per_stock * stock
    deliveries = np.where(t < t0, supply, demand * stocked)
    m.t1, m.delivered = t1, p.total(deliveries)
    m.H_1, m.H_1_before_N = p.total(stock), p.total(stock * (t < m.N))
    m.sales_held = p.total(deliveries * np.maximum(m.M - m.N - t, 0))
    at_edges = p.to_edges(inflow) / np.exp(p.to_edges(c.loss * stocked))
    slope = stocked * (supply - c.demand - c.loss * stock)
    m.peak_stock = np.maximum(at_edges.max(axis=(0, 1)), _highest_within(t, stock, slope))

    spoiling = np.exp(p.running(c.material_decay * making))
    needed = m.r * m.P * spoiling * making
    m.q_m = p.total(needed)
    material = making * (m.q_m - p.running(needed)) / spoiling
    m.H_m, m.H_m_after_M = p.total(material), p.total(material * (t > m.M))

    defective = m.P * c.defective_share * making
    m.defectives = p.total(defective)
    m.H_2 = p.total(defective * (t1 - t)) + m.defectives * (reworked - t1) / 2

    resolved = p.can_integrate(c.loss * stocked) & p.can_integrate(c.material_decay * making)
    if model.has_shortages:
        waiting, cleared = cycle.waiting(c), (t < t0) * (supply - c.demand)
        area = p.total(waiting * (T - t) + cleared * t)
        lost = p.total(c.demand * (t > t2) - waiting)
        m.other_cost = m.other_cost + m.backorder_cost * area + m.lost_sale_cost * lost
        m.backlog = cycle.backlog
        resolved &= p.can_integrate(m.impatience * (t > t2))
    if model.running_cost:
        c.stock, c.demand = stock, demand
        m.other_cost = m.other_cost + p.total(model.running_cost(m, f, c))
    m.delivered = np.where(resolved, m.delivered, np.nan)

    # No family has a demand or a defective share that leaves its range first within the cycle.
    f.require(AtMost(0, rates_at(m, model, f, T).demand, m.given.D))
    f.require(AtMost(rates_at(m, model, f, t1).defective_share, 1, 1))
    f.require(AtMost(t0, t2, T))
    f.require(AtMost(cycle.shortfall, 0, 1))
    if "rework" in model.built_in:
        f.require(AtMost(reworked, t2, T))
    lowest = stock.min(axis=(0, 1)) / (m.D * T)
    f.require(AtMost(np.where(lowest < -ROUNDING, -lowest, -1), 0, 1))


class _Cycle:
    """The times t0 and t1 of some plans. `shortfall` is positive if no run is long enough."""

    def __init__(self, m: SimpleNamespace, model: Model, f: Branches) -> None:
        self._m, self._model, self._f = m, model, f
        self._shape = np.broadcast_shapes(*(np.shape(each) for each in vars(m).values()))
        self.t0: Any = 0.0
        if model.has_shortages:
            p, c = self.rates()
            self.backlog = p.total(self.waiting(c))
            some = np.where(self.backlog > 0, self.backlog, 1e-9 * m.D * m.T)
            first_guess = some / (m.good_rate - m.D)
            t0 = _root(lambda t0: self._cleared(t0) / some, first_guess, m.T, SOLVED)
            self.t0 = np.where(self.backlog > 0, t0, 0)
        longest = m.t2 - self.t0
        has_stock, guess = longest > ROUNDING * m.T, longest * m.D / m.good_rate
        run = _root(self._covered, guess, longest, SOLVED * m.t2 / longest)
        # A shorter run can cover more than the longest, which leaves no time for rework.
        short = 1 - self._covered(longest)
        short = np.where((short > 0) & np.isfinite(run), run / longest - 1, short)
        self.shortfall = np.where(has_stock, short, m.D / m.good_rate - 1)
        self.t1 = self.t0 + np.select([~has_stock, self.shortfall > 0], [guess, longest], run)

    def rates(self, *breaks: Any) -> tuple[Panels, SimpleNamespace]:
        """Panels with these breaks besides the model's own, and the rates at their nodes."""
        m, model = self._m, self._model
        p = Panels(m.T, [*breaks, *model.breaks, *[m.t2] * model.has_shortages], self._shape)
        return p, rates_at(m, model, self._f, p.t)

    def waiting(self, c: SimpleNamespace) -> Any:
        """The rate at which the backlog grows."""
        m = self._m
        return (c.t > m.t2) * c.demand * m.backlog_share * np.exp(-m.impatience * (m.T - c.t))

    def end_of_rework(self, t1: Any) -> Any:
        if "rework" not in self._model.built_in:
            return t1
        p, c = self.rates(t1)
        return t1 + self._m.P * p.total(c.defective_share * (c.t < t1)) / self._m.rework_rate

    def supply(self, c: SimpleNamespace, t1: Any, reworked: Any) -> Any:
        return np.where(c.t < t1, c.supply, (c.t < reworked) * getattr(self._m, "rework_rate", 0))

    def _cleared(self, t0: Any) -> Any:
        p, c = self.rates(t0)
        return p.total((c.t < t0) * (c.supply - c.demand))

    def _covered(self, run: Any) -> Any:
        """Supply over demand from t0 to t2, if production goes on so long after t0."""
        t1 = self.t0 + run
        reworked = self.end_of_rework(t1)
        p, c = self.rates(self.t0, t1, reworked)
        stocked = (self.t0 < c.t) & (c.t < self._m.t2)
        growth = stocked * np.exp(p.running(c.loss * stocked))
        return p.total(growth * self.supply(c, t1, reworked)) / p.total(growth * c.demand)


def _root(ratio: Callable[[Any], Any], guess: Any, most: Any, tolerance: Any) -> Any:
    """The time at which a rising ratio is 1, or NaN: the secant method on both logarithms."""
    x, slope = np.log(np.minimum(guess, 0.99 * most)), 1.0
    miss = np.log(ratio(np.exp(x)))
    for _ in range(MAX_STEPS):
        step = np.minimum(-miss / slope, np.log(most) - x)
        step = np.where(abs(miss) > tolerance, step, 0)
        if not (abs(step) > SOLVED / 1e3).any():
            break
        x, before = x + step, miss
        miss = np.log(ratio(np.exp(x)))
        slope = np.where(miss != before, (miss - before) / step, 1)
    return np.where(abs(miss) < 1e3 * tolerance, np.exp(x), np.nan)


def _highest_within(t: Any, stock: Any, slope: Any) -> Any:
    """The highest top of a parabola, between two nodes of a panel where the slope changes sign."""
    up, down = slope[:, :-1], slope[:, 1:]
    top = stock[:, :-1] + up / 2 * np.diff(t, axis=1) * up / (up - down)
    return np.where((up > 0) & (down < 0), top, 0).max(axis=(0, 1))
