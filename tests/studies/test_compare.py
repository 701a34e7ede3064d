"""Variants side by side, from one data file."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
from command import invoke
from pytest import approx
from textbook import EOQ, PRICED, cost, limited

from formulation import InputError, fix, free, load, solve
from formulation.studies import compare, ties

LEAST = (2 * 250 * 3000) ** 0.5
RETAILER = "plant.dat", "--model", "retailer"


@pytest.fixture(autouse=True)
def one_data_file(elsewhere):
    values = PRICED | {"setup_reduction_cost": 400}
    Path("plant.dat").write_text("".join(f"param {k} := {x};\n" for k, x in values.items()))


@pytest.mark.slow
def test_a_variant_can_extend_set_fix_and_free():
    variants = {
        "base": [],
        "priced": ["pricing"],
        "dear": [{"S": "x4"}],
        "yearly": [fix("T", 1)],
        "cheap": [free("S", 62.5, 300)],
    }
    rows = compare(load("plant.dat", model="retailer"), variants, model="retailer")
    rows = rows.set_index("variant")
    costs = {"base": LEAST, "dear": 2 * LEAST, "yearly": cost(1, **EOQ), "cheap": LEAST / 2}
    assert {label: 15_000 - rows["profit"][label] for label in costs} == approx(costs)
    assert rows["T_percent"]["dear"] == approx(100)
    assert rows["S"].tolist() == approx([250, 250, 1000, 250, 62.5])
    assert rows["s_percent"]["priced"] == approx(100 * (rows["s"]["priced"] / 35 - 1))


def test_two_variants_cross_and_two_part():
    variants = {"monthly": [fix("T", 0.1)], "yearly": [fix("T", 1)]}
    crossing = ties(EOQ, variants, {"S": [10, 500]}, model="retailer")
    assert crossing.to_numpy().tolist() == [
        ["S", approx(150, rel=5e-7), "monthly and yearly", "monthly", "yearly"]
    ]
    variants = {"free": [], "limited": [limited]}
    [parting] = ties(EOQ, variants, {"S": [10, 500]}, model="retailer").to_dict("records")
    assert parting["value"] == approx(135, rel=5e-7)
    assert (parting["better_below"], parting["better_above"]) == ("", "free")


def test_the_command_runs_again_with_its_files_and_keeps_labels_as_text(monkeypatch):
    Path("more.py").write_text(
        "from formulation import parameter\n"
        "@parameter('fee')\n"
        "def extend(m):\n"
        "    m.cost.ordering.expr += m.fee\n"
    )
    variants = "--variant", "$a_1 & b$=", "--variant", "fee=more.py+set:fee=7.5e+2+fix:T=0.5"
    done = invoke("compare", *RETAILER, *variants, "--plot", "--output", "t.tex")
    assert done.exit_code == 0, done.output
    assert "demand_intercept, demand_slope (for pricing)" in done.stderr
    assert r"\$a\_1 \& b\$ &" in Path("t.tex").read_text()
    monkeypatch.chdir(next(Path("runs").iterdir()))
    rows = pd.read_csv("compare.csv")
    assert list(15_000 - rows["profit"]) == approx([LEAST, cost(0.5, 1000, 1000, 3)])
    assert not {"region", "t1", "q_m"} & set(rows)
    assert Path("compare.png").exists()

    invoke(*shlex.split(Path("rerun.txt").read_text(), comments=True)[1:])
    assert next(Path("runs").glob("*/compare.csv")).read_text() == Path("compare.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["a"], "write LABEL=EXT+EXT"),
        (["a=pricng"], "Did you mean pricing?"),
        (["a=", "--variant", "a=pricing"], "another variant a"),
        (["a=set:demand_slope=3"], "variant a: 'demand_slope' belongs to the extension pricing"),
        (["a=shortages"], "variant a: no value for backorder_cost"),
        (["a=fix:s=3"], "variant a: --fix s=3: s is a parameter here"),
        (["a=", "--set", "impatience=1"], "belongs to the extension shortages"),
    ],
)
def test_bad_input(options, message):
    done = invoke("compare", *RETAILER, "--variant", *options)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


@pytest.mark.slow
def test_only_a_data_file_may_have_a_parameter_that_is_not_in_use():
    run = invoke("run", *RETAILER, "--with", "pricing")
    assert run.exit_code == 0
    assert "setup_reduction_cost (for setup_investment)" in run.stderr
    Path("rows.csv").write_text("setup_reduction_cost\n1\n")
    assert invoke("sweep", "plant.dat", "rows.csv", "--model", "retailer").exit_code == 2

    loaded = load("plant.dat", model="retailer")
    with pytest.warns(UserWarning, match="for setup_investment"):
        assert "s" in solve(loaded, model="retailer", extensions=["pricing"]).decisions
    with pytest.raises(InputError, match="belongs to the extension setup_investment"):
        typed = loaded.replace(setup_reduction_cost=1)
        solve(typed, model="retailer", extensions=["pricing"])

    Path("plant.dat").write_text(Path("plant.dat").read_text().replace("slope", "slop"))
    assert "unknown parameter 'demand_slop'" in invoke("run", *RETAILER).stderr
