"""A run or a cycle whose length has a discrete domain."""

import pyomo.environ as pyo
import pytest
from oracle import simulate
from piecewise import plan_where
from plants import BARE, EXAMPLE1
from pytest import approx

from formulation import certify, grid, solve, sweep

pytestmark = pytest.mark.usefixtures("shared_baseline")


def quarters(m):
    m.T.domain = pyo.RangeSet(0, 2, 0.25)


@pytest.mark.slow
def test_a_cycle_from_a_set_in_a_run_a_sweep_and_a_proof():
    result, profit = solve(EXAMPLE1, extensions=[quarters]), plan_where("T", 0.75).profit
    assert (result.T, result.case, result.decisions) == (0.75, "T = 0.75", {})
    assert result.profit == approx(profit, rel=1e-10)
    table = sweep(EXAMPLE1, grid({"S": [500, 1900]}), extensions=[quarters])
    assert (list(table["T"]), table.profit[0]) == ([0.75, 1], approx(profit, rel=1e-10))
    _, certificate = certify(result, extensions=[quarters])
    assert (certificate.proved, certificate.variable_bounds["T"]) == (True, (0.25, 2))
    assert certificate.upper_bound == approx(profit, rel=1e-4)


def test_a_run_from_a_set_with_a_fee_for_each_length():
    def extend(m):
        m.t1.domain = [0.25, 0.3, 0.5]
        m.fee = pyo.Param([0.25, 0.3, 0.5], initialize={0.25: 1, 0.3: 200, 0.5: 0})
        m.spending.fee = pyo.Expression(expr=m.fee[m.t1])

    result = solve(EXAMPLE1, extensions=[extend])
    assert (result.t1, result.warnings) == (approx(0.25, rel=1e-12), ())
    assert result.profit == approx(simulate(EXAMPLE1, 0.25).profit - 1, rel=1e-10)


def whole_cycle(m):
    m.T.domain = pyo.PositiveIntegers


@pytest.mark.slow
def test_a_whole_cycle_with_no_upper_bound():
    result = solve(EXAMPLE1, extensions=[whole_cycle])
    assert (result.T, result.profit) == (1, approx(plan_where("T", 1).profit, rel=1e-10))
    assert certify(result, extensions=[whole_cycle])[1].proved


@pytest.mark.slow
def test_the_best_whole_cycle_lies_beyond_the_first_values():
    """With no decay, the cost per unit time is S / T + 60 T, and so the best T is near its root."""
    plant = BARE.replace(h1=0.1, S=60)
    table = sweep(plant, grid({"S": [60 * 2.2**2, 60 * 40.6**2]}), extensions=[whole_cycle])
    assert list(table["T"]) == [2, 41]
    assert list(60000 - table.profit) == approx(list(table.S / table["T"] + 60 * table["T"]))
    assert solve(plant.replace(S=table.S[1]), extensions=[whole_cycle]).case == "T = 41"


@pytest.mark.slow
def test_a_far_peak_that_only_the_continuous_range_has_is_passed_over():
    def extend(m):
        whole_cycle(m)
        m.spending.grant = pyo.Expression(
            expr=pyo.Expr_if(pyo.inequality(20.2, m.T, 20.8), -9e3, 0)
        )

    assert solve(BARE.replace(h1=0.1, S=540), extensions=[extend]).T == 3


def test_a_profit_that_rises_with_every_whole_cycle_has_no_optimal_plan():
    result = solve(BARE.replace(S=500), extensions=[whole_cycle])
    assert result.status == "failed"
    assert "Give T an upper bound" in result.message


def test_no_whole_cycle_is_feasible():
    def extend(m):
        whole_cycle(m)
        m.window = pyo.Constraint(expr=pyo.inequality(12.2, m.T, 12.8))

    assert solve(BARE.replace(h1=0.1, S=540), extensions=[extend]).status == "infeasible"
