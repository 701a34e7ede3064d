"""The studies from Python, against the paper, the oracle and textbook formulas."""

from math import inf, sqrt

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from oracle import brute_force, simulate
from plants import BARE, CASES, EXAMPLE1, ROOT, read_table
from pytest import approx

from formulation import InputError, Parameters, load, model, solve
from formulation.studies import (
    benchmark,
    elasticities,
    frontier,
    published,
    random_plants,
    reproduce,
    sensitivity,
)
from formulation.sweeps import sweep

TWO_PEAKS = CASES["two_peaks_short_wins"]
EPQ = BARE.replace(S=8, h1=0.225, D=1300, P=2000)


def extended(name):
    return load(ROOT / "data" / "extensions" / f"{name}.dat")


def closed_form(parameters, **changes):
    return solve(parameters.replace(**changes), solver="closed-form")


@pytest.fixture
def dearer_setups(monkeypatch):
    """An edit to model.py, which only IPOPT sees."""

    def add_trade(m, original=model.add_trade):
        original(m)
        m.cost.setup.expr = 1.001 * m.S

    monkeypatch.setattr(model, "add_trade", add_trade)


def test_packaged_figures_are_the_repositorys():
    assert load(published.EXAMPLE1) == EXAMPLE1
    table = pd.read_csv(published.FOLDER / "payment_terms.csv", dtype=str)
    assert table.to_dict("records") == read_table("payment_terms.csv")


def test_reproduce_counts():
    cells = reproduce(solver="closed-form")
    counts = cells.groupby(cells.figure.str.endswith("_percent")).verdict.value_counts()
    assert counts[False].to_dict() == {"match": 50}
    assert counts[True].to_dict() == {"match": 565, "illegible": 10, "known_error": 5}
    known = cells[cells.verdict == "known_error"]
    assert set(known.scenario) == {"s -50%"}
    assert known.note.str.contains("infeasible region").all()


def test_known_error_excuses_only_the_true_optimum():
    cells = reproduce(EXAMPLE1.replace(omega=501), solver="closed-form")
    assert set(cells[cells.scenario == "s -50%"].verdict) == {"mismatch"}


def test_sensitivity_steps_against_the_epq():
    rows = sensitivity(EPQ, ["setup_cost", "h1"], [-75, "300%"], solver="closed-form")
    assert list(rows.parameter) == ["S", "S", "h1", "h1"]
    assert list(rows.value) == approx([2, 32, 0.05625, 0.9])
    assert list(rows.T_percent) == approx([-50, 100, 100, -50])


def test_sensitivity_marks_regions_and_rules():
    rows = sensitivity(TWO_PEAKS, ["S", "N"], [10, 300])
    assert list(rows.status) == ["optimal"] * 3 + ["invalid"]
    assert list(rows.region_changed) == [False, True, False, False]
    assert rows.region[1] == 1
    assert "M >= N" in rows.message[3]
    assert np.isnan(rows.profit_percent[3])


def test_a_smaller_loss_is_a_rise():
    [change] = sensitivity(
        CASES["loss_making"], "omega", [100], solver="closed-form"
    ).profit_percent
    assert change == approx(100 * 500 / 11680.1162019)
    assert elasticities(CASES["loss_making"], "omega").elasticity[0] == approx(change / 100)


@pytest.mark.parametrize(
    ("shares", "step", "expected"),
    [((0.2, 0.3, 0.5), 200, (0.6, 0.15, 0.25)), ((1, 0, 0), -50, (0.5, 0.25, 0.25))],
)
def test_other_shares_make_room(shares, step, expected):
    before, after = (
        EXAMPLE1.replace(**dict(zip(("alpha", "beta", "gamma"), values, strict=True)))
        for values in (shares, expected)
    )
    rows = sensitivity(before, ["alpha"], [step, 900], solver="closed-form")
    assert rows.profit[0] == approx(closed_form(after).profit, rel=1e-12)
    assert rows.status[1] == "invalid"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["disposal_on_all_output"],), "0 or 1"),
        ((["thta_f"],), "Did you mean theta_f"),
        (([],), "No parameter"),
        ((None, []), "no step"),
        ((None, ["nan"]), "not a step"),
    ],
)
def test_sensitivity_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        sensitivity(EXAMPLE1, *arguments)


def test_elasticities_of_the_epq():
    cost = sqrt(2 * 8 * 1300 * 0.225 * (1 - 1300 / 2000))
    profit = 30 * 1300 - cost
    ranked = elasticities(EPQ, ["S", "s"])
    assert list(ranked.parameter) == ["s", "S"]
    assert list(ranked.elasticity) == approx([30 * 1300 / profit, -cost / 2 / profit])


@pytest.mark.parametrize(
    ("parameters", "names", "options"),
    [
        (EXAMPLE1, None, {"solver": "closed-form"}),
        (extended("carbon_cap"), ["omega", "S_hat", "gamma"], {"extensions": ["carbon_cap"]}),
        (extended("pricing"), ["demand_slope", "c", "s"], {"extensions": ["pricing"]}),
    ],
)
def test_elasticities_are_the_limit_of_small_steps(parameters, names, options):
    steps = sensitivity(parameters, names, [-0.001, 0.001], **options)
    slopes = steps.groupby("parameter").profit_percent.agg(lambda p: np.diff(p)[0] / 0.002)
    ranked = elasticities(parameters, names, extensions=options.get("extensions", ()))
    assert list(ranked.elasticity) == approx(list(slopes[ranked.parameter]), rel=1e-5, abs=1e-9)
    assert ranked.elasticity.abs().is_monotonic_decreasing


def test_random_plants_are_seeded_and_cover_every_region():
    plants = random_plants(200, seed=3)
    assert plants.head(20).equals(random_plants(20, seed=3))
    assert not plants.head(20).equals(random_plants(20, seed=4))
    solved = sweep(EXAMPLE1, plants, solver="closed-form")
    assert set(solved.status) == {"optimal"}
    assert solved.region.value_counts().reindex(range(1, 8)).min() >= 10
    assert solved.region[3::4].isin([1]).mean() == approx(0.5, abs=0.25)  # either peak can win


def test_every_fourth_plant_has_two_peaks():
    for row in random_plants(20)[3::4].to_dict("records"):
        plant = Parameters(row)
        profit = [simulate(plant, t1).profit for t1 in plant["N"] * np.geomspace(0.02, 30, 25)]
        assert (np.diff(np.sign(np.diff(profit))) < 0).sum() == 2


def test_benchmark_agrees_on_random_plants():
    rows = benchmark(random_plants(56))
    assert rows.agrees.all()
    assert rows.profit_difference.max() < 1e-8
    assert set(rows.ipopt_region) == set(range(1, 8))


def test_benchmark_sees_an_edited_model(dearer_setups):
    assert not benchmark(random_plants(3)).agrees.any()
    assert list(benchmark(EXAMPLE1).agrees) == [False, False, True, False, False, False, False]


def test_benchmark_without_a_finite_optimum():
    [row] = benchmark(pd.DataFrame({"S": [0], "A": [0], "p_c": [0]})).itertuples()
    assert (row.ipopt_status, row.agrees) == ("no_finite_optimum", True)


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


def test_frontier_starts_at_a_kink():
    plans = frontier(extended("carbon_cap"), 2, extensions=["carbon_cap"])
    assert plans.marginal_cost[0] == approx(2.40275, abs=2e-5)


def test_frontier_jumps_between_two_peaks():
    plans = frontier(TWO_PEAKS, 9)
    assert len(plans) == 9
    assert (plans.emissions.diff()[1:] < -1).all() and (plans.profit.diff()[1:] < 0).all()
    [landing] = plans[plans.jump].itertuples()
    assert landing.profit == approx(brute_force(TWO_PEAKS, 0.3, 1).profit, rel=1e-9)
    assert landing.marginal_cost == 0


@pytest.mark.slow
def test_frontier_with_an_endless_investment():
    plans = frontier(extended("green_investment"), 4, extensions=["green_investment"])
    assert plans.profit[0] == approx(18778.200, abs=1e-3)
    assert plans.emissions[3] == approx(0.6 * 3552.886, rel=1e-4)  # 40% is the most it abates
    assert plans.green_spend.is_monotonic_increasing
    assert "prohibitive" in plans.message[3]


@pytest.mark.slow
def test_frontier_toward_no_demand():
    plans = frontier(extended("pricing"), 4, extensions=["pricing"])
    assert list(plans.emissions / plans.emissions[0]) == approx([1, 0.75, 0.5, 0.25])
    assert "No cleanest plan" in plans.message[3]


def test_frontier_of_one_plan_or_none():
    def fixed_cycle(m):
        m.fixed_cycle = pyo.Constraint(expr=m.T == 0.5)

    assert list(frontier(EXAMPLE1, extensions=[fixed_cycle]).marginal_cost) == [inf]
    assert list(frontier(EXAMPLE1, extensions=["carbon_cap"]).status) == ["infeasible"]
