"""A peer for the retailer of docs/paper.md: SciPy's `solve_ivp` inside `minimize`."""

import math

from scipy.integrate import solve_ivp
from scipy.optimize import minimize

from benchmarks.peers.accounts import F1, F2, named

# Each decision has a start, which is also its unit, and bounds in that unit.
DECISIONS = {
    "T": (0.3, (0.01, 30)),
    "price": (40, (0, 3)),
    "stockout_ratio": (0.1, (0, 100)),
    "preservation_spend": (200, (0, 100)),
    "green_spend": (200, (0, 100)),
}


def retailer_loop(plants):
    """One start for each row. A decision that the row gives is held at that value."""

    def best(plant):
        free = {name: each for name, each in DECISIONS.items() if name not in plant}
        if not free:
            return _profit(named(plant))

        def loss(x):
            plan = {name: value * free[name][0] for name, value in zip(free, x, strict=True)}
            return -_profit(named(plant | plan)) / 1000

        bounds = [each for _, each in free.values()]
        return -1000 * minimize(loss, [1] * len(free), method="SLSQP", bounds=bounds, tol=1e-10).fun

    return [best(plant) for plant in plants]


def _profit(p):
    D = max(p.demand_intercept - p.demand_slope * p.price, 0)
    t2, grace = p.T / (1 + p.stockout_ratio), max(p.M - p.N, 0)
    first, held, held_late = _stock(p, D, t2, grace)

    stockout, waiting = p.T - t2, p.backlog_share * D
    backlog = waiting * F1(-p.impatience, stockout)
    waited = backlog * stockout - waiting * F2(-p.impatience, stockout)
    order, sold = first + backlog, D * t2 + backlog

    financed = p.alpha * p.l * order + (p.alpha + p.beta) * (held + p.N * sold)
    financed += p.gamma * (held_late + max(p.N - p.M, 0) * sold)
    banked = grace * backlog + D * (grace**2 - max(grace - t2, 0) ** 2) / 2
    cash = p.price * (sold + p.gamma * p.I_e * banked) - p.S - p.c * (order + p.I_c * financed)
    cash -= p.h1 * held + p.backorder_cost * waited + p.lost_sale_cost * (D * stockout - backlog)

    unabated = 1 + p.abatement_limit * math.expm1(-p.abatement_rate * p.green_spend)
    emissions = unabated * (p.S_hat + p.c_hat * order + p.h1_hat * held) / p.T
    return cash / p.T - p.p_c * (emissions - p.omega) - p.preservation_spend - p.green_spend


def _stock(p, D, t2, grace):
    """The stock at time 0, the area under it, and that area after `grace`, backward from t2."""
    decay = p.theta_f * math.exp(-p.preservation_rate * p.preservation_spend)

    def slope(t, y, rate):
        return -D - rate * y[0], -y[0]

    y, end, areas = (0, 0), t2, {}
    for start in sorted({0, min(p.fresh_time, t2), min(grace, t2)}, reverse=True):
        rate = decay if start >= p.fresh_time else 0
        y = solve_ivp(slope, (end, start), y, args=(rate,), rtol=1e-9, atol=1e-9).y[:, -1]
        end, areas[start] = start, y[1]
    return y[0], areas[0], areas[min(grace, t2)]
