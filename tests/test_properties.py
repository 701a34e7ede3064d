"""What must hold for any plant, on seeded random ones."""

from decimal import Decimal, localcontext

import numpy as np
import pyomo.environ as pyo
import pytest
from oracle import brute_force, simulate
from plants import CASES, EXAMPLE1, ROOT, SOLVERS, in_other_units, random_plant
from pytest import approx
from scipy.optimize import brentq

from formulation import build_model, load, solve
from formulation.decay import F1, F2
from formulation.nlp.compiled import column
from formulation.nlp.expressions import Translator
from formulation.nlp.translation import translate
from formulation.solvers.closed_form.formulas import Cycle

EXAMPLES = {1: EXAMPLE1} | {n: load(ROOT / "data" / f"region{n}.dat") for n in range(2, 8)}


def assert_solvers_agree(p):
    ipopt, closed = (solve(p, solver=solver) for solver in SOLVERS)
    assert (ipopt.status, ipopt.region) == ("optimal", closed.region)
    for ours, theirs in zip(ipopt.regions, closed.regions, strict=True):
        assert (ours.status, ours.binding) == (theirs.status, theirs.binding)
        assert ours.bounds == theirs.bounds
        if ours.status == "empty":
            continue
        assert ours.profit == approx(theirs.profit, rel=1e-10)
        assert ours.t1 == approx(theirs.t1, rel=1e-8)
        assert dict(ours.profit_terms) == approx(dict(theirs.profit_terms), rel=1e-7)
        assert dict(ours.emission_terms) == approx(dict(theirs.emission_terms), rel=1e-7)


@pytest.mark.parametrize("seed", range(14))
def test_solvers_agree_around_each_region(seed):
    assert_solvers_agree(random_plant(seed, EXAMPLES[seed % 7 + 1]))


@pytest.mark.parametrize("seed", range(8))
def test_solvers_agree_on_extreme_plants(seed):
    assert_solvers_agree(random_plant(seed, decades=2))


@pytest.mark.parametrize("seed", range(10))
def test_solvers_agree_where_profit_can_have_two_peaks(seed):
    assert_solvers_agree(random_plant(seed, CASES["two_peaks_long_wins"], decades=0.2))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("region", EXAMPLES)
def test_example_of_each_region_against_brute_force(region, solver):
    result, expected = (
        solve(EXAMPLES[region], solver=solver),
        brute_force(EXAMPLES[region], 0.01, 2),
    )
    assert result.region == region
    assert result.profit == approx(expected.profit, rel=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(5))
def test_units_change_no_plan(seed, solver):
    p = random_plant(seed, EXAMPLES[seed + 2])
    time, money = [(365, 100), (3.15e7, 1e-6), (0.01, 1e9), (12, 1e-12), (1e-6, 1)][seed]
    before, after = (solve(q, solver=solver) for q in (p, in_other_units(p, time, money)))
    assert (after.status, after.region) == ("optimal", before.region)
    assert [r.status for r in after.regions] == [r.status for r in before.regions]
    assert (after.t1 / time, after.q_m) == approx((before.t1, before.q_m), rel=1e-10)
    assert after.profit * time / money == approx(before.profit, rel=1e-11)


def model_at(p, region, plan):
    m = build_model(p, region)
    m.t1.value, m.T.value = plan.t1, plan.T
    return m


def regions_holding(p, plan):
    """The models whose bounds the plan meets, to within rounding."""
    models = {region: model_at(p, region, plan) for region in range(1, 8)}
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


def test_formulas_equal_the_integrated_stock_equations():
    visited = set()
    for seed in range(28):
        p = random_plant(seed, EXAMPLES[seed % 7 + 1].replace(theta_f=seed % 3, theta_m=seed % 4))
        plan = simulate(p, p["M"] * 10 ** np.random.default_rng(seed).uniform(-1.5, 0.3))
        ((region, m),) = regions_holding(p, plan).items()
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

        def t1_for(T, p=p):
            return brentq(lambda run: simulate(p, run).T - T, 1e-9, T, xtol=1e-14)

        for t1 in (p["M"], p["N"], t1_for(p["N"]), t1_for(p["M"] - p["N"])):
            plan = simulate(p, t1)
            sides = regions_holding(p, plan)
            crossed.add(tuple(sides))
            for region, m in sides.items():
                assert pyo.value(m.profit) == approx(plan.profit, rel=1e-9)
                assert closed_form_at(p, region, t1)[0] == approx(plan.profit, rel=1e-9)
    assert crossed == {(1, 2), (2, 3), (2, 4), (3, 5), (4, 5), (4, 6), (5, 7), (6, 7)}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("rate", [0, 1e-300, 1e-9, -1e-4, 0.1249, 0.1251, -0.1251, 3, -400, -1e30])
def test_decay_integrals_and_their_derivatives_keep_their_digits(order, rate):
    m = pyo.ConcreteModel()
    m.a = pyo.Var(initialize=rate)
    m.objective = pyo.Objective(expr=(F1, F2)[order - 1](m.a, 2.0))
    (program,) = translate([m], Translator(), column([]))
    a, p = np.array([[float(rate)]]), np.empty((1, 0))
    point = program.at(a, p)

    with localcontext(prec=300):  # the printed formula, with digits to spare
        h = Decimal("1e-40")
        below, here, above = (
            ((2 * r).exp() - 1 - 2 * r * (order - 1)) / r**order
            for r in (Decimal(rate) + h * k for k in (1, 2, 3))
        )
        slope, curvature = (above - below) / (2 * h), (above - 2 * here + below) / h**2
    assert pyo.value(m.objective) == approx(float(here), rel=1e-14, abs=0)
    assert point.f[0] == approx(float(here), rel=1e-14, abs=0)
    assert (point.gradient * point.f_scale / point.x_scale).item() == approx(
        float(slope), rel=1e-12, abs=0
    )
    assert program.hessian_at(a, p, np.ones(1), p).item() == approx(
        float(curvature), rel=1e-10, abs=0
    )
