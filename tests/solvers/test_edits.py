"""An edit to the Pyomo model takes effect with no other change."""

import pyomo.environ as pyo
import pytest
from marks import slow
from oracle import brute_force, simulate
from plants import CASES, EXAMPLE1
from pytest import approx
from scipy.optimize import brentq

from formulation import build_model, model, regions, solve
from formulation.decay import F1
from formulation.solvers.ipopt import solve_models


def solve_edited(edit, p=EXAMPLE1):
    models = {region: build_model(p, region) for region in range(1, 8)}
    for m in models.values():
        edit(m)
    return solve_models(models, p)


def solve_with(constraint, p=EXAMPLE1):
    return solve_edited(lambda m: m.add_component("mine", pyo.Constraint(expr=constraint(m))), p)


def plan_where(name, value, p=EXAMPLE1, low=0.01, high=0.6):
    return simulate(p, brentq(lambda t1: getattr(simulate(p, t1), name) - value, low, high))


@pytest.mark.slow
def test_a_warehouse_limit():
    result = solve_with(lambda m: m.peak_stock <= 600)
    assert (result.t1, result.profit) == (approx(0.219381, abs=5e-7), approx(18101.463, abs=5e-4))
    assert result.regions[0].binding == ("mine",)


def test_an_emission_cap():
    result = solve_with(lambda m: m.emissions <= 3700, EXAMPLE1.replace(p_c=0))
    assert (result.t1, result.profit) == (approx(0.372554, abs=5e-7), approx(21478.971, abs=5e-4))


@pytest.mark.parametrize(("cap", "status"), [(3552.89, "optimal"), (3552.88, "infeasible")])
@pytest.mark.slow
def test_a_cap_beside_the_lowest_reachable_emissions(cap, status):
    assert solve_with(lambda m: m.emissions <= cap).status == status  # which are 3552.886


@pytest.mark.parametrize(
    "edit",
    [
        slow(lambda m: m.add_component("mine", pyo.Constraint(expr=m.T == 0.5))),
        slow(lambda m: m.add_component("mine", pyo.Constraint(expr=pyo.inequality(m.l, m.T, 0.5)))),
        lambda m: m.T.fix(0.5),
        slow(lambda m: m.T.setub(0.5)),
        slow(lambda m: m.t1.fix(plan_where("T", 0.5).t1)),
    ],
)
def test_ways_to_hold_the_cycle(edit):
    result = solve_edited(edit)
    assert (result.T, result.profit) == approx((0.5, plan_where("T", 0.5).profit), rel=1e-9)


@pytest.mark.slow
def test_equation_8_repeated_as_printed():
    result = solve_with(lambda m: m.good_rate * F1(m.theta_f, m.t1) == m.D * F1(m.theta_f, m.T))
    assert result.profit == approx(18320.5638737, rel=1e-10)


@pytest.mark.parametrize("centre", [0.7, 0.8])
@pytest.mark.slow
def test_a_forbidden_band_leaves_the_better_side(centre):
    sides = [plan_where("T", T).profit for T in (centre - 0.2, centre + 0.2)]
    result = solve_with(lambda m: (m.T - centre) ** 2 >= 0.2**2)
    assert result.profit == approx(max(sides), rel=1e-10)


@pytest.mark.parametrize("high", [0.125, 0.15, 0.2])
@pytest.mark.slow
def test_the_better_end_of_a_narrow_valley(high):
    p = CASES["two_peaks_long_wins"].replace(S=250)
    result = solve_with(lambda m: pyo.inequality(0.115, m.t1, high), p)
    assert result.profit == approx(brute_force(p, 0.115, high).profit, rel=1e-10)


@pytest.mark.slow
def test_constraints_on_parameters_alone():
    assert solve_with(lambda m: m.alpha + m.beta == m.gamma + 1e-17).status == "optimal"
    result = solve_with(lambda m: m.M <= m.N)
    assert (result.status, result.regions[0].message) == ("infeasible", "no plan can satisfy mine")


def pricing(m):
    m.s.unfix()
    m.D.unfix()
    m.demand = pyo.Constraint(expr=m.D == 5000 - 100 * m.s)
    m.capacity = pyo.Constraint(expr=m.D <= m.good_rate)


@pytest.mark.slow
def test_a_parameter_becomes_a_decision():
    result = solve_edited(pricing)
    assert result.decisions["s"] == approx(35.0892, abs=5e-5)
    assert (result.t1, result.profit) == (approx(0.260948, abs=5e-7), approx(20848.533, abs=5e-4))


@pytest.mark.slow
def test_a_vanishing_cycle_is_recognised_with_further_decisions():
    p = EXAMPLE1.replace(S=0, A=0, S_hat=0, A_hat=0)
    assert solve_edited(pricing, p).status == "no_finite_optimum"


@pytest.mark.slow
def test_a_decided_decay_rate():
    def preservation(m):
        m.theta_f.unfix()
        m.spend = pyo.Var(bounds=(0, None))
        m.preserved = pyo.Constraint(expr=m.theta_f == 0.05 * pyo.exp(-0.01 * m.spend))
        m.profit.expr -= m.spend

    result = solve_edited(preservation)
    assert result.decisions["spend"] == approx(157.81, abs=5e-3)
    assert result.profit == approx(18524.206, abs=5e-4)
    assert result.profit_terms["adjustments"] == approx(-157.81, abs=5e-3)


@pytest.mark.slow
def test_another_objective_also_picks_the_region():
    def cleanest(m):
        m.objective.deactivate()
        m.cleanest = pyo.Objective(expr=m.emissions)

    assert solve_edited(cleanest).emissions == approx(3552.886, abs=5e-4)
    p = CASES["two_peaks_short_wins"]
    expected = brute_force(p, 0.01, 5, score=lambda plan: -plan.emissions)
    assert solve_edited(cleanest, p).emissions == approx(expected.emissions, rel=1e-10)


@pytest.mark.slow
def test_a_new_cost_term_counts_and_is_reported(monkeypatch):
    add_trade = model.add_trade

    def with_inspection(m):
        add_trade(m)
        m.cost.inspection = pyo.Expression(expr=0.5 * m.output)

    monkeypatch.setattr(model, "add_trade", with_inspection)
    result = solve(EXAMPLE1)
    expected = brute_force(EXAMPLE1, 0.1, 1, lambda plan: plan.profit - 2500 * plan.t1 / plan.T)
    assert result.profit_terms["inspection"] == approx(-2500 * expected.t1 / expected.T, rel=1e-7)
    assert sum(result.profit_terms.values()) == approx(result.profit, rel=1e-12)
    assert result.t1 == approx(expected.t1, rel=1e-5)


@pytest.mark.slow
def test_an_edited_region_bound(monkeypatch):
    monkeypatch.setitem(regions.BOUNDS, "t1_above_M", lambda m: 3 * m.M <= m.t1)
    first = solve(EXAMPLE1).regions[0]
    assert first.t1 == approx(180 / 365, rel=1e-13)
    assert first.row()["binding"] == "3*M <= t1"
