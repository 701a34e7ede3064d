"""Thresholds, against the formulas of the order quantity."""

from pathlib import Path

import pandas as pd
import pytest
from command import invoke
from plants import EXAMPLE1, EXAMPLE1_FILE
from pytest import approx
from scipy.optimize import brentq
from textbook import EOQ, cost, limited

from formulation import fix, solve
from formulation.studies import thresholds

SIX_DIGITS = 5e-7


def found(plant, name, values, *extensions):
    rows = thresholds(plant, name, values, model="retailer", extensions=extensions)
    return list(zip(rows["value"], rows["change"], strict=True))


@pytest.mark.slow
def test_an_investment_starts_to_pay_and_then_a_constraint_binds():
    plant = EOQ | {"setup_reduction_cost": 400}
    assert found(plant, "S", [20, 300], "setup_investment") == [
        (approx(2 * 400**2 / 3000, rel=SIX_DIGITS), "setup_effort leaves its lower bound")
    ]
    assert found(EOQ, "S", [20, 70, 300], limited) == [
        (approx(3 * 300**2 / 2000, rel=SIX_DIGITS), "space starts binding")
    ]


@pytest.mark.slow
def test_the_plan_jumps_to_another_case():
    plant = EOQ | {"c": 20, "s": 35, "discount": 0.01, "discount_quantity": 1000}
    tie = (cost(1, **EOQ) - (2 * 250 * 3000) ** 0.5) / 20_000
    [(value, change)] = found(plant, "discount", [0.001, 0.1], "quantity_discount")
    assert value == approx(tie, rel=SIX_DIGITS)
    assert "from the case output < discount_quantity to output >= discount_quantity" in change


@pytest.mark.slow
def test_plans_end():
    assert found(EOQ, "room", [100, 900], limited, fix("T", 0.5)) == [
        (approx(500, rel=SIX_DIGITS), "from infeasible to optimal")
    ]


def test_a_sweep_of_one_kind_has_none():
    assert found(EOQ, "S", [100, 200]) == []


@pytest.mark.slow
def test_the_command_reports_and_saves_where_the_region_changes():
    done = invoke("sweep", EXAMPLE1_FILE, "--vary", "M=0.2:0.5:4")
    (folder,) = Path("runs").iterdir()
    [(value, change)] = pd.read_csv(folder / "thresholds.csv")[["value", "change"]].to_numpy()
    border = brentq(lambda M: solve({**EXAMPLE1, "M": M}, solver="closed-form").t1 - M, 0.2, 0.5)
    assert (value, change) == (approx(border, rel=SIX_DIGITS), "from region 1 to region 2")
    assert f"at {border:.6g}: from region 1 to region 2" in done.stdout
