"""Either-or rules and integers, against published optima and against brute force."""

from math import sqrt

import numpy as np
import pyomo.environ as pyo
import pytest
from oracle import brute_force, simulate
from piecewise import pallets, plan_where, rent, short_or_long, spending, truck
from plants import BARE, EXAMPLE1, example_for
from pyomo.core.expr import AndExpression
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx
from solved import solved

from formulation import ModelError, build_model, maximum, minimum, solve

pytestmark = pytest.mark.usefixtures("shared_baseline")

BEST = 18320.5638737  # of Example 1, where q_m is 1592.78


def own_profit(result, *extensions):
    """The profit that the user's own model gives at the plan, as Pyomo computes it."""
    m = build_model(result.parameters, result.region, extensions=extensions)
    for name, value in {"t1": result.t1, "T": result.T, **result.decisions}.items():
        m.find_component(name).set_value(value)
    return pyo.value(m.profit)


@pytest.mark.parametrize(
    ("extension", "case", "figure", "value", "profit"),
    [
        (pallets, "n = 4", "q_m", 1800, 18296.920),
        (truck, "q_m <= 1400", "q_m", 1400, 18294.195),
        (rent, "peak_stock >= 600", "t1", 0.235739, 18112.569),
        (short_or_long, "T <= 0.5", "T", 0.5, 18058.567),
    ],
)
@pytest.mark.slow
def test_reference_optima(extension, case, figure, value, profit):
    result = solved(EXAMPLE1, extension)
    assert (result.status, result.region, result.case) == ("optimal", 1, case)
    assert (getattr(result, figure), result.profit) == approx((value, profit), abs=5e-4)
    assert result.profit == approx(own_profit(result, extension), rel=1e-13)
    assert [each.region for each in result.regions] == [1, 2, 3, 4, 5, 6, 7]
    assert result.warnings == result.local_optima == ()


def test_the_next_best_cases():
    result = solved(EXAMPLE1, pallets)
    assert type(result.decisions["n"]) is int
    assert [each.case for each in result.cases] == [f"n = {n}" for n in (4, 3, 5, 6, 2)]
    for each in result.cases:
        expected = plan_where("q_m", 450 * each.decisions["n"]).profit
        assert each.profit == approx(expected, rel=1e-10)
    assert result.regions[1].case == "n = 1"  # the only order that is made within M


@pytest.mark.parametrize(
    ("discount", "t1", "profit"), [(0.03, 0.496287, 18321.666732), (0.01, 0.317043, 18320.563874)]
)
@pytest.mark.slow
def test_quantity_discount(discount, t1, profit):
    plant = example_for("quantity_discount").replace(discount=discount)
    result = solved(plant, "quantity_discount")
    assert (result.t1, result.profit) == approx((t1, profit), abs=1e-6)
    assert (result.q_m >= 2500) == (discount == 0.03)
    assert result.profit == approx(own_profit(result, "quantity_discount"), rel=1e-13)


def instant(**values):
    """A plant that is an EOQ model: it makes its lot at once, and nothing else costs anything."""
    return BARE.replace(P=1e13, s=0, r=1, **values)


@pytest.mark.slow
def test_published_all_units_discount():
    """Snyder and Shen's example, as stockpyl solves it."""

    def breaks(m):
        price = pyo.Expr_if(m.q_m >= 800, 0.68, pyo.Expr_if(m.q_m >= 400, 0.72, 0.75))
        m.cost.material.expr = price * m.q_m
        m.cost.goods_holding.expr = 0.3 * price * m.goods_held

    result = solve(instant(S=8, D=1300), extensions=[breaks])
    assert (result.q_m, result.profit) == approx((800, -978.60), abs=5e-3)
    cases = [each.case for each in result.cases]
    assert cases == ["q_m >= 800", "q_m < 800, q_m >= 400", "q_m < 400"]


@pytest.mark.slow
def test_published_incremental_discount():
    """Snyder and Shen's example, as stockpyl solves it."""

    def breaks(m):
        paid = minimum(100 * m.q_m, 3000 + 90 * m.q_m, 9000 + 80 * m.q_m)
        m.cost.material.expr = paid
        m.cost.goods_holding.expr = 0.25 * paid / m.q_m * m.goods_held

    result = solve(instant(S=150, D=2400), extensions=[breaks])
    assert result.q_m == approx(1481.8907, abs=5e-5)
    assert result.profit == approx(-222762.81, abs=5e-3)
    assert result.case == "9000 + 80*q_m < 3000 + 90*q_m"  # not the name of the term that it sets


@pytest.mark.parametrize("limit", np.random.default_rng(0).uniform(1100, 1500, 4))
@pytest.mark.slow
def test_a_plan_on_a_jump_is_on_the_side_that_is_included(limit):
    extension = spending(lambda m: pyo.Expr_if(m.q_m <= limit, 0, 500))
    result = solve(EXAMPLE1, extensions=[extension])
    assert limit * (1 - 1e-9) < result.q_m <= limit
    assert result.profit == approx(plan_where("q_m", limit).profit, rel=1e-10)
    assert result.profit == approx(own_profit(result, extension), rel=1e-13)
    assert not result.warnings


@pytest.mark.slow
def test_a_profit_that_is_only_approached():
    extension = spending(lambda m: pyo.Expr_if(m.q_m >= 1400, 500, 0))
    result = solve(EXAMPLE1, extensions=[extension])
    assert 1400 - 1e-6 < result.q_m < 1400
    assert result.profit == approx(own_profit(result, extension), rel=1e-13)
    (warning,) = result.warnings
    assert "only approached" in warning
    assert result.cases[0].approached == "q_m < 1400"


@pytest.mark.slow
def test_a_border_on_a_decision_is_met_exactly():
    result = solve(EXAMPLE1, extensions=[spending(lambda m: pyo.Expr_if(m.T <= 0.6, 0, 500))])
    assert result.T == 0.6


@pytest.mark.slow
def test_an_optimum_on_a_kink_is_reached():
    result = solve(EXAMPLE1, extensions=[spending(lambda m: 5000 * abs(m.T - 0.6))])
    assert (result.T, result.profit) == approx((0.6, plan_where("T", 0.6).profit), rel=1e-10)
    assert not result.warnings


@pytest.mark.slow
def test_a_strict_condition_that_a_constraint_rules_out():
    """Four pallets make exactly 1800, so they do not get the price for orders below 1800."""
    charge = spending(lambda m: pyo.Expr_if(m.q_m < 1800, 0, 50))
    result = solve(EXAMPLE1, extensions=[pallets, charge])
    assert result.decisions["n"] == 3
    fourth = next(each for each in result.cases if each.decisions["n"] == 4)
    assert fourth.profit == approx(plan_where("q_m", 1800).profit - 50, rel=1e-10)


@pytest.mark.parametrize(("charge", "invests"), [(100, True), (600, False)])
@pytest.mark.slow
def test_a_fixed_charge_for_any_investment_above_zero(charge, invests):
    """Without the charge, the investment gains 457.636."""
    extension = spending(lambda m: pyo.Expr_if(m.green_spend > 0, charge, 0))
    result = solve(example_for("green_investment"), extensions=["green_investment", extension])
    assert result.profit == approx(18778.200 - charge if invests else BEST, abs=5e-4)
    assert (result.decisions["green_spend"] > 0) == invests


@pytest.mark.parametrize(
    ("formula", "numeric"),
    [
        (
            lambda m: 0.05 * maximum(m.peak_stock - 600, 0) ** 1.5,
            lambda p: 0.05 * max(p.peak_stock - 600, 0) ** 1.5,
        ),
        (
            lambda m: 20 * pyo.sqrt(maximum(0, m.peak_stock - 700)),
            lambda p: 20 * sqrt(max(0, p.peak_stock - 700)),
        ),
        (
            lambda m: maximum(900 * m.T, 0.3 * m.q_m + 100, minimum(2000 * m.t1, 640)),
            lambda p: max(900 * p.T, 0.3 * p.q_m + 100, min(2000 * p.t1, 640)),
        ),
        (
            lambda m: 300 * abs(abs(m.T - 0.7) - 0.2),
            lambda p: 300 * abs(abs(p.T - 0.7) - 0.2),
        ),
        (
            lambda m: pyo.Expr_if(pyo.inequality(0.8, m.T, 1), 0, 200),
            lambda p: 0 if 0.8 <= p.T <= 1 else 200,
        ),
        (
            lambda m: pyo.Expr_if(AndExpression((m.T >= 0.5, m.peak_stock <= 700)), 0, 200),
            lambda p: 0 if p.T >= 0.5 and p.peak_stock <= 700 else 200,
        ),
    ],
)
@pytest.mark.slow
def test_against_brute_force(formula, numeric):
    result = solve(EXAMPLE1, extensions=[spending(formula)])
    best = brute_force(EXAMPLE1, 0.15, 0.6, lambda plan: plan.profit - numeric(plan))
    at_plan = simulate(EXAMPLE1, result.t1)
    assert result.T == approx(at_plan.T, rel=1e-9)
    at_plan.T = result.T  # which may be exactly on a border, so its last digit matters
    assert result.profit == approx(at_plan.profit - numeric(at_plan), rel=1e-9)
    assert result.profit >= best.profit - numeric(best) - 1e-6


@pytest.mark.slow
def test_a_binary_decision():
    def faster_line(m):
        m.upgrade = pyo.Var(domain=pyo.Binary)
        m.cost.setup.expr = m.S * (1 - 0.6 * m.upgrade)
        m.spending.lease = pyo.Expression(expr=300 * m.upgrade)

    result = solve(EXAMPLE1, extensions=[faster_line])
    upgraded = brute_force(EXAMPLE1.replace(S=200), 0.1, 0.5).profit - 300
    assert [each.case for each in result.cases] == ["upgrade = 1", "upgrade = 0"]
    assert [each.profit for each in result.cases] == approx([upgraded, BEST], rel=1e-10)
    assert not result.warnings


@pytest.mark.slow
def test_named_disjuncts_with_costs_of_their_own():
    def modes(m):
        m.fee = pyo.Var(bounds=(0, 1000))
        m.cost.freight = pyo.Expression(expr=m.fee)
        m.van, m.rail = Disjunct(), Disjunct()
        m.van.fits = pyo.Constraint(expr=m.q_m <= 1000)
        m.van.price = pyo.Constraint(expr=m.fee == 20)
        m.rail.price = pyo.Constraint(expr=m.fee == 150)
        m.spending.siding = pyo.Expression(expr=40 * m.rail.binary_indicator_var)
        m.mode = Disjunction(expr=[m.van, m.rail])

    result = solve(EXAMPLE1, extensions=[modes])
    van = plan_where("q_m", 1000)
    expected = [brute_force(EXAMPLE1.replace(S=650), 0.1, 0.5).profit - 40, van.profit - 20 / van.T]
    assert [each.profit for each in result.cases] == approx(expected, rel=1e-10)
    assert (result.case, result.warnings) == ("rail (fee == 150)", ())


def test_a_shadow_price_holds_within_the_case():
    slope = (plan_where("q_m", 1400.01).profit - plan_where("q_m", 1399.99).profit) / 0.02
    assert solved(EXAMPLE1, truck).shadow_prices["q_m <= 1400"] == approx(slope, rel=1e-6)


@pytest.mark.slow
def test_an_optimum_at_an_upper_bound_is_warned_of():
    def few_pallets(m):
        pallets(m)
        m.n.setub(3)

    (warning,) = solve(EXAMPLE1, extensions=[few_pallets]).warnings
    assert warning.startswith("n = 3 is at its upper bound")


@pytest.mark.slow
def test_an_integer_that_makes_no_difference_takes_its_least_value():
    def idle(m):
        m.n = pyo.Var(domain=pyo.Integers, bounds=(2, 5))
        m.enough = pyo.Constraint(expr=m.q_m <= 1000 * m.n)

    result = solve(EXAMPLE1, extensions=[idle])
    assert (result.decisions["n"], result.warnings) == (2, ())


@pytest.mark.slow
def test_no_case_is_feasible():
    def window(m):
        m.at_least = pyo.Constraint(expr=m.T >= 0.6)
        m.at_most = pyo.Constraint(expr=m.T <= 1)

    result = solve(EXAMPLE1, extensions=[short_or_long, window])
    assert result.status == "infeasible"
    conflicts = {each.constraint: each.reachable for each in result.conflicts}
    assert conflicts == {"at_least": approx(0.5), "at_most": approx(1.2), "either": None}


@pytest.mark.slow
def test_no_whole_number_is_feasible():
    def limits(m):
        m.order = pyo.Constraint(expr=pyo.inequality(1400, m.q_m, 1700))

    result = solve(EXAMPLE1, extensions=[pallets, limits])
    assert {each.constraint for each in result.conflicts} == {"pallets", "order"}


@pytest.mark.slow
def test_a_case_with_no_finite_optimum():
    rebate = spending(lambda m: -1e6 * maximum(m.T - 5, 0))
    result = solve(EXAMPLE1.replace(theta_m=0, theta_f=0), extensions=[rebate])
    assert result.status == "no_finite_optimum"
    assert "where T >= 5, profit keeps rising as the cycle grows" in result.message


def many_rules(m):
    m.x = pyo.Var(range(12), bounds=(-1, 1))
    m.spending.extra = pyo.Expression(expr=sum(abs(x) for x in m.x.values()))


def many_numbers(m):
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 10**9))
    m.spending.extra = pyo.Expression(expr=sum(m.n.values()))


@pytest.mark.parametrize(
    ("extension", "message"),
    [(many_rules, "rules in .*more than 1,000 cases"), (many_numbers, r"n\[0\] from 1 .*20,000")],
)
@pytest.mark.slow
def test_too_many_cases_are_refused(extension, message):
    with pytest.raises(ModelError, match=message):
        solve(EXAMPLE1, extensions=[extension])
