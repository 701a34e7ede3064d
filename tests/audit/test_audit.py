"""The audit catches a fault of the transformation, which it shares no formula with."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from own_file import file_with
from plants import EXAMPLE1, example_for
from pytest import approx
from solved import solved

from formulation import build_model, solve, sweep
from formulation.audit import audit
from formulation.calculus.flows import Flow
from formulation.cases import Case
from formulation.stocks.limits import Limits


@pytest.fixture
def wrong_areas(monkeypatch):
    integral = Flow.integral
    monkeypatch.setattr(Flow, "integral", lambda flow, f: 1.00001 * integral(flow, f))


@pytest.mark.parametrize("name", ["weibull_decay", "shortages", "rework"])
@pytest.mark.slow
def test_a_sound_plan_passes(name):
    assert solved(example_for(name), name).audit_error == approx(0, abs=1e-8)


def test_a_wrong_objective_is_not_called_optimal(wrong_areas):
    result = solve(EXAMPLE1)
    assert (result.status, result.profit) == ("failed", None)
    assert "fails its audit" in result.message
    assert "its objective is 18320.56" in result.message


@pytest.mark.slow
def test_a_wrong_level_breaks_the_balance(monkeypatch):
    monkeypatch.setattr("formulation.calculus.flows.F1", lambda a, x: x)  # it forgets the decay
    assert "it breaks stock_balance" in solve(EXAMPLE1).message


@pytest.mark.slow
def test_a_negative_stock_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(Limits, "of_stocks", lambda limits: [])
    pause = file_with("c.supply.expr *= pyo.Expr_if(pyo.inequality(0.01, t, 0.05), 0, 1)")
    assert "c.rising falls to -52" in solve(EXAMPLE1, extensions=[pause]).message


@pytest.mark.slow
def test_a_sweep_audits_all_its_rows_once_one_fails(wrong_areas):
    table = sweep(EXAMPLE1, pd.DataFrame({"S": [400, 450, 500, 550, 600]}))
    assert set(table.status) == {"failed"}
    assert table.profit.isna().all()


def test_a_level_near_zero_is_judged_by_what_flows_through_it():
    """With G just above D, each side of Eq. (8) is far smaller than its terms."""
    m = build_model(EXAMPLE1.replace(P=2000.0000001, theta_f=0, **{"lambda": 0}), 1)

    def audited(T):
        m.t1.value, m.T.value = 1, T
        return audit(Case.unsplit(m), pyo.value, m.profit())

    assert not audited(1 + 1e-10).fault
    assert "it breaks stock_balance" in audited(1 + 1e-4).fault
