"""The objective over one or two decisions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from command import invoke
from oracle import simulate
from plants import EXAMPLE1, EXAMPLE1_FILE
from pytest import approx
from textbook import PRICED, limited, priced_profit

from formulation import InputError, plots
from formulation.studies import surface

PRICING = {"model": "retailer", "extensions": ["pricing"]}


def test_the_demand_follows_the_price_and_what_is_infeasible_is_left_out():
    given = {"ranges": {"s": (30, 70)}, "points": 12, "model": "retailer"}
    rows = surface(PRICED, "T", "s", extensions=["pricing", limited], **given)
    demand = 2400 - 40 * rows["s"]
    is_plan = (demand > 0) & (demand * rows["T"] <= 300)
    assert 0 < is_plan.sum() < len(rows)
    expected = priced_profit(rows["T"], rows["s"]).where(is_plan)
    assert rows["profit"].to_numpy() == approx(expected.to_numpy(), nan_ok=True)
    assert set(plots.surface_figures(rows)) == {"surface", "contours"}


@pytest.mark.slow
def test_the_other_decision_is_held_or_chosen_afresh():
    held, afresh = (surface(PRICED, "s", points=3, afresh=x, **PRICING) for x in (False, True))
    s, T = held["s"].to_numpy(), held.attrs["optimum"]["T"]
    s, is_plan = s[:2], held["profit"].notna()
    assert list(is_plan) == [True, True, False]
    assert (held.attrs["held"], afresh.attrs["held"]) == (["T"], [])
    assert held["profit"][:2].to_numpy() == approx(priced_profit(T, s))
    best_T = np.sqrt(500 / (3 * (2400 - 40 * s)))
    assert afresh["profit"][:2].to_numpy() == approx(priced_profit(best_T, s))


def test_the_plants_curve_crosses_its_regions():
    done = invoke("surface", EXAMPLE1_FILE, "t1=0.02:0.5", "--points", 9, "--output", "curve.csv")
    rows = pd.read_csv("curve.csv")
    assert done.exit_code == 0
    assert set(rows["region"]) == {1, 2, 4, 7}
    assert list(rows["profit"]) == approx([simulate(EXAMPLE1, t1).profit for t1 in rows["t1"]])
    assert len(list(Path("runs").glob("*/curve.p*"))) == 2


def test_an_integer_is_an_axis_or_is_held():
    def formulate(m):
        m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 6))
        m.x = pyo.Var(bounds=(0, 9))
        m.cost = pyo.Objective(expr=(m.n - 3.2) ** 2 + (m.x - m.n) ** 2)

    for names in (("n", "x"), ("x",)):
        rows = surface({}, *names, points=4, model=formulate)
        n = rows.get("n", 3)
        assert rows["objective"].to_numpy() == approx((n - 3.2) ** 2 + (rows["x"] - n) ** 2)
        assert len(rows) == 4 * (6 if "n" in names else 1)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (("t1", "T"), "do not let t1 and T move freely"),
        (("T", "T"), "two different"),
        (("M",), "parameter"),
    ],
)
@pytest.mark.slow
def test_bad_input(names, message):
    with pytest.raises(InputError, match=message):
        surface(EXAMPLE1, *names)
