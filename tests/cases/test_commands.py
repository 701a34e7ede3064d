"""Sweeps, studies, pictures and reports of models with cases."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from command import invoke
from piecewise import pallets, plan_where, truck
from plants import EXAMPLE1, EXAMPLE1_FILE, example_for, random_plant
from pytest import approx

from formulation import grid, parameter, solve, sweep
from formulation.studies import elasticities, frontier

pytestmark = pytest.mark.usefixtures("shared_baseline")

PALLETS = """
import pyomo.environ as pyo

def extend(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 5))
    m.pallets = pyo.Constraint(expr=m.q_m == 450 * m.n)
    m.turns = pyo.Expression(expr=m.D / m.peak_stock, doc="Stock turns [1/time]")
"""


def test_the_report_and_the_json():
    Path("pallets.py").write_text(PALLETS)
    shown = " ".join(invoke("run", EXAMPLE1_FILE, "--with", "pallets.py").stdout.split())
    assert "Optimal plan in region 1, where n = 4" in shown
    assert "n = 3 1 0.268912 0.632861 18,277.2" in shown
    assert "Shadow prices hold within this case" in shown
    assert "turns 2.04933 1/time stock turns" in shown
    (saved,) = Path("runs").glob("*/result.json")
    document, plan = json.loads(saved.read_text()), plan_where("q_m", 1800)
    assert '"n": 4\n' in saved.read_text()
    assert [each["case"] for each in document["cases"]][:2] == ["n = 4", "n = 3"]
    assert document["warnings"] == []
    assert document["quantities"] == approx(
        {"lot_size": 5000 * plan.t1, "peak_stock": plan.peak_stock, "turns": 2000 / plan.peak_stock}
    )


@pytest.mark.slow
def test_a_sweep_of_whole_numbers():
    Path("pallets.py").write_text(PALLETS)
    Path("rows.csv").write_text("S\n-1\n100\n500\n3000\n")
    done = invoke("sweep", EXAMPLE1_FILE, "rows.csv", "--with", "pallets.py", "--output", "out.csv")
    table = pd.read_csv("out.csv", dtype=str, keep_default_na=False)
    assert list(table.loc[:, "region":"t1"]) == ["region", "case", "t1"]
    assert list(table["n"]) == ["", "3", "4", "5"]
    assert list(table["case"]) == ["", "n = 3", "n = 4", "n = 5"]
    assert "Scenario 4: n = 5 is at its upper bound" in done.stdout


@pytest.mark.slow
def test_each_row_of_a_long_sweep_is_its_single_run():
    """The quick search serves 60 rows, whose discounts begin on either side of the best order."""
    base = example_for("quantity_discount")
    plants = pd.DataFrame([dict(random_plant(seed)) for seed in range(60)])
    plants["discount_quantity"] = np.geomspace(200, 20_000, 60)
    table = sweep(base, plants, extensions=["quantity_discount"], workers=1)
    assert table["case"].nunique() == 2
    for row in range(0, 60, 6):
        single = solve(base.replace(**plants.iloc[row]), extensions=["quantity_discount"])
        assert (table["case"][row], table["profit"][row]) == (single.case, approx(single.profit))


@pytest.mark.slow
def test_a_case_that_only_other_data_allows():
    """The base plant's limit rules the dear case out, and the second row's does not."""

    @parameter("longest", default=0.4)
    def limited(m):
        m.limit = pyo.Constraint(expr=m.T <= m.longest)
        m.spending.extra = pyo.Expression(expr=pyo.Expr_if(m.T > 0.5, 10, 0))

    table = sweep(EXAMPLE1, grid({"longest": [0.4, 2]}), extensions=[limited])
    assert list(table["profit"]) == approx([plan_where("T", 0.4).profit, 18310.5638737], rel=1e-10)


@pytest.mark.slow
def test_elasticities_hold_within_the_case():
    table = elasticities(EXAMPLE1, ["S"], extensions=[truck])
    assert table["derivative"].item() == approx(-1 / plan_where("q_m", 1400).T, rel=1e-8)


@pytest.mark.slow
def test_the_frontier_of_whole_numbers():
    plans = frontier(EXAMPLE1, 8, extensions=[pallets])
    assert list(plans["n"]) == [4, 5, 6, 7, 8, 9, 10]
    assert list(plans["emissions"]) == approx(
        [plan_where("q_m", 450 * n).emissions for n in plans["n"]]
    )


@pytest.mark.parametrize("command", ["run", "sensitivity", "frontier"])
@pytest.mark.slow
def test_pictures(command):
    Path("pallets.py").write_text(PALLETS)
    done = invoke(command, EXAMPLE1_FILE, "--with", "pallets.py", "--plot")
    assert done.exit_code == 0
    assert list(Path("runs").glob("*/*.png"))
