"""The built-in extensions, against independent optima and against brute force."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from extended import DECISIONS, best_profits, plants_for
from plants import EXAMPLE1, FOR_PLANT, FOR_RETAILER, RETAILER, example_for, values_for
from pytest import approx
from solved import solved

from formulation import InputError, ModelError, build_model, solve, sweep
from formulation.inputs.declarations import BUILT_IN

pytestmark = pytest.mark.usefixtures("shared_baseline")

# For Example 1, by quadrature and a global search, to the digits given.
OPTIMA = {
    "pricing": {"s": "35.0892", "t1": "0.260948", "profit": "20848.533"},
    "isoelastic_pricing": {"s": "29.9077", "t1": "0.319101", "profit": "18321.066"},
    "green_investment": {"green_spend": "554.06", "t1": "0.304408", "profit": "18778.200"},
    "preservation": {"preservation_spend": "157.81", "t1": "0.354729", "profit": "18524.206"},
    "quality_investment": {"lambda": "0.01304", "t1": "0.306668", "profit": "19121.327"},
    "setup_investment": {"S": "123.724", "t1": "0.262808", "profit": "18593.133"},
    "carbon_tax": {"t1": "0.317043", "profit": "17820.564"},
    "carbon_cap": {"t1": "0.372554", "profit": "21478.971"},
    "carbon_offset": {"emissions": "3800.000", "t1": "0.295804", "profit": "21612.887"},
    "buyer": {"shipments": "8", "t1": "0.32088", "profit": "17609.041801"},
    "quantity_discount": {"q_m": "2500.000", "t1": "0.496287", "profit": "18321.666732"},
}
WITH_CASES = ("quantity_discount", "buyer")  # which have brute-force tests of their own
JOINT = ("pricing", "green_investment", "preservation")


def example(*names):
    files = map(example_for, sorted(names))
    return {symbol: value for file in files for symbol, value in file.items()}


def as_printed(result, expected):
    found = vars(result) | dict(result.decisions)
    return {
        name: f"{found[name]:.{len(text.partition('.')[2])}f}" for name, text in expected.items()
    }


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.slow
def test_the_optimum_of_each_example(name):
    result = solved(example_for(name), name)
    assert as_printed(result, OPTIMA[name]) == OPTIMA[name]
    assert sum(result.profit_terms.values()) == approx(result.profit, rel=1e-12)
    assert sum(result.emission_terms.values()) == approx(result.emissions, rel=1e-12)
    quota_sold = example(name)["omega"] - 500
    assert result.gain == approx(result.profit - (18320.5638737 + quota_sold), abs=1e-6)


@pytest.mark.parametrize("order", list(permutations(JOINT))[::2])
@pytest.mark.slow
def test_pricing_green_investment_and_preservation_in_any_order(order):
    expected = {
        "s": "34.8748",
        "green_spend": "416.74",
        "preservation_spend": "151.25",
        "profit": "21275.317",
    }
    assert as_printed(solve(example(*JOINT), extensions=order), expected) == expected


@pytest.mark.parametrize(
    ("model", "built_in"),
    [
        (
            "plant",
            [*JOINT, "isoelastic_pricing", "carbon_tax", "carbon_cap", "expiry", "weibull_decay"],
        ),
        (
            "retailer",
            ["power_demand", "discounting", "shortages", "quantity_discount", *FOR_RETAILER],
        ),
        ("plant", [name for name in BUILT_IN if name not in FOR_RETAILER]),
        ("retailer", [name for name in BUILT_IN if name not in FOR_PLANT]),
    ],
)
@pytest.mark.slow
def test_every_pair_gives_one_model_in_either_order_or_is_refused(model, built_in):
    base, region = (EXAMPLE1, 1) if model == "plant" else (RETAILER, None)

    def stated(names):
        m = build_model(dict(base) | values_for(*names), region, extensions=names, model=model)
        for v in m.component_data_objects(pyo.Var):
            v.set_value(v.value if v.fixed else 0.1 + len(v.name) / 100)
        m.T.set_value(0.2)
        rows = {c.name: pyo.value(c.body) for c in m.component_data_objects(pyo.Constraint)}
        return rows | {"profit": m.profit(), "emissions": m.emissions()}

    clashes = [{"power_demand", "shortages"}, {"ending_stock", "shortages"}]
    clashes += [{"power_demand", "buyer"}, {"discounting", "buyer"}]
    policies = {"carbon_tax", "carbon_cap", "carbon_offset"}
    varying = {"expiry", "fresh_period", "weibull_decay", "shortages", "rework", "wearing_process"}
    varying |= {"stock_dependent_demand", "trending_demand"}
    for pair in combinations(built_in, 2):
        if {*pair} < policies or {*pair} == {"pricing", "isoelastic_pricing"}:
            for first, second in (pair, pair[::-1]):
                with pytest.raises(ModelError, match=f"{first} and {second} conflict"):
                    stated([first, second])
        elif "buyer" in pair and not varying.isdisjoint(pair):
            for names in (pair, pair[::-1]):
                with pytest.raises(ModelError, match="buyer needs constant rates"):
                    stated(names)
        elif {*pair} in clashes:
            for names in (pair, pair[::-1]):
                with pytest.raises(ModelError, match=r"conflicts with .* Leave one of them out"):
                    stated(names)
        else:
            assert stated(pair) == approx(stated(pair[::-1]), rel=1e-14)


@pytest.mark.parametrize("name", [name for name in OPTIMA if name not in WITH_CASES])
@pytest.mark.slow
def test_random_plants_against_brute_force(name):
    plants = plants_for(name, count=48 if name in DECISIONS else 7, seed=0)
    expected = best_profits(name, plants)
    rows = sweep(example(name), plants, extensions=[name])
    has_plan = np.isfinite(expected)
    assert list(rows.status) == ["optimal" if each else "infeasible" for each in has_plan]
    assert (abs(rows.profit - expected) <= 1e-10 * plants.s * plants.D)[has_plan].all()
    if name in DECISIONS:
        assert set(rows.region) == set(range(1, 8))

    two_peaks = 3  # a single run searches in another way than a sweep
    alone = solve(example(name) | plants.iloc[two_peaks].to_dict(), extensions=[name])
    assert (alone.profit or -np.inf) == approx(expected[two_peaks], rel=1e-9)


def test_the_price_of_a_carbon_cap():
    result = solved(example_for("carbon_cap"), "carbon_cap")
    assert result.shadow_prices["carbon_cap"] == approx(2.40275, abs=5e-6)


def test_a_cap_that_cannot_be_met():
    result = solved(EXAMPLE1, "carbon_cap")
    (conflict,) = result.conflicts
    assert (result.status, conflict.constraint, conflict.limit) == ("infeasible", "carbon_cap", 500)
    assert (conflict.reachable, conflict.shortfall) == approx((3552.886, 3052.886), abs=5e-4)


@pytest.mark.slow
def test_no_gain_is_claimed_over_a_plant_off_the_demand_curve():
    result = solve(example("pricing") | {"demand_intercept": 6000}, extensions=["pricing"])
    assert (result.status, result.gain) == ("optimal", None)


@pytest.mark.slow
def test_inelastic_demand_has_no_best_price():
    p = example("isoelastic_pricing") | {"demand_elasticity": 0.5, "demand_scale": 11000}
    assert solve(p, extensions=["isoelastic_pricing"]).status == "no_finite_optimum"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stock_dependent_demand", "trending_demand"])
def test_a_demand_that_stays_at_any_price_has_no_best_price(name):
    names = ["isoelastic_pricing", name]
    plants = pd.DataFrame({"M": [0.1, 0.5, 2, 2], "N": [0.05, 0.1, 0.5, 1.9]})
    rows = sweep(example(*names), plants, extensions=names)
    assert set(rows.status) == {"no_finite_optimum"}
    assert rows.message.str.contains("D shrinks|s grows").all()


@pytest.mark.slow
def test_a_run_repeats_to_the_last_digit():
    first = solved(example_for("pricing"), "pricing")
    second = solve(example_for("pricing"), extensions=["pricing"])
    assert first == second


def test_the_closed_form_refuses_a_changed_model():
    with pytest.raises(InputError, match="only the published model, which carbon_tax would change"):
        solve(EXAMPLE1, solver="closed-form", extensions=["carbon_tax"])
