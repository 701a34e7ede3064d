"""Shadow prices and conflicts of a constraint that ends where another formula begins."""

from dataclasses import replace

import pytest
from cycle_oracle import cycle_at, papers_rates
from oracle import simulate
from own_file import file_with
from plants import EXAMPLE1
from pytest import approx
from scipy.optimize import brentq

from formulation import solve

pytestmark = pytest.mark.usefixtures("shared_baseline")

P = dict(EXAMPLE1)
SHORT = "m.short = pyo.Constraint(expr=m.T <= 0.5)"


def jump(factor):
    """The line of an extension, and the same rates for the ODE solver."""
    rates = replace(
        papers_rates(P), demand=lambda t, stock: 2000 * (1 if t <= 0.5 else factor), changes=(0.5,)
    )
    return f"c.demand.expr *= pyo.Expr_if(t <= 0.5, 1, {factor})", rates


def slope(rates, way):
    """That of profit by T at 0.5, from one side, to second order."""

    def profit(T):
        t1 = brentq(lambda t1: cycle_at(P, rates, t1, T).left_over, 0.17, 0.3, xtol=1e-14)
        return cycle_at(P, rates, t1, T).profit

    h = way * 1e-4
    return (4 * profit(0.5 + h) - 3 * profit(0.5) - profit(0.5 + 2 * h)) / (2 * h)


@pytest.mark.slow
def test_a_limit_at_a_jump_in_demand_has_two_prices():
    line, rates = jump(1.5)
    result = solve(EXAMPLE1, extensions=[file_with(line, SHORT)])
    assert result.shadow_prices["short"] == approx(slope(rates, 1), rel=1e-5)
    (warning,) = result.warnings
    assert "two shadow prices of short differ" in warning
    assert f"{slope(rates, -1):,.2f} as it falls" in warning


def test_a_limit_at_a_kink_in_a_cost_has_two_prices():
    rent = "m.spending.rent = pyo.Expression(expr=1000 * maximum(m.T - 0.5, 0))"
    result = solve(EXAMPLE1, extensions=[file_with(rent, SHORT, cycle=False)])
    assert result.shadow_prices["short"] == approx(slope(papers_rates(P), 1) - 1000, rel=1e-5)
    assert "two shadow prices of short differ" in result.warnings[0]


@pytest.mark.slow
def test_a_limit_short_of_a_jump_has_one_price():
    line = "c.demand.expr *= pyo.Expr_if(t <= 0.6, 1, 1.5)"
    result = solve(EXAMPLE1, extensions=[file_with(line, SHORT)])
    assert result.shadow_prices["short"] == approx(slope(papers_rates(P), 1), rel=1e-5)
    assert result.warnings == ()


@pytest.mark.slow
def test_what_is_reachable_beyond_a_limit_follows_the_rates_there():
    line, rates = jump(0.5)
    large = "m.large = pyo.Constraint(expr=m.output >= 1500)"
    short, large = solve(EXAMPLE1, extensions=[file_with(line, SHORT, large)]).conflicts
    T = brentq(lambda T: cycle_at(P, rates, 0.3, T).left_over, 0.6, 1.2, xtol=1e-12)
    assert short.reachable == approx(T, rel=1e-8)
    assert simulate(EXAMPLE1, large.reachable / 5000).T == approx(0.5, rel=1e-8)
