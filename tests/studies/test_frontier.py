"""The frontier of profit and emissions, against the oracle."""

from math import inf

import pyomo.environ as pyo
import pytest
from oracle import brute_force, simulate
from plants import CASES, EXAMPLE1, example_for
from pytest import approx

from formulation import solve
from formulation.studies import (
    frontier,
)

pytestmark = pytest.mark.usefixtures("shared_baseline")

TWO_PEAKS = CASES["two_peaks_short_wins"]


def closed_form(parameters, **changes):
    return solve(parameters.replace(**changes), solver="closed-form")


def test_frontier_of_example_1():
    plans = frontier(EXAMPLE1, 6)
    assert len(plans) == 6
    assert list(plans.emissions.iloc[[0, -1]]) == approx([3766.647, 3552.886], abs=1e-3)
    assert list(plans.marginal_cost.iloc[[0, -1]]) == [0, inf]
    assert plans.profit.is_monotonic_decreasing and not plans.jump.any()
    for row in plans[1:-1].itertuples():
        assert row.profit == approx(simulate(EXAMPLE1, row.t1).profit, rel=1e-9)
        # A carbon price that is higher by the marginal cost leads to the same plan.
        assert closed_form(EXAMPLE1, p_c=1 + row.marginal_cost).t1 == approx(row.t1, rel=1e-5)


@pytest.mark.slow
def test_frontier_starts_at_a_kink():
    plans = frontier(example_for("carbon_cap"), 2, extensions=["carbon_cap"])
    assert plans.marginal_cost[0] == approx(2.40275, abs=2e-5)


@pytest.mark.slow
def test_frontier_jumps_between_two_peaks():
    plans = frontier(TWO_PEAKS, 9)
    assert len(plans) == 9
    assert (plans.emissions.diff()[1:] < -1).all() and (plans.profit.diff()[1:] < 0).all()
    [landing] = plans[plans.jump].itertuples()
    assert landing.profit == approx(brute_force(TWO_PEAKS, 0.3, 1).profit, rel=1e-9)
    assert landing.marginal_cost == 0


@pytest.mark.slow
def test_frontier_with_an_endless_investment():
    plans = frontier(example_for("green_investment"), 4, extensions=["green_investment"])
    assert plans.profit[0] == approx(18778.200, abs=1e-3)
    assert plans.emissions[3] == approx(0.6 * 3552.886, rel=1e-4)  # 40% is the most it abates
    assert plans.green_spend.is_monotonic_increasing
    assert "prohibitive" in plans.message[3]


@pytest.mark.slow
def test_frontier_toward_no_demand():
    plans = frontier(example_for("pricing"), 4, extensions=["pricing"])
    assert list(plans.emissions / plans.emissions[0]) == approx([1, 0.75, 0.5, 0.25])
    assert "No cleanest plan" in plans.message[3]


@pytest.mark.slow
def test_frontier_of_one_plan_or_none():
    def fixed_cycle(m):
        m.fixed_cycle = pyo.Constraint(expr=m.T == 0.5)

    assert list(frontier(EXAMPLE1, extensions=[fixed_cycle]).marginal_cost) == [inf]
    assert list(frontier(EXAMPLE1, extensions=["carbon_cap"]).status) == ["infeasible"]
