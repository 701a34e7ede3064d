"""`--with shortages`, against textbook formulas and the ODE solver."""

from dataclasses import replace
from math import comb, exp, sqrt

import numpy as np
import pyomo.environ as pyo
import pytest
from cycle_oracle import cycle_at, papers_rates
from plants import EXAMPLE1, example_for
from pytest import approx
from solved import solved

from formulation import build_model, cycle_of, plots, solve, sweep
from formulation.building.loading import load_extensions
from formulation.cases import cases_of
from formulation.studies import random_plants
from formulation.studies.curves import stock_curves

pytestmark = pytest.mark.usefixtures("shared_baseline")

PLANT = example_for("shortages")


def rates_of(p):
    def waiting_share(wait):
        return p.get("backlog_share", 1) * exp(-p["impatience"] * wait)

    return replace(papers_rates(p), waiting_share=waiting_share)


@pytest.mark.parametrize("P", [9000, 8e9, pytest.param(8e15, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_textbook_lot_size_with_backorders_at_any_production_rate(P):
    D, S, h, b = 8000, 12000, 0.3, 1.1
    plant = {"P": P, "D": D, "S": S, "h1": h, "backorder_cost": b}
    result = solve(plant, extensions=["shortages"])
    lot = sqrt(2 * S * D * (h + b) / (h * b * (1 - D / P)))
    assert result.profit == approx(-2 * S * D / lot, rel=1e-10)
    assert result.quantities["lot_size"] == approx(lot, rel=1e-7)
    assert result.quantities["backlog"] == approx(lot * (1 - D / P) * h / (h + b), rel=1e-7)
    assert result.numerical_error is None


@pytest.mark.parametrize(
    ("changes", "others"),
    [
        ({"backlog_share": 0}, []),
        pytest.param({"impatience": 0.01}, [], marks=pytest.mark.slow),
        pytest.param({"weibull_shape": 2}, ["weibull_decay"], marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_never_producing_can_be_best(changes, others):
    plant = PLANT.replace(s=15, lost_sale_cost=0.1, **changes)
    result = solve(plant, extensions=["shortages", *others])
    assert result.status == "no_finite_optimum"
    assert "never producing" in result.message
    assert result.regions[0].profit_limit == approx(500 - 0.1 * 2000)  # the quota, less lost sales


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("backlog", 100),
        pytest.param("stockout", 0.05, marks=pytest.mark.slow),
        pytest.param("share_met", 0.999, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_each_reported_quantity_can_be_constrained(name, limit):
    def service(m):
        quantity = m.component(name)
        m.service = pyo.Constraint(
            expr=quantity >= limit if name == "share_met" else quantity <= limit
        )

    result = solve(PLANT, extensions=["shortages", service])
    stockout = result.quantities["stockout"]
    true = cycle_at(dict(PLANT), rates_of(PLANT), result.t1, result.T, stockout)
    met = 1 - (2000 * stockout - true.backlog) / (2000 * result.T)
    assert {"backlog": true.backlog, "stockout": stockout, "share_met": met}[name] == approx(limit)
    assert result.profit == approx(true.profit, rel=1e-10)


@pytest.mark.slow
def test_the_stock_picture_has_the_real_curve_and_the_backlog_below_the_axis():
    result = solved(PLANT, "shortages")
    stockout, curves = (
        result.quantities["stockout"],
        stock_curves(result, load_extensions(["shortages"])),
    )
    true = cycle_at(dict(PLANT), rates_of(PLANT), result.t1, result.T, stockout)
    np.testing.assert_allclose(curves.goods.clip(0), curves.time.map(true.stock), atol=1e-6)
    assert list(curves.goods.iloc[[0, -1]]) == approx([-true.backlog] * 2)
    assert (curves.material.iloc[0], curves.defectives.max()) == approx((true.q_m, 250 * result.t1))

    goods = plots.run_figures(result, ["shortages"])["stock"].axes[1]
    assert goods.get_ylim()[0] < -true.backlog
    assert "248.6" in goods.texts[0].get_text().partition("lowest")[2]


def test_the_stock_picture_has_the_defectives_until_they_are_reworked():
    result = solved(example_for("rework"), "rework")
    curves = stock_curves(result, load_extensions(["rework"]))
    end = result.t1 * (1 + 250 / 3000)
    expected = np.interp(curves.time, [0, result.t1, end], [0, 250 * result.t1, 0])
    np.testing.assert_allclose(curves.defectives, expected, atol=1e-9 * expected.max())
    assert curves.time[curves.goods.idxmax()] == approx(end)


@pytest.mark.slow
def test_plants_from_every_region_against_the_ode_solver():
    plants, rng = random_plants(42, seed=1), np.random.default_rng(1)
    plain = sweep(EXAMPLE1, plants, solver="closed-form")
    plants = plants.assign(
        backorder_cost=plants.h1 * 10 ** rng.uniform(-1, 1, len(plants)),
        impatience=rng.uniform(0, 0.1, len(plants)) / plain["T"],
        lost_sale_cost=plants.s,
    )
    rows = sweep(PLANT, plants, extensions=["shortages"])
    assert set(rows.status) == {"optimal"}
    assert (rows.profit >= plain.profit - 1e-9 * abs(plain.profit)).all()
    for own, row in zip(plants.to_dict("records"), rows.to_dict("records"), strict=True):
        p, stockout = dict(PLANT) | own, row["T"] * (1 - 1 / (1 + row["stockout_ratio"]))
        true = cycle_at(p, rates_of(p), row["t1"], row["T"], stockout * (stockout > 1e-12))
        assert row["profit"] == approx(true.profit, rel=1e-9)


@pytest.mark.parametrize("region", range(1, 8))
@pytest.mark.slow_after_first
def test_jumps_make_no_more_cases_than_there_are_orders_of_the_times(region):
    def seasons(m):
        c = cycle_of(m)
        c.demand.expr *= pyo.Expr_if(c.t < 0.05, 1.2, pyo.Expr_if(c.t <= 0.1, 0.9, 1))

    m = build_model(PLANT, region, extensions=["shortages", seasons])
    # The two jumps fall somewhere among t0 <= t1 <= t2 <= T.
    assert len(cases_of({region: m}).smooth) <= comb(2 + 4, 2)


def seasonal(rate):
    def extend(m):
        c = cycle_of(m)
        getattr(c, rate).expr *= 1 + 0.4 * pyo.sin(6.28 * c.t + 1)

    return extend


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "extensions", "values"),
    [
        ("demand", ["preservation"], {"preservation_rate": 0.01}),
        (
            "decay",
            ["shortages", "pricing"],
            {**PLANT, "demand_intercept": 4000, "demand_slope": 80},
        ),
    ],
)
def test_a_wave_does_not_pass_off_an_endless_cycle_as_a_plan(rate, extensions, values):
    def bounded(m):
        m.T.setub(3)

    plant, extensions = {**EXAMPLE1, **values}, [seasonal(rate), *extensions]
    within = solve(plant, extensions=[*extensions, bounded])
    assert within.T < 2
    assert solve(plant, extensions=extensions).profit == approx(within.profit, rel=1e-9)


@pytest.mark.slow
def test_never_producing_is_still_best_under_a_wave():
    plant = {**PLANT, "s": 5, "impatience": 1, "lost_sale_cost": 0.5}
    result = solve(plant, extensions=[seasonal("decay"), "shortages"])
    assert result.status == "no_finite_optimum"
