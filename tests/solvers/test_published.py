"""Both solvers against figures from elsewhere: the paper, the reference cases and textbooks."""

import numpy as np
import pandas as pd
import pytest
from marks import slow
from plants import BARE, CASES, EXAMPLE1, ROOT, SOLVERS, read_table
from pytest import approx

from formulation import load, solve, sweep
from formulation.solvers.closed_form.optimise import optimise

OPTIMA = {row.pop("scenario"): row for row in read_table("optima.csv")}
both_solvers = pytest.mark.parametrize("solver", SOLVERS)
# In the quick tests, IPOPT meets the same figures in a sweep.
ipopt_when_slow = pytest.mark.parametrize("solver", [slow("ipopt"), "closed-form"])


@ipopt_when_slow
@pytest.mark.parametrize("name", CASES)
def test_reference_case(name, solver):
    result, expected = solve(CASES[name], solver=solver), OPTIMA[name]
    assert (result.status, result.region) == ("optimal", int(expected["region"]))
    assert result.profit == approx(float(expected["profit"]), rel=1e-8)
    for figure in ("t1", "T", "q_m", "emissions"):
        assert getattr(result, figure) == approx(float(expected[figure]), rel=1e-6)


def test_ipopt_solves_all_reference_cases_in_one_sweep():
    rows = sweep(EXAMPLE1, pd.DataFrame(map(dict, CASES.values())), workers=1)
    assert list(rows.region) == [int(OPTIMA[name]["region"]) for name in CASES]
    for figure in ("profit", "t1", "T", "q_m", "emissions"):
        expected = [float(OPTIMA[name][figure]) for name in CASES]
        assert list(rows[figure]) == approx(expected, rel=1e-8 if figure == "profit" else 1e-6)


def test_closed_form_solves_all_reference_cases_in_one_call():
    plants = {name: np.array([case[name] for case in CASES.values()]) for name in EXAMPLE1}
    t1, profit = np.transpose([optimise(plants, region) for region in range(1, 8)], (1, 0, 2))
    best = np.nanargmax(profit, axis=0), np.arange(62)
    assert profit[best] == approx([float(OPTIMA[name]["profit"]) for name in CASES], rel=1e-8)
    assert t1[best] == approx([float(OPTIMA[name]["t1"]) for name in CASES], rel=1e-6)


@both_solvers
def test_example_1_region_by_region(solver):
    table = solve(EXAMPLE1, solver=solver).region_table()
    assert list(table.status) == ["optimal"] * 2 + ["empty"] + ["optimal"] * 4
    expected = [18320.564, 17605.551, np.nan, 14938.700, 6748.993, 6748.993, 6748.993]
    assert list(table.profit) == approx(expected, abs=5e-4, nan_ok=True)
    assert list(table.binding[:4]) == ["", "t1 <= M", "", "t1 <= N"]
    assert list(table["T"].loc[[5, 6]]) == approx([30 / 365] * 2, rel=1e-13)  # single points


@ipopt_when_slow
@pytest.mark.parametrize("row", read_table("payment_terms.csv"))
def test_table_2_to_the_printed_digit(row, solver):
    terms = {name: row[name] for name in ("p_c", "alpha", "beta", "gamma")}
    result = solve(EXAMPLE1.replace(**terms), solver=solver)
    for name in row.keys() - terms.keys():
        decimals = len(row[name].partition(".")[2])
        assert f"{getattr(result, name):.{decimals}f}" == row[name]


@both_solvers
@pytest.mark.parametrize(
    ("setup", "holding", "D", "P", "lot", "cost"),
    [  # figures from stockpyl's economic production quantity
        (8, 0.225, 1300, 2000, 513.93285955, 40.47221269),
        slow(4, 0.08, 80, 110, 171.26976772, 3.73679493),
        slow(8, 0.225, 1300, 1700, 626.80849459, 33.18397913),
    ],
)
def test_classic_epq(setup, holding, D, P, lot, cost, solver):
    result = solve(BARE.replace(S=setup, h1=holding, D=D, P=P), solver=solver)
    assert P * result.t1 == approx(lot, abs=1e-8)
    assert 30 * D - result.profit == approx(cost, abs=1e-8)


@pytest.mark.parametrize("name", ["example1", "example1_as_printed"])
def test_example_file_is_its_reference_case(name):
    assert dict(load(ROOT / "data" / f"{name}.dat")) == approx(dict(CASES[name]), rel=1e-15)
