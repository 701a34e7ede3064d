"""The retailer: its reference optima, its limit of the plant, and what the commands say of it."""

import json
import re
import shlex
from math import sqrt
from pathlib import Path

import pandas as pd
import pytest
from command import invoke
from marks import slow_except
from own_file import file_with
from plants import (
    EXAMPLE1,
    FOR_PLANT,
    FOR_RETAILER,
    RETAILER,
    RETAILER_FILE,
    read_table,
    values_for,
)
from pytest import approx

from formulation import InputError, ModelError, certify, paper_parameters, plots, solve, sweep
from formulation.inputs.declarations import BUILT_IN
from formulation.models import retailer

ROWS = read_table("stocks.csv")
SHORT = {"backorder_cost": 8, "lost_sale_cost": 5}
OF_THE_PLANT = r"(?i)\bt1\b|q_m|produc(tion|ing)|material|defect|setup|region|\bplant"


def solved(*extensions, **changes):
    return solve(dict(RETAILER) | changes, extensions=extensions, model="retailer")


def numbers(text):
    return {name: float(value) for name, value in (each.split("=") for each in text.split())}


@pytest.mark.parametrize("number", slow_except(range(len(ROWS)), 0, 2, 3, 8, 10, 12, 16, 18))
@pytest.mark.slow_after_first
def test_the_reference_optima(number):
    row = ROWS[number]
    base = RETAILER if row["model"] == "retailer" else EXAMPLE1
    values = dict(base) | numbers(row["set"])
    result = solve(values, extensions=row["with"].split(), model=row["model"])
    assert result.profit == approx(float(row["profit"]), rel=1e-9)
    assert result.T == approx(float(row["T"]), rel=1e-5)
    assert result.quantities["lot_size"] == approx(float(row["lot_size"]), rel=1e-4)
    assert result.emissions == approx(float(row["emissions"]), rel=1e-4)
    for name, value in numbers(row["decisions"]).items():
        assert {**result.decisions, **result.quantities}[name] == approx(value, rel=1e-3)
    assert sum(result.profit_terms.values()) == approx(result.profit, rel=1e-12)
    assert "adjustments" not in result.profit_terms
    assert result.local_optima == ()


@pytest.mark.slow
def test_a_waiting_share_of_ones_own():
    result = solved("shortages", file_with("c.waiting_share = 1 / (1 + 2 * (m.T - t))"), **SHORT)
    assert (result.T, result.profit) == (approx(0.284410, rel=1e-5), approx(12754.5440, rel=1e-8))


def test_three_numbers_give_the_eoq_and_its_proof():
    result = solve({"D": 1300, "S": 8, "h1": 0.225}, model="retailer")
    assert result.quantities["lot_size"] == approx(sqrt(2 * 8 * 1300 / 0.225), rel=1e-9)
    assert result.parameters.left_out == ("decay", "payment", "carbon", "prices")
    assert certify(result, model="retailer")[1].proved


SHARED = [name for name in BUILT_IN if name not in (*FOR_PLANT, *FOR_RETAILER)]


@pytest.mark.parametrize("name", SHARED)
@pytest.mark.slow
def test_the_plant_tends_to_the_retailer_as_it_gets_faster(name):
    """The plant buys the goods as its material, of which it holds next to none."""
    same = dict(RETAILER) | {"I_c": 0, "I_e": 0} | values_for(name)
    same |= {
        "pricing": {"demand_intercept": 2400, "demand_slope": 40},
        "carbon_cap": {"omega": 2450},
        "carbon_offset": {"omega": 2450},
        "quantity_discount": {"discount_quantity": 400},
    }.get(name, {})
    plant = dict.fromkeys(EXAMPLE1, 0) | same | {"P": 1e12, "r": 1, "c_m": same["c"], "c": 0}
    ours = solve(same, extensions=[name], model="retailer")
    theirs = solve(plant, extensions=[name])
    assert ours.status == "optimal"
    assert (ours.profit, ours.T) == (approx(theirs.profit, rel=1e-8), approx(theirs.T, rel=1e-5))


@pytest.mark.parametrize(
    ("extension", "changes", "cause"),
    [
        ("pricing", {"demand_intercept": 1000, "demand_slope": 45}, "D shrinks"),
        ("shortages", {"backorder_cost": 8, "impatience": 2, "s": 15}, "stockout_ratio and T grow"),
    ],
)
@pytest.mark.slow
def test_a_shop_that_does_best_by_closing_has_no_finite_optimum(extension, changes, cause):
    """It would then earn 750 by selling its quota, and every open shop earns less."""
    result = solved(extension, **changes)
    assert result.status == "no_finite_optimum"
    assert cause in result.message


def test_an_extension_for_the_other_model_is_refused_with_the_cause():
    for name in FOR_PLANT:
        with pytest.raises(InputError, match=f"{name} is about production"):
            solved(name)
    for name in FOR_RETAILER:
        with pytest.raises(InputError, match=f"{name} is about an order .* --model retailer"):
            solve(EXAMPLE1, extensions=[name])
    listed = " ".join(invoke("extensions").stdout.split())
    for entry in ("rework (plant)", "ending_stock (retailer)", "pricing (plant and retailer)"):
        assert entry in listed


def test_its_data_is_checked_as_the_plants_is():
    assert "add --model retailer" in " ".join(invoke("run", RETAILER_FILE).output.split())
    with pytest.raises(InputError, match=r"alpha \+ beta \+ gamma must be 1"):
        solved(alpha=0.5)
    with pytest.raises(InputError, match="unknown parameter 'P'"):
        solved(P=5000)
    with pytest.raises(InputError, match=r"Give S_hat, c_hat, h1_hat, p_c, omega in"):
        solve({"D": 1, "S": 1, "h1": 1}, extensions=["carbon_tax"], model="retailer")
    with pytest.raises(InputError, match="the paper has no parameter Q"):
        paper_parameters("D Q")
    rows = sweep(RETAILER, pd.DataFrame({"alpha": [0.6]}), model="retailer")
    assert rows.profit.item() == approx(solved(alpha=0.6, beta=0.15, gamma=0.25).profit, rel=1e-12)


@pytest.mark.slow
def test_a_copy_of_its_file_is_the_same_model_and_takes_an_edit():
    source = Path(retailer.__file__).read_text()
    Path("mine.py").write_text(source.replace("Expression(expr=m.S,", "Expression(expr=2 * m.S,"))
    values = dict(RETAILER) | SHORT
    mine = solve(values, extensions=["shortages"], model="mine.py")
    theirs = solved("shortages", S=2 * RETAILER["S"], **SHORT)
    assert mine.profit_terms == approx(theirs.profit_terms, rel=1e-9)
    assert mine.warnings == ()


def test_its_report_pictures_and_appendix_have_nothing_of_the_plant():
    options = RETAILER_FILE, "--model", "retailer", "--with", "shortages"
    options += "--set", "backorder_cost=8"
    report = invoke("run", *options).stdout
    invoke("export", *options, "--format", "latex", "--out", "appendix")
    invoke("sweep", *options, "--vary", "S=100:200:2", "--output", "rows.tex")
    texts = [Path(name).read_text() for name in ("appendix/model-appendix.tex", "rows.tex")]
    pictures = plots.run_figures(
        solved("shortages", backorder_cost=8), ["shortages"], model="retailer"
    )
    assert len(pictures["stock"].axes) == 1
    (top,) = pictures["stock"].axes[0].child_axes
    assert re.search(r"t_\{2\}\$ = 0.\d+", " ".join(x.get_text() for x in top.get_xticklabels()))
    for text in (report.partition("\n")[2].partition("Saved in")[0], *texts):
        assert not re.search(OF_THE_PLANT, text)
    assert "units in one order" in report


def test_its_run_folder_runs_again(monkeypatch):
    first = json.loads(invoke("run", RETAILER_FILE, "--model", "retailer", "--json").stdout)
    (folder,) = Path("runs").iterdir()
    monkeypatch.chdir(folder)
    _, *arguments = shlex.split(Path("rerun.txt").read_text(), comments=True)
    assert json.loads(invoke(*arguments, "--json").stdout)["profit"] == first["profit"]


@pytest.mark.parametrize("name", ["discounting", "two_warehouses", "power_demand"])
@pytest.mark.slow
def test_a_long_sweep_gives_what_single_runs_do(name):
    table = pd.DataFrame({"S": range(40, 640, 10)})
    rows = sweep(dict(RETAILER) | values_for(name), table, extensions=[name], model="retailer")
    for i in (0, 59):
        alone = solved(name, S=table.S[i], **values_for(name))
        assert rows.profit[i] == approx(alone.profit, rel=1e-8)


@pytest.mark.slow
def test_discounting_at_a_rate_of_zero_is_the_model_without_interest():
    expected = solved("shortages", I_c=0, I_e=0, **SHORT).profit
    assert solved("shortages", "discounting", discount_rate=0, **SHORT).profit == approx(expected)


def test_discounting_refuses_a_term_that_has_no_one_time():
    line = "m.cost.mine = pyo.Expression(expr=m.goods_held * c.integral(c.demand))"
    with pytest.raises(ModelError, match="multiplies two integrals"):
        solved("discounting", file_with(line), discount_rate=0.1)


@pytest.mark.slow
def test_two_equal_warehouses_are_one_under_a_power_demand():
    power = {"D": 400, "stock_elasticity": 0.15}
    same = {"own_capacity": 120, "rented_holding_cost": 3, "rented_decay": 0.15}
    result = solved("power_demand", "two_warehouses", **power, **same)
    assert result.profit == approx(10379.9695095, rel=1e-8)
