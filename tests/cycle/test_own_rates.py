"""Rates and integrals as a researcher writes them, against the ODE solver or a formula."""

from dataclasses import replace
from math import exp, sin, sqrt

import pandas as pd
import pyomo.environ as pyo
import pytest
from cycle_oracle import best_profit, cycle_at, papers_rates
from own_file import file_with
from plants import EXAMPLE1, example_for
from pytest import approx
from scipy.integrate import quad

from formulation import ModelError, build_model, cycle_of, solve, sweep
from formulation.building.models import warnings_of

pytestmark = pytest.mark.usefixtures("shared_baseline")

P = dict(EXAMPLE1)
EPQ = {"P": 5000, "D": 2000, "S": 500, "h1": 2}


def at_plan(extensions, t1=0.3, T=0.7, plant=P):
    m = build_model(plant, 1, extensions=extensions)
    m.t1.value, m.T.value = t1, T
    return m


def true_at_plan(rates):
    return cycle_at(P, rates, 0.3, 0.7, from_both_ends=True)


@pytest.mark.parametrize(
    ("line", "rates"),
    [
        ("c.decay.expr = 1 / (2.5 - t)", {"decay": lambda t: 1 / (2.5 - t)}),
        ("c.decay *= 1 + F1(2, t)", {"decay": lambda t: 0.05 * (1 + (exp(2 * t) - 1) / 2)}),
        (
            "c.decay = pyo.Expr_if(t >= 0.2, 0.1 * (t - 0.2) ** 0.3, 0)",
            {"decay": lambda t: 0.1 * max(t - 0.2, 0) ** 0.3},
        ),
        (
            "c.decay = pyo.Expr_if(t >= 0.9, pyo.sqrt(t - 0.9), 0.1)",  # never reached
            {"decay": lambda t: 0.1},
        ),
        (
            "c.decay = pyo.Expr_if(pyo.inequality(0.2, t, 0.5), 1, 0.1)",
            {"decay": lambda t: 1 if 0.2 <= t <= 0.5 else 0.1},
        ),
        ("c.decay = abs(0.5 - t)", {"decay": lambda t: abs(0.5 - t)}),
        ("c.material_decay = 0.1 * t**-0.5", {"material_decay": lambda t: 0.1 / sqrt(t)}),
        ("c.defective_share += t**2", {"defective_share": lambda t: 0.05 + t**2}),
        (
            "c.demand = minimum(m.D + m.P * t, 3000)",
            {"demand": lambda t, stock: min(2000 + 5000 * t, 3000)},
        ),
        (
            "c.demand += t * c.stock + 300 * pyo.sin(9 * t)",
            {"demand": lambda t, stock: 2000 + t * stock + 300 * sin(9 * t)},
        ),
        (
            "c.demand *= pyo.sqrt(1 - t / m.T)",
            {"demand": lambda t, stock: 2000 * sqrt(max(1 - t / 0.7, 0))},
        ),
    ],
)
@pytest.mark.slow_after_first
def test_the_model_has_the_values_of_the_differential_equations(line, rates):
    m = at_plan([file_with(line)])
    rates = replace(papers_rates(P), changes=(0.2, 0.5), **rates)
    true, peak = true_at_plan(rates), cycle_at(P, rates, 0.3, 0.7).peak_stock
    found = [pyo.value(each) for each in (m.profit, m.emissions, m.q_m, m.peak_stock)]
    assert found == approx([true.profit, true.emissions, true.q_m, peak], rel=1e-9)
    assert pyo.value(m.stock_balance.body) == approx(true.left_over, abs=1e-6)


def test_a_rate_can_be_changed_on_a_finished_model():
    m = at_plan([])
    c = cycle_of(m)
    c.demand.expr += 500 * c.t
    c.demand.expr -= 900 * c.t
    true = true_at_plan(replace(papers_rates(P), demand=lambda t, stock: 2000 - 400 * t))
    assert pyo.value(m.profit) == approx(true.profit, rel=1e-10)


def test_integrals_over_the_cycle_and_between_two_times():
    m = at_plan([])
    c, stock = cycle_of(m), true_at_plan(papers_rates(P)).stock

    def true(integrand, start, end):
        return approx(quad(integrand, start, end, points=[0.3], epsrel=1e-12)[0], rel=1e-9)

    assert c.integral((2 + 5 * c.t) * c.stock)() == true(lambda t: (2 + 5 * t) * stock(t), 0, 0.7)
    assert c.integral(c.stock**2, m.M, 0.5)() == true(lambda t: stock(t) ** 2, P["M"], 0.5)
    assert c.integral(c.stock, 0.2, 9)() == true(stock, 0.2, 0.7)
    assert c.integral(c.supply)() == approx(4750 * 0.3)
    assert c.integral(c.defectives)() == approx(250 * 0.3**2 / 2)
    assert c.integral(c.stock, 0.5, m.t1)() == 0


@pytest.mark.parametrize("rates_come_first", [True, False])
def test_edits_of_terms_are_kept_and_follow_the_rates(rates_come_first):
    def edits(m):
        m.income.sales.expr *= 0.9
        m.goods_held.expr += 10
        m.cost.goods_interest.expr *= 2
        m.cost.store = pyo.Expression(expr=3 * m.peak_stock)

    plant = example_for("trending_demand")
    plain = at_plan(["trending_demand"], plant=plant)
    edited = at_plan(["trending_demand", edits][:: 1 if rates_come_first else -1], plant=plant)
    assert edited.income.sales() == approx(0.9 * 30 * (2000 * 0.7 + 100 * 0.7**2 / 2))
    assert edited.goods_held() == approx(plain.goods_held() + 10)
    assert edited.cost.goods_interest() == approx(2 * plain.cost.goods_interest())
    assert edited.cost.store() == approx(3 * plain.peak_stock())
    assert warnings_of(edited) == ()


def test_a_term_that_is_one_integral_can_be_scaled():
    lines = "m.cost.goods_holding.expr = c.integral(t)", "m.cost.goods_holding.expr *= 4"
    assert at_plan([file_with(*lines)]).cost.goods_holding() == approx(2 * 0.7**2)


def test_a_formula_that_cannot_follow_the_rates_is_warned_of():
    own = file_with("c.demand += 100 * t", "m.income.sales.expr = m.s * m.D * m.T")
    (warning,) = warnings_of(at_plan([own]))
    assert "replaced m.income.sales" in warning


def test_preservation_slows_a_decay_that_has_no_theta_f():
    own, plant = file_with("c.decay.expr = 1 / (2.5 - t)"), example_for("preservation")
    slowed = replace(papers_rates(P), decay=lambda t: exp(-1) / (2.5 - t))
    for extensions in (["preservation", own], [own, "preservation"]):
        m = at_plan(extensions, plant=plant)
        m.preservation_spend.value = 100
        assert m.profit() == approx(true_at_plan(slowed).profit - 100, rel=1e-10)


@pytest.mark.slow
def test_a_limit_on_the_peak_holds_where_the_peak_comes_before_t1():
    result = solve(P, extensions=[file_with("c.demand += 9000 * t")])
    rates = replace(papers_rates(P), demand=lambda t, stock: 2000 + 9000 * t)
    true = cycle_at(P, rates, result.t1, result.T)
    assert true.peak_stock > true.stock(result.t1) + 1
    assert result.quantities["peak_stock"] == approx(true.peak_stock, rel=1e-9)

    own = file_with("c.demand += 9000 * t", "m.store = pyo.Constraint(expr=m.peak_stock <= 400)")
    result = solve(P, extensions=[own])
    assert cycle_at(P, rates, result.t1, result.T).peak_stock == approx(400, rel=1e-8)


@pytest.mark.slow
def test_a_limit_on_the_peak_holds_at_the_end_of_rework():
    own = file_with("m.store = pyo.Constraint(expr=m.peak_stock <= 600)")
    plant = example_for("rework").replace(theta_f=0, rework_rate=4000)
    result = solve(plant, extensions=["rework", own])
    assert (2750 + 250 * (4000 - 2000) / 4000) * result.t1 == approx(600, rel=1e-9)


@pytest.mark.slow
def test_the_best_cycle_can_end_just_where_demand_jumps():
    result = solve(P, extensions=[file_with("c.demand *= pyo.Expr_if(t <= 0.6, 1, 0.5)")])
    assert result.T == approx(0.6, rel=1e-9)
    assert result.profit == approx(cycle_at(P, papers_rates(P), result.t1, 0.6).profit, rel=1e-9)


@pytest.mark.slow
def test_a_demand_with_a_kink_and_a_later_change_of_formula():
    line = "c.demand *= minimum(0.4 + 4 * t, 1) * pyo.Expr_if(t <= 0.5, 1, 1.25 - 0.5 * t)"
    result = solve(P, extensions=[file_with(line)])

    def demand(t, stock):
        return 2000 * min(0.4 + 4 * t, 1, 1.25 - 0.5 * t)

    rates = replace(papers_rates(P), demand=demand, changes=(0.15, 0.5))
    assert result.profit == approx(best_profit(P, rates, (0.2, 0.35)), rel=1e-8)


@pytest.mark.slow
def test_a_falling_demand_never_turns_negative():
    result = solve(P | {"demand_trend": -20000}, extensions=["trending_demand"])
    assert result.T == approx(0.1, rel=1e-9)
    assert result.shadow_prices["rule.no_negative_demand"] != 0


@pytest.mark.slow
def test_a_rising_demand_can_pay_for_producing_until_the_end():
    result = solve(P | {"demand_trend": 2000}, extensions=["trending_demand"])
    rates = replace(papers_rates(P), demand=lambda t, stock: 2000 + 2000 * t)
    assert result.t1 == approx(result.T, rel=1e-9)
    assert cycle_at(P, rates, result.T, result.T).left_over == approx(0, abs=1e-5)


def test_a_display_that_pays_for_never_stopping_has_no_finite_optimum():
    plant = EPQ | {"s": 30, "c": 10, "stock_effect": 1}
    result = solve(plant, extensions=["stock_dependent_demand"])
    assert result.status == "no_finite_optimum"
    # The stock settles at (P - D) / stock_effect, and all that is made is sold.
    assert result.regions[0].profit_limit == approx(5000 * (30 - 10) - 2 * 3000)


@pytest.mark.slow
def test_the_stock_never_falls_below_zero_within_the_run():
    # A rush of demand that the stock cannot cover rules out every cycle that outlasts it.
    rush = "c.demand += pyo.Expr_if(t <= 0.1, 0, 180000 * (t - 0.1) * pyo.exp(-5 * (t - 0.1)))"
    result = solve(P, extensions=[file_with(rush)])

    def demand(t, stock):
        return 2000 + 180000 * max(t - 0.1, 0) * exp(-5 * (t - 0.1))

    true = cycle_at(P, replace(papers_rates(P), demand=demand, changes=(0.1,)), result.t1, result.T)
    assert true.least_stock > 0
    assert (true.profit, true.left_over) == approx((result.profit, 0), rel=1e-8, abs=1e-5)


@pytest.mark.slow
def test_a_rate_that_is_too_hard_for_the_first_rule_is_solved_with_a_finer_one():
    plant = P | {"weibull_shape": 0.1, "P": 2e6}
    result = solve(plant, extensions=["weibull_decay"])
    row = sweep(plant, pd.DataFrame({"S": [500]}), extensions=["weibull_decay"]).iloc[0]
    rates = replace(papers_rates(plant), decay=lambda t: 0.005 * t**-0.9)
    true = cycle_at(plant, rates, result.t1, result.T)
    assert (result.profit, row.profit) == approx((true.profit, true.profit), rel=1e-8)
    assert true.left_over == approx(0, abs=1e-5)


@pytest.mark.slow
def test_a_cycle_may_end_just_before_a_pole_of_the_decay():
    result = solve(P, extensions=[file_with("c.decay = 1e-4 / (0.5 - t) ** 2")])
    rates = replace(papers_rates(P), decay=lambda t: 1e-4 / (0.5 - t) ** 2)
    true = cycle_at(P, rates, result.t1, result.T)
    assert (true.profit, true.left_over) == approx((result.profit, 0), rel=1e-8, abs=1e-5)
    assert 0.49 < result.T < 0.5


@pytest.mark.slow
def test_a_plan_is_not_called_optimal_if_no_rule_is_fine_enough():
    ever_shorter_waves = "c.decay = 0.05 * (1 + pyo.sin(1 / (t + 1e-3)))"
    result = solve(P, extensions=[file_with(ever_shorter_waves)])
    assert result.status == "failed"
    assert "could not be computed to 1e-08" in result.message


@pytest.mark.slow
def test_a_seasonal_demand_against_a_direct_search():
    result = solve(P, extensions=[file_with("c.demand *= 1 + 0.5 * pyo.sin(6 * t)")])
    rates = replace(papers_rates(P), demand=lambda t, stock: 2000 + 1000 * sin(6 * t))
    assert result.profit == approx(best_profit(P, rates, runs=(0.1, 0.4)), rel=1e-8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("c.demand += pyo.floor(c.stock)", "c.demand applies floor"),
        ("c.decay = pyo.floor(t)", "c.decay applies floor"),
        ("c.decay = pyo.Expr_if(pyo.sin(t) <= 0.5, 1, 0)", "c.decay changes its formula where"),
        ("c.decay = lambda t: t", "c.decay takes an expression in c.t"),
        ("c.decay = float('nan') * t", "c.decay has NaN"),
        (
            "c.decay += sum(pyo.Expr_if(t <= i / 300, 0, 0.001) for i in range(1, 301))",
            "c.decay changes its formula at 300 times, and the limit is 100",
        ),
        ("c.decy = 1", "Did you mean c.decay"),
        ("c.demand = 0.5 * c.demand", "c.demand is defined through itself"),
        ("c.demand += 0.1 * m.peak_stock", "c.demand is defined through itself"),
        ("c.waiting_share = 0.5", "has no effect without a stock-out"),
        ("c.base_decay = t; c.decay = 0.1", "c.decay is replaced, which conflicts with"),
        ("m.D.unfix(); c.demand = 100 + t", "c.demand no longer depends on m.D"),
        ("m.cost.x = pyo.Expression(expr=2 * c.stock)", "m.cost.x changes with the time"),
        ("m.cost.setup.expr = c.integral(c.stock, 0, t)", "has a limit that depends on c.t"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_line(line, cause):
    with pytest.raises(ModelError, match=f"own.py, line 5: .*{cause}"):
        build_model(P, 1, extensions=[file_with(line)])


def test_replacing_a_rate_that_another_extension_has_scaled_is_a_conflict():
    with pytest.raises(ModelError, match=r"weibull_decay and own.py conflict: both set c.decay"):
        at_plan(["weibull_decay", file_with("c.decay = t")], plant=example_for("weibull_decay"))
