"""The buyer, against reference optima, the equal-shipment formula and numerical integration."""

from math import sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from marks import slow
from oracle import simulate
from plants import CASES, EXAMPLE1, EXAMPLES, example_for
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from solved import solved

from formulation import ModelError, certify, solve
from formulation.building.loading import load_extensions
from formulation.plots import run
from formulation.plots.labels import Labels
from formulation.studies.curves import stock_curves

pytestmark = pytest.mark.usefixtures("shared_baseline")

BUYER = example_for("buyer")
DEAR_TO_HOLD = {"shipment_cost": 5, "buyer_holding_cost": 6}


@pytest.mark.parametrize(
    ("plant", "t1", "T", "emissions", "profit", "shipments", "size"),
    [
        (BUYER, 0.32088, 0.75238, 3878.73, 17609.041801, 8, 188.54),
        (
            {**CASES["region3_2"], **DEAR_TO_HOLD},
            0.186153,
            0.31049,
            29057.6,
            40361.114808,
            22,
            69.685,
        ),
        (
            {**CASES["region5_5"], **DEAR_TO_HOLD},
            0.0718529,
            0.286897,
            11564.4,
            255532.66892,
            15,
            86.974,
        ),
    ],
)
@pytest.mark.slow
def test_reference_optima(plant, t1, T, emissions, profit, shipments, size):
    result = solve(plant, extensions=["buyer"])
    assert result.profit == approx(profit, rel=1e-9)
    assert (result.t1, result.T, result.emissions) == approx((t1, T, emissions), rel=1e-5)
    assert (result.case, result.warnings) == (f"shipments = {shipments}", ())
    assert result.quantities["shipment_size"] == approx(size, rel=1e-4)


@pytest.mark.slow
def test_the_equal_shipment_formula():
    D, P, S, h1, shipment, held = 1000, 3200, 400, 4, 25, 5

    def best_for(n):
        """The cost is a / q + b q, for shipments of q."""
        a, b = (S + shipment * n) * D / n, h1 * (D / P + (P - D) * n / (2 * P)) + (held - h1) / 2
        return 2 * sqrt(a * b), n, sqrt(a / b)

    expected = min(map(best_for, range(1, 51)))
    assert expected == approx((1903.287, 5, 110.335), abs=5e-4)
    plant = {"D": D, "P": P, "S": S, "h1": h1, "shipment_cost": shipment}
    result = solve(plant | {"buyer_holding_cost": held}, extensions=["buyer"])
    found = -result.profit, result.decisions["shipments"], result.quantities["shipment_size"]
    assert found == approx(expected, rel=1e-7)


def stock(inflow, decay, level, length):
    """The level after `length`, which may be negative, and the area under it until then."""
    if length == 0:
        return level, 0
    rates = lambda t, y: (inflow - decay * y[0], y[0])  # noqa: E731
    return solve_ivp(rates, (0, length), (level, 0), "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def integrated(plant, t1, n):
    """The cycle and the profit of a plan, with no closed form and no table of regions."""
    p, G = SimpleNamespace(**plant), (1 - plant["lambda"]) * plant["P"]
    # With goods that cost nothing to hold or finance, the oracle has the money of one run.
    free = simulate({**plant, "h1": 0, "h1_hat": 0, "I_e": 0, "c": 0, "s": 0, "omega": 0}, t1)

    def joint(T, until):
        size, _ = stock(-p.D, p.theta_f, 0, -T / n)
        tau = brentq(lambda t: stock(G, p.theta_f, 0, t)[0] - size, 0, T, xtol=1e-15)
        opening, _ = stock(-p.D, p.theta_f, 0, -tau)
        peak, making = stock(G - p.D, p.theta_f, opening, min(t1, until))
        last, selling = stock(-p.D, p.theta_f, peak, max(until - t1, 0))
        return last - opening, making + selling

    T = brentq(lambda T: joint(T, T)[0], 0.8 * free.T, 1.05 * free.T, xtol=1e-15)
    at_buyer = -n * stock(-p.D, p.theta_f, 0, -T / n)[1]
    paid = min(T, p.M - p.N)
    money = free.profit * free.T - p.c * (p.P * t1 + p.I_c * joint(T, min(p.N, T))[1])
    money += p.gamma * p.s * p.I_e * p.D * paid * (p.M - p.N - paid / 2)
    money -= (p.h1 + p.p_c * p.h1_hat) * joint(T, T)[1] + (p.buyer_holding_cost - p.h1) * at_buyer
    money -= n * (p.shipment_cost + p.p_c * p.shipment_emissions)
    return T, p.s * p.D + money / T + p.p_c * p.omega


@pytest.mark.parametrize("example", [1, slow(3), slow(7)])
def test_the_plan_of_every_region_against_numerical_integration(example):
    plant = BUYER.replace(**EXAMPLES[example])
    plans = [region for region in solved(plant, "buyer").regions if region.profit]
    assert len(plans) >= 3
    for plan in plans:
        expected = integrated(plant, plan.t1, plan.decisions["shipments"])
        assert (plan.T, plan.profit) == approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "name",
    [
        *("pricing", "isoelastic_pricing", "green_investment", "preservation"),
        *("quality_investment", "setup_investment", "carbon_tax", "carbon_cap", "carbon_offset"),
    ],
)
@pytest.mark.slow
def test_with_pricing_an_investment_or_a_carbon_policy(name):
    plant = {**BUYER, **example_for(name)}
    usual = solved(BUYER, "buyer").profit_terms.keys() - {"carbon"}
    result = solve(plant, extensions=["buyer", name])
    assert (result.status, result.warnings) == ("optimal", ())
    n = result.decisions["shipments"]
    decided = {symbol: x for symbol, x in result.decisions.items() if symbol in EXAMPLE1}
    T, profit = integrated(plant | decided, result.t1, n)
    assert result.T == approx(T, rel=1e-9)
    # What the other extension spends, and how it prices carbon, is tested without a buyer.
    spent = sum(x for term, x in result.profit_terms.items() if term not in usual)
    traded = plant["p_c"] * (plant["omega"] - result.emissions)
    if name != "green_investment":  # which changes the emissions themselves
        assert result.profit - spent + traded == approx(profit, rel=1e-9)
    if name not in ("green_investment", "carbon_cap", "carbon_offset"):
        for t1, k in [(0.99, 0), (1.01, 0), (1, -1), (1, 1)]:
            assert integrated(plant | decided, t1 * result.t1, n + k)[1] < profit


@pytest.mark.slow
def test_a_rule_that_is_switched_off_and_holds_anyway_changes_nothing():
    def long_credit(m):
        m.rule.credit_periods.deactivate()

    result = solve(BUYER, extensions=["buyer", long_credit])
    assert result.profit == approx(solved(BUYER, "buyer").profit, rel=1e-10)


@pytest.mark.parametrize("other", ["shortages", "trending_demand", "rework"])
@pytest.mark.parametrize("order", [1, -1])
def test_shortages_and_varying_rates_are_refused_in_either_order(other, order):
    plant = {**BUYER, **example_for(other)}
    with pytest.raises(ModelError, match="buyer needs constant rates and no shortage"):
        solve(plant, extensions=["buyer", other][::order])


def test_the_stock_of_both_firms_is_drawn():
    result = solved(BUYER, "buyer")
    stock = stock_curves(result, load_extensions(["buyer"]))
    held = np.trapezoid(stock.buyer, stock.time)
    assert held == approx(8 * -stock_of_one_shipment(result.T)[1], rel=1e-5)
    assert (np.diff(stock.buyer) > 100).sum() == 8
    assert (stock.goods - stock.buyer).min() == approx(0, abs=1e-6 * stock.buyer.max())
    (legend,) = run._stock(stock, Labels.of(result.parameters, load_extensions(["buyer"]))).legends
    assert [text.get_text() for text in legend.texts] == ["in all", "plant", "buyer"]


def stock_of_one_shipment(T):
    return stock(-BUYER["D"], BUYER["theta_f"], 0, -T / 8)


@pytest.mark.slow
def test_too_few_shipments_are_warned_of():
    result = solve(BUYER.replace(max_shipments=3), extensions=["buyer"])
    assert "shipments = 3 is at its upper bound" in result.warnings[0]


@pytest.mark.slow
def test_example_1_is_proved():
    _, certificate = certify(solved(BUYER, "buyer"), extensions=["buyer"], time_limit=600)
    assert certificate.proved
    assert 17609.0418 <= certificate.upper_bound <= 17609.0418 * 1.0001
