"""The audit catches a fault of the transformation, which it shares no formula with."""

import pandas as pd
import pytest
from own_file import file_with
from plants import EXAMPLE1, example_for
from pytest import approx
from solved import solved

from formulation import solve, sweep
from formulation.calculus.flows import Flow
from formulation.stocks.limits import Limits


@pytest.fixture
def wrong_areas(monkeypatch):
    integral = Flow.integral
    monkeypatch.setattr(Flow, "integral", lambda flow, f: 1.00001 * integral(flow, f))


@pytest.mark.parametrize("name", ["weibull_decay", "shortages", "rework"])
def test_a_sound_plan_passes(name):
    assert solved(example_for(name), name).audit_error == approx(0, abs=1e-8)


def test_a_wrong_objective_is_not_called_optimal(wrong_areas):
    result = solve(EXAMPLE1)
    assert (result.status, result.profit) == ("failed", None)
    assert "fails its audit" in result.message
    assert "its objective is 18320.56" in result.message


def test_a_wrong_level_breaks_the_balance(monkeypatch):
    monkeypatch.setattr("formulation.calculus.flows.F1", lambda a, x: x)  # it forgets the decay
    assert "it breaks stock_balance" in solve(EXAMPLE1).message


def test_a_negative_stock_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(Limits, "of_stocks", lambda limits: [])
    pause = file_with("c.supply.expr *= pyo.Expr_if(pyo.inequality(0.01, t, 0.05), 0, 1)")
    assert "c.rising falls to -52" in solve(EXAMPLE1, extensions=[pause]).message


def test_a_sweep_audits_all_its_rows_once_one_fails(wrong_areas):
    table = sweep(EXAMPLE1, pd.DataFrame({"S": [400, 450, 500, 550, 600]}))
    assert set(table.status) == {"failed"}
    assert table.profit.isna().all()
