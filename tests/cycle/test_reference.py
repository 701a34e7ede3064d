"""The general cycle against optima that were found without this package."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from plants import CASES, EXAMPLE1, example_for, read_table
from pytest import approx

from formulation import cycle_of, solve, sweep
from formulation.inputs.declarations import BUILT_IN

pytestmark = pytest.mark.usefixtures("shared_baseline")

ROWS = [row for row in read_table("cycles.csv") if set(row["with"].split()) <= BUILT_IN.keys()]
FIRSTS = {row["with"]: row for row in reversed(ROWS) if " " not in row["with"]}


def pairs_in(text):
    return {name: float(value) for name, value in (pair.split("=") for pair in text.split())}


def plant_of(row):
    return CASES[row["base"]].replace(**pairs_in(row["set"]))


def case(row):
    marks = [] if FIRSTS.get(row["with"]) is row else [pytest.mark.slow]
    return pytest.param(row, id=f"{row['base']}-{row['with']}-{row['set']}", marks=marks)


@pytest.mark.parametrize("row", [case(row) for row in ROWS])
@pytest.mark.slow
def test_a_reference_optimum(row):
    result = solve(plant_of(row), extensions=row["with"].split())
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.profit == approx(float(row["profit"]), rel=1e-9)
    assert (result.t1, result.T) == approx((float(row["t1"]), float(row["T"])), rel=1e-5)
    found = {"emissions": result.emissions, **result.decisions, **result.quantities}
    expected = pairs_in(row["also"]) | {"emissions": float(row["emissions"])}
    assert {name: found[name] for name in expected} == approx(expected, rel=1e-3)
    assert (result.numerical_error or 0) < 1e-8


@pytest.mark.parametrize("name", FIRSTS)
def test_each_data_file_is_a_reference_plant(name):
    rows = (row for row in ROWS if row["with"] == name)
    given = dict(example_for(name))
    assert any(given == approx(dict(plant_of(row)), rel=1e-14) for row in rows)


def in_closed_form(m):
    c = cycle_of(m)
    c.material_decay.expr = 1 * m.theta_m + 0.0 * m.r
    c.defective_share.expr = 1 * m.lambda_ + 0.0 * m.r


def numerically(m):
    c = cycle_of(m)
    one = pyo.sin(c.t) ** 2 + pyo.cos(c.t) ** 2
    for rate in (c.demand, c.decay, c.material_decay, c.defective_share):
        rate.expr *= one


@pytest.mark.parametrize(
    "constant_rates", [in_closed_form, pytest.param(numerically, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_constant_rates_give_every_optimum_of_the_paper_s_model(constant_rates):
    optima = pd.DataFrame(read_table("optima.csv")).set_index("scenario").loc[list(CASES)]
    plants = pd.DataFrame([dict(plant) for plant in CASES.values()])
    rows = sweep(EXAMPLE1, plants, extensions=[constant_rates])
    assert len(rows) == 62
    assert set(rows.status) == {"optimal"}
    assert list(rows.region) == list(optima.region.astype(int))
    np.testing.assert_allclose(rows.profit, optima.profit.astype(float), rtol=1e-9)
    for name in ("t1", "T", "q_m", "emissions"):
        np.testing.assert_allclose(rows[name], optima[name].astype(float), rtol=1e-5)
