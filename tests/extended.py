"""The built-in extensions by brute force, with neither Pyomo nor IPOPT.

Most add one decision, which only changes parameters and spends money. Each value on a grid is then
a plant of the published model, for the closed form. The grid closes in on its best value.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
from oracle import simulate
from plants import EXAMPLE1
from scipy.optimize import brentq, minimize_scalar

from formulation import sweep
from formulation.studies import random_plants

_EMISSION_RATES = [name for name in EXAMPLE1 if name.endswith("_hat")]


def plants_for(name, count, seed):
    """Random plants from all seven regions, with the extension's parameters drawn to matter."""
    p, rng = random_plants(count, seed), np.random.default_rng(seed)
    plain = sweep(EXAMPLE1, p, solver="closed-form")

    def around(typical, decades=0.7):
        return typical * 10 ** rng.uniform(-decades, decades, count)

    slope, elasticity = around(p.D / p.s, 0.2), rng.uniform(1.5, 5, count)
    own = {
        "pricing": {"demand_slope": slope, "demand_intercept": p.D + slope * p.s},
        "isoelastic_pricing": {
            "demand_elasticity": elasticity,
            "demand_scale": p.D * p.s**elasticity,
        },
        "green_investment": {
            "abatement_limit": rng.uniform(0.1, 0.9, count),
            "abatement_rate": around(6 / (p.p_c * plain.emissions)),
        },
        "preservation": {"preservation_rate": around(20 / (p.c * p.theta_f * p.D * plain["T"]))},
        "quality_investment": {"quality_cost": around(p.c * p.D * p["lambda"] / 2)},
        "setup_investment": {"setup_reduction_cost": around(p.S / plain["T"] / 2)},
        "carbon_tax": {},
        "carbon_cap": {"omega": plain.emissions * rng.uniform(0.985, 1.03, count)},
        "carbon_offset": {"omega": plain.emissions * rng.uniform(0.985, 1.03, count)},
    }
    return p.assign(**own[name])


def _good_rate(p):
    return (1 - p["lambda"]) * p.P * (1 - 1e-12)


def _pricing(p, u):
    D = u * np.minimum(_good_rate(p), p.demand_intercept)
    return {"D": D, "s": (p.demand_intercept - D) / p.demand_slope}, 0


def _isoelastic_pricing(p, u):
    D = _good_rate(p) * u**2
    return {"D": D, "s": (p.demand_scale / D) ** (1 / p.demand_elasticity)}, 0


def _green_investment(p, u):
    left = 1 - p.abatement_limit * (1 - u)
    return {name: p[name] * left for name in _EMISSION_RATES}, -np.log(u) / p.abatement_rate


# From a share u between 0 and 1 to the changed parameters, and what is spent per unit time.
DECISIONS = {
    "pricing": _pricing,
    "isoelastic_pricing": _isoelastic_pricing,
    "green_investment": _green_investment,
    "preservation": lambda p, u: ({"theta_f": p.theta_f * u}, -np.log(u) / p.preservation_rate),
    "quality_investment": lambda p, u: ({"lambda": p["lambda"] * u}, -p.quality_cost * np.log(u)),
    "setup_investment": lambda p, u: ({"S": p.S * u}, -p.setup_reduction_cost * np.log(u)),
    "carbon_tax": lambda p, u: ({"omega": 0}, 0),
}


def best_profits(name, plants):
    """Each plant's, or -inf if it has no plan."""
    if name not in DECISIONS:
        return np.array([_along_t1(name, p) for p in plants.to_dict("records")])
    points, each = 41, np.arange(len(plants))
    rows = plants.loc[plants.index.repeat(points)].reset_index(drop=True)
    low, high = np.full(len(plants), 1e-7), np.ones(len(plants))
    for _ in range(6):
        u = np.linspace(low, high, points, axis=1)
        changes, spent = DECISIONS[name](rows, pd.Series(u.ravel()))
        solved = sweep(EXAMPLE1, rows[list(EXAMPLE1)].assign(**changes), solver="closed-form")
        profit = (solved.profit - spent).fillna(-np.inf).to_numpy().reshape(u.shape)
        best = profit.argmax(axis=1)
        low, high = u[each, (best - 1).clip(0)], u[each, (best + 1).clip(0, points - 1)]
    return profit.max(axis=1)


def _along_t1(name, p):
    """The best of each peak on either side of the quota, and of the plans that just meet it."""
    free = p | {"p_c": 0}

    def excess(t1):
        return simulate(free, t1).emissions - p["omega"]

    def profit(plan):
        over = max(0, plan.emissions / p["omega"] - 1)
        if name == "carbon_cap":
            return plan.profit if over < 1e-12 else -np.inf
        return plan.profit - p["p_c"] * p["omega"] * over

    grid = np.geomspace(2e-3, 20, 30)
    plans = [simulate(free, t1) for t1 in grid]
    for loss in (
        lambda plan: plan.emissions,
        lambda plan: -plan.profit,
        lambda plan: p["p_c"] * plan.emissions - plan.profit,
    ):
        values = list(map(loss, plans[: len(grid)]))
        for i in range(1, len(grid) - 1):
            if values[i] <= min(values[i - 1], values[i + 1]):
                found = minimize_scalar(
                    lambda t1, loss=loss: loss(simulate(free, t1)), grid[i - 1 : i + 2], tol=1e-6
                )
                plans.append(simulate(free, found.x))
    plans.sort(key=lambda plan: plan.t1)
    for a, b in pairwise(plans):
        if (a.emissions - p["omega"]) * (b.emissions - p["omega"]) < 0:
            plans.append(simulate(free, brentq(excess, a.t1, b.t1, xtol=1e-15)))
    return max(map(profit, plans))
