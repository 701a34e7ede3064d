"""The shortcuts of a long sweep give the answers of methods that take none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cycle_oracle import best_profit, cycle_at, papers_rates
from plants import CASES, RETAILER, example_for
from pytest import approx
from scipy.optimize import brentq

from benchmarks.peers.integrated import ode_loop
from formulation import solve, sweep


def test_a_region_is_not_left_out_where_it_wins_by_a_hair():
    plant = CASES["two_peaks_short_wins"]
    other = CASES["two_peaks_long_wins"]

    def between(share):
        return {name: plant[name] + share * (other[name] - plant[name]) for name in plant}

    def side(share):
        return (solve(between(share), solver="closed-form").region == short) - 0.5

    short = solve(plant, solver="closed-form").region
    tie = brentq(side, 0, 1, xtol=1e-12)
    offsets = np.geomspace(1e-7, 0.5, 30)
    table = pd.DataFrame(map(between, [*(tie * (1 - offsets)), *(tie + offsets * (1 - tie))]))
    ours, theirs = (sweep(plant, table, solver=each) for each in ("ipopt", "closed-form"))
    assert list(ours.region) == list(theirs.region)
    assert ours.region.nunique() == 2
    assert list(ours.profit) == approx(list(theirs.profit), rel=1e-10)


@pytest.mark.slow
def test_a_row_that_is_too_hard_for_the_rough_rule_gets_a_finer_one():
    plant = example_for("weibull_decay")
    table = pd.DataFrame({"S": np.linspace(300, 900, 60), "weibull_shape": 2.0})
    table.loc[1, "weibull_shape"] = 0.5  # six points cannot follow this rate
    rows = sweep(plant, table, extensions=["weibull_decay"])
    assert set(rows.status) == {"optimal"}
    for row in rows[:2].itertuples():
        p, shape = plant.replace(S=row.S), row.weibull_shape
        rates = replace(
            papers_rates(p), decay=lambda t, b=shape: plant["theta_f"] * b * t ** (b - 1)
        )
        assert row.profit == approx(cycle_at(p, rates, row.t1, row.T).profit, rel=1e-8)
        assert row.profit == approx(best_profit(p, rates, (0.1, 0.6)), rel=1e-8)


@pytest.mark.slow
def test_never_producing_is_told_from_a_plan_on_both_sides_of_the_price_at_which_it_pays():
    plant = example_for("shortages")
    table = pd.DataFrame({"s": np.linspace(12, 24, 60)})
    rows = sweep(plant, table, extensions=["shortages"])
    idle = plant["p_c"] * plant["omega"] - plant["lost_sale_cost"] * plant["D"]
    last = rows.index[rows.status == "no_finite_optimum"].max()
    assert 0 < last < 59
    assert set(rows.status[: last + 1]) == {"no_finite_optimum"}
    assert set(rows.status[last + 1 :]) == {"optimal"}

    below, above = ode_loop([dict(plant) | {"s": s} for s in table.s[last : last + 2]])
    assert below < idle < above
    assert rows.profit[last + 1] == approx(above, rel=1e-5)


@pytest.mark.slow
def test_closing_down_ends_a_spending_that_an_equality_ties_to_another_decision():
    """An idle retailer sells its whole quota, for 750. Here its best real plan earns less."""
    chosen = {"model": "retailer", "extensions": ["pricing", "preservation"]}
    shop = dict(RETAILER) | {"theta_f": 0.6, "demand_slope": 40, "preservation_rate": 0.01}
    intercepts = [*np.linspace(2300, 2500, 30), 1220, *np.linspace(2300, 2500, 29)]
    table = pd.DataFrame({"demand_intercept": intercepts})
    rows = sweep(shop | {"demand_intercept": 2400}, table, **chosen)
    assert list(rows.status) == [*["optimal"] * 30, "no_finite_optimum", *["optimal"] * 29]
