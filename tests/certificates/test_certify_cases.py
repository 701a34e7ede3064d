"""A proof covers every case and every value of the integers, and finds out a wrong result."""

from dataclasses import replace

import pandas as pd
import pyomo.environ as pyo
import pytest
from marks import slow
from piecewise import pallets, plan_where, rent, short_or_long, truck
from plants import EXAMPLE1, example_for
from pytest import approx

from formulation import InputError, certify, solve, sweep

pytestmark = pytest.mark.usefixtures("shared_baseline")

PROFIT = 18320.5638737  # of Example 1


def assert_proves(certificate, profit):
    assert certificate.proved
    assert certificate.lower_bound == approx(profit, abs=1e-3)
    assert profit - 1e-3 <= certificate.upper_bound <= profit * (1 + 1e-4)


def only(rule):
    """Solved with this and certified without, a result stands for one that the search got wrong."""

    def blinkers(m):
        m.blinkers = pyo.Constraint(expr=rule(m))

    return blinkers


@pytest.mark.parametrize(
    ("extension", "wrong", "profit"),
    [
        (pallets, lambda m: m.n <= 3, 18296.920),
        (truck, lambda m: m.q_m >= 1500, 18294.195),
        (rent, lambda m: m.peak_stock <= 500, 18112.569),
        (short_or_long, lambda m: m.T >= 1, 18058.567),
    ],
)
@pytest.mark.slow
def test_a_wrong_case_is_replaced_by_the_best_which_is_proved(extension, wrong, profit):
    handed = solve(EXAMPLE1, extensions=[extension, only(wrong)])
    assert handed.profit < profit - 2
    result, certificate = certify(handed, extensions=[extension], time_limit=600)
    assert (certificate.improved, result.profit) == (True, approx(profit, abs=5e-4))
    assert_proves(certificate, profit)


def lucky_number(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 40))
    m.spending.luck = pyo.Expression(expr=m.n - pyo.Expr_if(m.n == 27, 100, 0))


def narrow_dip(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 40))
    m.spending.luck = pyo.Expression(expr=m.n - 100 / (1 + 50 * (m.n - 27) ** 2))


def odd_power(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.x = pyo.Var(bounds=(-3, -2))
    m.spending.luck = pyo.Expression(expr=m.x**m.n)


def narrow_window(m):
    m.n = pyo.Var(domain=pyo.Binary)
    inside = pyo.Expr_if(abs(m.q_m - 2000) <= 1e-3, 500, 0)
    m.spending.luck = pyo.Expression(expr=-m.n * inside)


def undefined_elsewhere(m):
    """Neither the logarithm nor the quotient may rule out the plans that do not use it."""
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 2))
    hired = pyo.Expr_if(m.n == 0, 50, 2 / m.n - 1) + pyo.Expr_if(m.M > 1, pyo.log(m.T - 5), 0)
    m.spending.luck = pyo.Expression(expr=hired)


@pytest.mark.parametrize(
    ("extension", "best"),
    [
        slow(lucky_number, lambda: PROFIT + 73),
        slow(narrow_dip, lambda: PROFIT + 73),
        slow(odd_power, lambda: PROFIT + 27),
        slow(narrow_window, lambda: plan_where("q_m", 2000).profit + 500),
        slow(undefined_elsewhere, lambda: PROFIT),
    ],
)
def test_a_wrong_whole_number_is_found_out(extension, best):
    def none(m):
        m.n.setub(0)

    handed = solve(EXAMPLE1, extensions=[extension, none])
    _, certificate = certify(handed, extensions=[extension], time_limit=600)
    assert certificate.improved
    assert_proves(certificate, best())


def test_a_profit_from_the_wrong_side_of_a_jump_is_refused():
    result = solve(EXAMPLE1, extensions=[truck])
    beyond = plan_where("q_m", 1400.0005)
    handed = replace(result, t1=beyond.t1, T=beyond.T, profit=beyond.profit)
    with pytest.raises(InputError, match="they differ in"):
        certify(handed, extensions=[truck])


@pytest.mark.slow
def test_a_fraction_is_refused_as_a_whole_number():
    def fractions(m):
        pallets(m)
        m.n.domain = pyo.Reals

    with pytest.raises(InputError, match="the values of n"):
        certify(solve(EXAMPLE1, extensions=[fractions]), extensions=[pallets])


@pytest.mark.slow
def test_a_profit_that_is_only_approached_is_not_called_optimal():
    def dear_from_1400(m):
        m.cost.truck = pyo.Expression(expr=pyo.Expr_if(m.q_m >= 1400, 100, 0))

    extensions = [dear_from_1400]
    _, certificate = certify(solve(EXAMPLE1, extensions=extensions), extensions=extensions)
    assert_proves(certificate, 18294.195)
    assert "only approached, at the border of q_m < 1400" in certificate.message
    assert "optimal" not in certificate.message


@pytest.mark.slow
def test_a_border_that_a_whole_number_lands_on_earns_nothing():
    def rebate(m):
        m.spending.rebate = pyo.Expression(expr=pyo.Expr_if(m.q_m > 1800, -300, 0))

    extensions = [pallets, rebate]
    result, certificate = certify(solve(EXAMPLE1, extensions=extensions), extensions=extensions)
    assert (result.decisions["n"], certificate.improved) == (5, False)
    assert_proves(certificate, plan_where("q_m", 2250).profit + 300)


@pytest.mark.slow
def test_a_border_with_no_plan_next_to_it_is_named():
    def rebate(m):
        m.limit = pyo.Constraint(expr=m.T**2 <= 0.25)
        m.spending.rebate = pyo.Expression(expr=pyo.Expr_if(m.T > 0.5, -300, 0))

    handed = solve(EXAMPLE1, extensions=[rebate])
    result, certificate = certify(handed, extensions=[rebate], time_limit=600)
    assert (result is handed, certificate.proved) == (True, False)
    assert "the border of T > 0.5" in certificate.message


@pytest.mark.slow
def test_a_variable_exponent_on_a_base_of_zero():
    def unused(m):
        m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(1.5, 2))
        fee = pyo.Expr_if(m.x > 0, 50, 0) + m.x**m.y + m.k_hat**m.T
        m.spending.fee = pyo.Expression(expr=fee)

    _, certificate = certify(solve(EXAMPLE1, extensions=[unused]), extensions=[unused])
    assert_proves(certificate, PROFIT)


@pytest.mark.slow
def test_a_set_of_sizes():
    def sizes(m):
        m.sizes = pyo.Set(initialize=[700, 1250.5, 2100])
        m.size = pyo.Var(domain=m.sizes)
        m.full = pyo.Constraint(expr=m.q_m == m.size)

    _, certificate = certify(solve(EXAMPLE1, extensions=[sizes]), extensions=[sizes])
    assert_proves(certificate, max(plan_where("q_m", q_m).profit for q_m in (700, 1250.5, 2100)))


@pytest.mark.slow
def test_no_plan_is_proved_only_if_no_whole_number_has_one():
    between = only(lambda m: pyo.inequality(1400, m.q_m, 1750))
    handed = solve(EXAMPLE1, extensions=[pallets, between])
    assert handed.status == "infeasible"
    assert certify(handed, extensions=[pallets, between])[1].message.startswith("Proved: no plan")

    wider = only(lambda m: pyo.inequality(1400, m.q_m, 1801))
    result, certificate = certify(handed, extensions=[pallets, wider])
    assert (result.decisions["n"], certificate.improved) == (4, True)


@pytest.mark.slow
def test_shortages_are_found_and_proved():
    plant = example_for("shortages")
    handed = solve(plant, extensions=["shortages", only(lambda m: m.stockout <= 0.05)])
    _, certificate = certify(handed, extensions=["shortages"], time_limit=300)
    assert certificate.improved
    assert_proves(certificate, 18691.001723)


@pytest.mark.slow
def test_each_row_of_a_sweep():
    name, scenarios = "quantity_discount", pd.DataFrame({"discount": [0.01, 0.03]})
    rows = sweep(example_for(name), scenarios, extensions=[name], certify=True)
    assert list(rows.proved) == [True, True]
    assert list(rows.profit) == approx([PROFIT, 18321.666732], rel=1e-9)
