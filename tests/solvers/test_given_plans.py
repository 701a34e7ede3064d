"""`--fix` holds a decision, and with all of them held it values the plan."""

import json
import shlex
from pathlib import Path

import pyomo.environ as pyo
import pytest
from command import invoke
from oracle import simulate
from plants import EXAMPLE1, EXAMPLE1_FILE
from pytest import approx
from textbook import EOQ, PRICED, cost, limited, priced_profit

from formulation import InputError, fix, grid, solve, sweep


def test_the_other_decisions_are_optimised_whatever_the_order():
    result = solve(PRICED, model="retailer", extensions=[fix("selling_price", 45), "pricing"])
    T = (2 * 250 / (3 * 600)) ** 0.5
    assert (result.T, result.profit) == approx((T, priced_profit(T, 45)))
    slope = (priced_profit(T, 45.001) - priced_profit(T, 44.999)) / 0.002
    assert result.shadow_prices["s_fixed"] == approx(slope)


@pytest.mark.slow
def test_a_feasible_plan_is_valued():
    plan = simulate(EXAMPLE1, 0.1)
    result = solve(EXAMPLE1, extensions=[fix("t1", 0.1), fix("T", plan.T)])
    assert (result.status, result.region) == ("optimal", 2)
    assert result.profit == approx(plan.profit, rel=1e-9)
    assert "Nothing is left to choose" in result.optimality.message


@pytest.mark.slow
def test_the_papers_rounded_optimum_is_valued_and_is_not_called_optimal():
    run = invoke("run", EXAMPLE1_FILE, "--fix", "t1=0.3170", "--fix", "T=0.7449", "--json")
    shown = json.loads(run.stdout)
    assert (run.exit_code, shown["status"], shown["profit"]) == (3, "infeasible", None)
    assert [each["constraint"] for each in shown["conflicts"]] == ["stock_balance"]
    assert shown["incumbent"]["profit"] == approx(18320.6, rel=3e-4)


def test_each_broken_constraint_and_bound_is_named():
    def short(m):
        m.T.setub(0.4)

    held = [fix("T", 0.5), fix("s", 40)]
    result = solve(PRICED, model="retailer", extensions=["pricing", limited, short, *held])
    found = {each.constraint: (each.limit, each.reachable) for each in result.conflicts}
    assert found == {"space": approx((300, 400)), "T.upper": approx((0.4, 0.5))}
    assert result.incumbent.profit == approx(priced_profit(0.5, 40))


@pytest.mark.slow
def test_a_plan_with_something_left_to_choose_is_not_valued():
    result = solve(PRICED, model="retailer", extensions=["pricing", limited, fix("lot_size", 400)])
    assert (result.status, result.incumbent) == ("infeasible", None)
    assert {each.constraint for each in result.conflicts} == {"space", "lot_size_fixed"}


def test_an_integer_and_a_member_of_an_indexed_variable():
    def formulate(m):
        m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 9))
        m.x = pyo.Var(["a", "b"], bounds=(0, 9))
        m.cost = pyo.Objective(expr=(m.n - 2) ** 2 + (m.x["a"] - m.n) ** 2 + m.x["b"] ** 2)

    result = solve({}, model=formulate, extensions=[fix("n", 5), fix("x[b]", 3)])
    assert result.decisions == approx({"n": 5, "x[a]": 5, "x[b]": 3})
    assert result.objective.value == approx(18)


def test_a_sweep_holds_the_decision_in_every_row():
    rows = sweep(EOQ, grid({"S": [100, 400]}), model="retailer", extensions=[fix("T", "73/365")])
    assert list(rows["profit"]) == approx([-cost(0.2, 1000, S, 3) for S in (100, 400)])


@pytest.mark.slow
def test_the_run_folder_runs_again(monkeypatch):
    first = json.loads(invoke("run", EXAMPLE1_FILE, "--fix", "lot_size=2000", "--json").stdout)
    monkeypatch.chdir(next(Path("runs").iterdir()))
    _, *arguments = shlex.split(Path("rerun.txt").read_text(), comments=True)
    assert json.loads(invoke(*arguments, "--json").stdout)["t1"] == first["t1"] == approx(0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["M=1"], "M is a parameter here, not a decision. Give its value with --set"),
        (["Tt=1"], "Did you mean T?"),
        (["T"], "Write NAME=VALUE"),
        (["T=long"], "--fix T=long"),
        (["T=1", "--fix", "T=2"], "hold the same decision"),
    ],
)
def test_bad_input(options, message):
    run = invoke("run", EXAMPLE1_FILE, "--fix", *options)
    assert (run.exit_code, message in run.stderr) == (2, True)


def test_bad_input_from_python():
    with pytest.raises(InputError):
        fix("T", "nan")
