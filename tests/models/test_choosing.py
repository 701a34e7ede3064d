"""Copies that each choose an integer or a branch, against separate runs and full enumeration."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from marks import slow
from plants import RETAILER, example_for
from pytest import approx
from several import summed

from formulation import InputError, parameter, solve, studies, sweep
from formulation.cases import discrete
from formulation.solvers.ipopt import choosing

DISCOUNT = {"discount": 0.02, "discount_quantity": 400}
SHOPS = [{"D": demand} for demand in range(700, 1400, 100)]  # 128 combinations


def products(count, seed):
    draws = np.random.default_rng(seed).uniform([1200, 200, 1], [2400, 1500, 6], (count, 3))
    return pd.DataFrame(draws, columns=["D", "S", "h1"])


def shops(rows=SHOPS, **options):
    return summed(rows, "quantity_discount", model="retailer", **options)


@pytest.mark.parametrize("name", [slow("quantity_discount"), slow("buyer")])
def test_ten_plants_equal_the_separate_runs(name):
    rows, data = products(10, seed=1), example_for(name)
    apart = sweep(data, rows, extensions=[name])
    assert apart.case.nunique() > 1
    result = solve(dict(data), model=summed(rows, name))
    assert [row["profit"] for row in result.copies] == approx(list(apart.profit), rel=1e-9)


def test_a_common_cycle_against_a_grid():
    @parameter("cycle")
    def held(m):
        m.held = pyo.Constraint(expr=m.T == m.cycle)

    data = dict(RETAILER) | DISCOUNT
    breaks = np.outer([400 / row["D"] for row in SHOPS], np.linspace(0.95, 1, 11)).ravel()
    cycles = [*np.linspace(0.2, 0.7, 26), *breaks]
    table = pd.DataFrame([row | {"cycle": T} for row in SHOPS for T in cycles])
    extensions = ["quantity_discount", held]
    rows = sweep(data | {"cycle": 1}, table, extensions=extensions, model="retailer", workers=1)
    on_grid = rows.profit.to_numpy().reshape(len(SHOPS), -1).sum(axis=0).max()
    result = solve(data, model=shops(shared=["T"]))
    assert on_grid <= result.profit < on_grid * (1 + 1e-4)
    assert ">=" in result.case and " < " in result.case


@pytest.mark.slow
@pytest.mark.parametrize("shared", [(), ["T"]])
@pytest.mark.parametrize(
    ("name", "count", "changes"),
    [
        ("quantity_discount", 4, {}),
        ("buyer", 3, {"max_shipments": 3, "shipment_cost": 200, "shipment_emissions": 100}),
    ],
)
def test_under_a_cap_against_every_combination(name, count, changes, shared, monkeypatch):
    rows, data = products(count, seed=2), dict(example_for(name)) | changes
    cap = 0.985 * sweep(data, rows, extensions=[name]).emissions.sum()
    model = summed(rows, name, cap=cap, shared=shared)
    listed = solve(data, model=model)
    monkeypatch.setattr(discrete, "_FEW_COMBINATIONS", 1)
    chosen = solve(data, model=model)
    assert listed.shadow_prices["cap"] > 0
    assert (chosen.case, chosen.profit) == (listed.case, approx(listed.profit, rel=1e-10))


@pytest.mark.slow
def test_a_cap_that_no_combination_meets():
    result = solve(dict(RETAILER) | DISCOUNT, model=shops(cap=100))
    assert result.status == "infeasible"
    assert [each.constraint for each in result.conflicts] == ["cap"]


@pytest.mark.slow
def test_a_constraint_on_the_integers_alone_is_kept_to():
    def limited(m):
        m.trucks = pyo.Constraint(expr=sum(each.shipments for each in m.item.values()) <= 5)

    data = dict(example_for("buyer")) | {"max_shipments": 8}
    result = solve(data, model=summed([{}, {"D": 1000}], "buyer"), extensions=[limited])
    assert sorted(row["shipments"] for row in result.copies) == [2, 3]


def test_combinations_that_are_left_open_are_no_optimum(monkeypatch):
    monkeypatch.setattr(choosing, "_MAX_ROUNDS", 1)
    result = solve(dict(RETAILER) | DISCOUNT, model=shops(shared=["T"]))
    assert result.status == "failed"
    assert "too many combinations" in result.message


@pytest.mark.slow
def test_the_studies_choose_again_in_each_row():
    data, model = dict(RETAILER) | DISCOUNT, shops(shared=["T"])
    rows = sweep(data, pd.DataFrame({"discount": [0.001, 0.05]}), model=model)
    alone = [solve(data | {"discount": x}, model=model) for x in rows.discount]
    assert list(rows.case) == [each.case for each in alone] and rows.case.nunique() == 2
    assert list(rows.profit) == approx([each.profit for each in alone], rel=1e-12)
    ordering = studies.elasticities(data | {"discount": 0.001}, ["S"], model=model).derivative
    assert ordering.item() == approx(-len(SHOPS) / alone[0].T)
    with pytest.raises(InputError, match="--afresh"):
        studies.surface(data, "T", model=model)
