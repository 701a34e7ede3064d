"""A rule that an extension deactivates is no longer asked of the data."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
from command import invoke
from cycle_oracle import best_profit, cycle_at, papers_rates
from plants import EXAMPLE1, EXAMPLE1_FILE, EXAMPLES
from pytest import approx

from formulation import InputError, free, solve, sweep

pytestmark = pytest.mark.usefixtures("shared_baseline")


def long_credit(m):
    m.rule.credit_periods.deactivate()


@pytest.mark.slow
def test_the_customers_credit_may_outlast_the_supplier_s():
    plant = dict(EXAMPLE1) | {"N": 0.5}
    result = solve(plant, extensions=[long_credit])
    assert result.profit == approx(best_profit(plant, papers_rates(plant), (0.2, 0.5)), rel=1e-9)
    assert (result.profit_terms["interest_earned"], result.gain) == (0, None)
    assert pickle.loads(pickle.dumps(result)) == result
    for region in (each for each in result.regions if each.profit is not None):
        assert (
            (region.t1 >= plant["M"] - 1e-9)
            if region.region == 1
            else region.t1 <= plant["M"] + 1e-9
        )
        true = cycle_at(plant, papers_rates(plant), region.t1, region.T)
        assert region.profit == approx(true.profit, rel=1e-9)


@pytest.mark.slow
def test_a_sweep_takes_rows_on_both_sides_of_the_rule():
    plants = [dict(p) | {"N": share * p["M"]} for p in EXAMPLES.values() for share in (0.5, 1.5, 9)]
    rows = sweep(EXAMPLE1, pd.DataFrame(plants), extensions=[long_credit])
    assert set(rows.status) == {"optimal"}
    for p, row in zip(plants, rows.to_dict("records"), strict=True):
        true = cycle_at(p, papers_rates(p), row["t1"], row["T"])
        assert row["profit"] == approx(true.profit, rel=1e-9)


def test_the_other_rules_still_hold_and_so_does_this_one_without_the_extension():
    with pytest.raises(InputError, match="good output must exceed demand"):
        solve(dict(EXAMPLE1) | {"N": 0.5, "D": 9000}, extensions=[long_credit])
    with pytest.raises(InputError, match="M >= N"):
        solve(dict(EXAMPLE1) | {"N": 0.5}, extensions=["carbon_tax"])


@pytest.mark.slow
def test_a_rule_on_a_freed_parameter_restricts_the_plan_and_not_the_data():
    """The data's N of 30 days exceeds the first two M. The best N is its lower bound."""
    periods = pd.DataFrame({"M": [0.01, 0.05, 0.2]})
    rows = sweep(EXAMPLE1, periods, extensions=[free("N", 0.02, 1)])
    assert list(rows.status) == ["infeasible", "optimal", "optimal"]
    for M, profit in zip(periods.M[1:], rows.profit[1:], strict=True):
        plant = dict(EXAMPLE1) | {"M": M, "N": 0.02}
        assert profit == approx(best_profit(plant, papers_rates(plant), (0.2, 0.5)), rel=1e-9)


@pytest.mark.slow
def test_the_command_takes_such_data_and_runs_it_again():
    Path("own.py").write_text("def extend(m):\n    m.rule.credit_periods.deactivate()\n")
    first = invoke("run", EXAMPLE1_FILE, "--with", "own.py", "--set", "N=0.5", "--json")
    (saved,) = Path("runs").glob("*/parameters.dat")
    again = invoke("run", saved, "--with", "own.py", "--json")
    assert json.loads(again.stdout)["profit"] == json.loads(first.stdout)["profit"]
    assert invoke("run", saved).exit_code == 2


@pytest.mark.slow
def test_workers_know_which_rules_are_lifted():
    rows = sweep(EXAMPLE1, pd.DataFrame({"N": [0.1, 0.5]}), extensions=[long_credit], workers=2)
    assert set(rows.status) == {"optimal"}
