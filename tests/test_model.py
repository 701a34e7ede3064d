"""The model's formulas, against numerical integration of the stock equations."""

import numpy as np
import pyomo.environ as pyo
import pytest
from oracle import simulate
from plants import EXAMPLE1, EXAMPLES, random_plant
from pytest import approx
from scipy.optimize import brentq

from formulation import build_model
from formulation.solvers.closed_form.formulas import Cycle


def models_of(p):
    return {region: build_model(p, region) for region in range(1, 8)}


def regions_holding(models, plan):
    """Set the models to a plan. Returns those whose bounds it meets, to within rounding."""
    for m in models.values():
        m.t1.value, m.T.value = plan.t1, plan.T
    return {
        region: m
        for region, m in models.items()
        if all(c.slack() > -1e-10 for c in m.region.component_data_objects(pyo.Constraint))
    }


@np.errstate(all="ignore")
def closed_form_at(p, region, t1):
    cycle = Cycle({name: np.array(value) for name, value in p.items()}, region, np.array(t1))
    cost = cycle.net_cost()
    return float(cycle.profit()), float(cycle.length.value), float(cost.value), float(cost.slope)


@pytest.mark.slow
def test_formulas_equal_the_integrated_stock_equations():
    visited = set()
    for seed in range(28):
        p = random_plant(seed, EXAMPLES[seed % 7 + 1].replace(theta_f=seed % 3, theta_m=seed % 4))
        plan = simulate(p, p["M"] * 10 ** np.random.default_rng(seed).uniform(-1.5, 0.3))
        ((region, m),) = regions_holding(models_of(p), plan).items()
        visited.add(region)

        for name in ("q_m", "peak_stock", "emissions", "profit"):
            assert pyo.value(m.component(name)) == approx(getattr(plan, name), rel=1e-9)
        assert pyo.value(m.stock_balance.body) == approx(0, abs=1e-9 * plan.peak_stock)

        profit, T, _, slope = closed_form_at(p, region, plan.t1)
        assert (profit, T) == approx((plan.profit, plan.T), rel=1e-9)
        above, below = (closed_form_at(p, region, plan.t1 * (1 + h))[2] for h in (1e-5, -1e-5))
        assert slope == approx((above - below) / (2e-5 * plan.t1), rel=1e-8)
    assert visited == set(range(1, 8))


def test_profit_is_continuous_across_every_border():
    crossed = set()
    for seed in range(16):
        p = random_plant(seed, EXAMPLE1.replace(I_c=0.3, I_e=0.2, theta_f=0.5))
        models = models_of(p)

        def t1_for(T, p=p):
            return brentq(lambda run: simulate(p, run).T - T, 1e-9, T, xtol=1e-14)

        for t1 in (p["M"], p["N"], t1_for(p["N"]), t1_for(p["M"] - p["N"])):
            plan = simulate(p, t1)
            sides = regions_holding(models, plan)
            crossed.add(tuple(sides))
            for region, m in sides.items():
                assert pyo.value(m.profit) == approx(plan.profit, rel=1e-9)
                assert closed_form_at(p, region, t1)[0] == approx(plan.profit, rel=1e-9)
    assert crossed == {(1, 2), (2, 3), (2, 4), (3, 5), (4, 5), (4, 6), (5, 7), (6, 7)}
