"""Copies of a model: reference optima, separate runs, brute force, and what the commands say."""

import json
from itertools import product
from math import sqrt

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from command import invoke
from oracle import simulate
from plants import EXAMPLE1, FOR_RETAILER, RETAILER, ROOT, example_for
from pytest import approx
from scipy.optimize import brentq, minimize_scalar
from several import summed

from formulation import (
    Copies,
    ModelError,
    certify,
    export,
    fix,
    free,
    load,
    parameter,
    parameters_from,
    plots,
    regions,
    solve,
    sweep,
)
from formulation.inputs.declarations import BUILT_IN
from formulation.studies import random_plants

GALLERY = ROOT / "data" / "gallery"
PRODUCTS = [{"D": 2000, "S": 500}, {"D": 1200, "S": 800, "theta_f": 0.12}]


def gallery(name, **changes):
    model = GALLERY / f"{name}.py"
    return load(GALLERY / f"{name}.dat", model=model).replace(**changes), model


def solved(name, *extensions, **changes):
    data, model = gallery(name, **changes)
    return solve(data, model=model, extensions=extensions)


def column(result, name):
    return [row[name] for row in result.copies]


@pytest.mark.slow
def test_three_products_under_one_cap():
    result = solved("shared_cap")
    assert result.profit == approx(38696.8097, abs=5e-5)
    assert result.shadow_prices["cap"] == approx(3.99868, abs=5e-6)
    assert column(result, "T") == approx([0.985903, 1.024385, 1.598302], abs=5e-7)
    assert column(result, "D") == [2000, 1200, 600]


@pytest.mark.parametrize(
    ("changeover", "T", "profit"), [(0.06, 0.992421, 33047.2407), (0.01, 0.826124, 33190.1105)]
)
@pytest.mark.slow
def test_three_products_on_one_machine(changeover, T, profit):
    result = solved("one_machine", changeover=changeover)
    assert (result.T, result.profit) == (approx(T, abs=5e-7), approx(profit, abs=5e-5))


@pytest.mark.slow
def test_fuzzy_decay():
    result = solved("fuzzy_decay")
    assert (result.T, result.profit) == (approx(0.690754, abs=5e-7), approx(18071.2094, abs=5e-5))


def test_three_lots_in_one_store():
    """Taha, Operations Research, Example 13.3-3."""
    result = solved("shared_space")
    assert column(result, "lot_size") == approx([6.34, 7.09, 11.57], abs=5e-3)
    assert result.objective.value == approx(13.62, abs=5e-3)


@pytest.mark.slow
def test_joint_replenishment():
    """The example in stockpyl's tests of the EOQ, whose items come in every 1st, 3rd, 1st order."""
    result = solved("joint_orders")
    assert [result.decisions[f"every[{i}]"] for i in (1, 2, 3)] == [1, 3, 1]
    assert result.objective.value == approx(837.8544, abs=5e-5)


@pytest.mark.parametrize(("seed", "count", "step"), [(0, 4, 1), (4, 20, 1), (3, 40, 4)])
@pytest.mark.slow
def test_copies_with_no_coupling_equal_the_separate_runs(seed, count, step):
    """Every fourth random plant has two peaks."""
    plants = random_plants(count, seed)[step - 1 :: step]
    apart = sweep(EXAMPLE1, plants, solver="closed-form")
    result = solve(dict(EXAMPLE1), model=summed(plants))
    assert column(result, "profit") == approx(list(apart.profit), rel=1e-9)
    assert column(result, "T") == approx(list(apart["T"]), rel=1e-6)
    assert column(result, "region") == list(apart.region)


@pytest.mark.parametrize("name", sorted(BUILT_IN))
@pytest.mark.slow
def test_copies_with_an_extension_equal_the_separate_runs(name):
    data, model = example_for(name), "retailer" if name in FOR_RETAILER else "plant"
    data = data.replace(max_shipments=6) if name == "buyer" else data
    rows = [{}, {"h1": 1.1 * data["h1"]}]
    apart = [solve(data.replace(**row), extensions=[name], model=model).profit for row in rows]
    result = solve(dict(data), model=summed(rows, name, model=model))
    assert column(result, "profit") == approx(apart, rel=1e-8), result.message


@pytest.mark.slow
def test_the_cases_of_a_fresh_period_do_not_multiply():
    rows = [{"fresh_time": days / 365} for days in range(10, 250, 20)]
    data = dict(RETAILER) | rows[0]
    apart = sweep(data, pd.DataFrame(rows), extensions=["fresh_period"], model="retailer")
    result = solve(data, model=summed(rows, "fresh_period", model="retailer"))
    assert column(result, "profit") == approx(list(apart.profit), rel=1e-9)


def capped_by_brute_force(plants, share):
    """A cap, and the best profit of two plants under it, from the oracle's curves."""
    grid = np.geomspace(2e-3, 20, 60)
    curves = [[simulate(plant, t1) for t1 in grid] for plant in plants]
    best = sum(max(own, key=lambda plan: plan.profit).emissions for own in curves)
    least = sum(min(plan.emissions for plan in own) for own in curves)
    cap = least + share * (best - least)

    def peaks(loss, values):
        for i in range(1, len(grid) - 1):
            if np.isfinite(values[i]) and values[i] <= min(values[i - 1], values[i + 1]):
                options = {"xatol": 1e-9 * grid[i]}
                yield minimize_scalar(loss, bounds=grid[[i - 1, i + 1]], options=options).x

    def tops(plant, own):
        found = peaks(lambda t1: -simulate(plant, t1).profit, [-plan.profit for plan in own])
        return [simulate(plant, t1) for t1 in found]

    def with_room(room):
        """The second plant's best profit within these emissions: at a peak, or with none spare."""
        plans = [plan for plan in second_tops if plan.emissions <= room]
        excess = np.array([plan.emissions - room for plan in curves[1]])
        for i in np.flatnonzero(excess[:-1] * excess[1:] < 0):
            t1 = brentq(lambda t1: simulate(plants[1], t1).emissions - room, *grid[i : i + 2])
            plans.append(simulate(plants[1], t1))
        return max((plan.profit for plan in plans), default=-1e30)

    def loss(t1):
        plan = simulate(plants[0], t1)
        return -plan.profit - with_room(cap - plan.emissions)

    second_tops = tops(plants[1], curves[1])
    values = [value if (value := loss(t1)) < 1e29 else np.inf for t1 in grid]
    return cap, max(-loss(t1) for t1 in peaks(loss, values))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "share"), list(product((11, 12), (0.3, 0.8))))
def test_two_plants_with_two_peaks_under_one_cap(seed, share):
    plants = random_plants(8, seed)[3::4].assign(p_c=0.0)
    cap, profit = capped_by_brute_force(plants.to_dict("records"), share)
    result = solve(dict(EXAMPLE1), model=summed(plants, cap=cap))
    assert result.profit == approx(profit, rel=1e-7)


@pytest.mark.slow
def test_a_sweep_reaches_every_copy_unless_its_row_has_the_parameter():
    table = sweep(dict(EXAMPLE1), pd.DataFrame({"theta_f": [0.01, 0.3]}), model=summed(PRODUCTS))
    for i, rate in enumerate((0.01, 0.3)):
        plants = (EXAMPLE1.replace(**{"theta_f": rate} | row) for row in PRODUCTS)
        apart = [solve(plant, solver="closed-form").profit for plant in plants]
        assert list(table.loc[i, ["item[1].profit", "item[2].profit"]]) == approx(apart, rel=1e-10)


@pytest.mark.slow
def test_a_sweep_reaches_a_copy_whose_extension_reads_a_number():
    def doubled(m):
        m.cost.extra = pyo.Expression(expr=pyo.value(m.S))

    table = sweep(dict(EXAMPLE1), pd.DataFrame({"S": [100, 900]}), model=summed([{}], doubled))
    apart = [solve(EXAMPLE1.replace(S=2 * S), solver="closed-form").profit for S in (100, 900)]
    assert list(table.profit) == approx(apart, rel=1e-10)


@pytest.mark.slow
def test_a_freed_parameter_is_one_decision_of_all_copies():
    result = solve(dict(EXAMPLE1), model=summed(PRODUCTS), extensions=[free("h1", 1.5, 4)])
    plants = (EXAMPLE1.replace(h1=1.5, **row) for row in PRODUCTS)
    assert result.decisions["h1"] == approx(1.5)
    assert result.profit == approx(sum(solve(p, solver="closed-form").profit for p in plants))


@pytest.mark.slow
def test_a_decision_of_one_copy_can_be_held():
    result = solve(dict(EXAMPLE1), model=summed(PRODUCTS), extensions=[fix("item[1].t1", 0.2)])
    assert result.copies[0]["profit"] == approx(simulate(EXAMPLE1, 0.2).profit, rel=1e-8)


@pytest.mark.slow
def test_a_bound_on_one_copys_shared_decision_holds_for_all():
    def bounded(m):
        m.item[2].T.setub(0.3)

    def fixed(m):
        m.item[2].T.fix(0.3)

    model = summed(PRODUCTS, shared=["T"])
    assert solve(dict(EXAMPLE1), model=model, extensions=[bounded]).T == approx(0.3)
    with pytest.raises(ModelError, match=r"cannot be fixed alone\. Fix m\.T"):
        solve(dict(EXAMPLE1), model=model, extensions=[fixed])


@pytest.mark.slow
def test_a_parameter_of_one_copy_can_be_set_or_decided_later():
    def extend(m):
        m.item[1].h1.fix(5)
        m.item[2].h1.unfix()
        m.item[2].h1.bounds = (1, 3)

    result = solve(dict(EXAMPLE1), model=summed([{}, {}]), extensions=[extend])
    apart = [solve(EXAMPLE1.replace(h1=h1), solver="closed-form").profit for h1 in (5, 1)]
    assert column(result, "profit") == approx(apart, rel=1e-9)


@pytest.mark.slow
def test_a_sweep_cannot_take_a_rows_formula_out_of_its_domain():
    @parameters_from("plant")
    def formulate(m):
        summed([{"h1": m.h1 - 1}])(m)

    table = sweep(dict(EXAMPLE1), pd.DataFrame({"h1": [3, 0.5]}), model=formulate)
    assert list(table.status) == ["optimal", "infeasible"]
    assert table.profit[0] == approx(solve(EXAMPLE1, solver="closed-form").profit, rel=1e-10)


@pytest.mark.slow
def test_an_edit_to_one_region_reaches_the_copies(monkeypatch):
    """A fee that starts with no slope at t1 = M, in region 1 alone."""
    first = regions.REGIONS[1]
    edited = first._replace(goods_interest=lambda m: regions.IC_1g(m) + 9000 * (m.t1 - m.M) ** 2)
    monkeypatch.setitem(regions.REGIONS, 1, edited)
    rows = [{}, {"M": 0.6}]
    apart = [solve(EXAMPLE1.replace(**row)) for row in rows]
    result = solve(dict(EXAMPLE1), model=summed(rows))
    assert column(result, "region") == [each.region for each in apart] != [1, 1]
    assert column(result, "profit") == approx([each.profit for each in apart], rel=1e-10)


def test_copies_of_a_users_model_and_their_worst_case():
    @parameter("order")
    def lot(m):
        m.Q = pyo.Var(domain=pyo.PositiveReals)
        m.total = pyo.Expression(expr=m.order / m.Q + m.Q / m.order**0.5)
        m.objective = pyo.Objective(expr=m.total)

    def formulate(m):
        m.case = Copies({"low": {"order": 1}, "high": {"order": 16}}, model=lot, shared=["Q"])
        m.worst = pyo.Var()
        m.above = pyo.Constraint(m.case.index_set(), rule=lambda m, i: m.case[i].total <= m.worst)
        m.objective = pyo.Objective(expr=m.worst)

    result = solve({}, model=formulate)  # the two costs cross where 15 / Q = 0.75 Q
    assert result.decisions["Q"] == approx(sqrt(20))
    assert column(result, "copy") == ["case[low]", "case[high]"]


@pytest.mark.slow
def test_a_product_that_does_best_by_closing_down_has_no_finite_optimum():
    data = example_for("pricing")
    rows = [{}, {"demand_intercept": 1900}]
    assert solve(data.replace(**rows[1]), extensions=["pricing"]).status == "no_finite_optimum"
    result = solve(dict(data), model=summed(rows, "pricing"))
    assert result.status == "no_finite_optimum"
    assert "item[2]" in result.message


@pytest.mark.parametrize(
    ("rows", "shared", "message"),
    [
        ([{"Dd": 5}], (), r"m.item\[1\]: .*Did you mean D"),
        ([{}, {"D": -5}], (), r"m.item\[2\]: .*D"),
        ([{}], ["s"], "s is no decision of the copies. Share one of t1, T"),
        ([], (), "one or more rows"),
        ([{}] * 51, (), "the limit is 50"),
    ],
)
def test_bad_copies_are_refused(rows, shared, message):
    with pytest.raises(ModelError, match=rf"several.py, line \d+: .*{message}"):
        solve(dict(EXAMPLE1), model=summed(rows, shared=shared))


def test_copies_that_no_data_reaches_are_refused():
    def formulate(m):
        m.item = Copies(PRODUCTS)

    with pytest.raises(ModelError, match="@parameters_from"):
        solve({}, model=formulate)


@pytest.mark.slow
def test_the_report_and_the_json_have_a_row_for_each_copy():
    files = [str(GALLERY / "one_machine.dat"), "--model", str(GALLERY / "one_machine.py")]
    report = invoke("run", *files, "--no-save").output
    rows = json.loads(invoke("run", *files, "--no-save", "--json").stdout)["copies"]
    assert [row["region"] for row in rows] == [1, 1, 2]
    assert "region" in report
    assert "product[" not in report


@pytest.mark.slow
def test_the_appendix_and_the_pictures_state_the_model_once(tmp_path):
    data, model = gallery("one_machine")
    export(data, "latex", tmp_path, model=model)
    appendix = (tmp_path / "model-appendix.tex").read_text()
    assert appendix.count("lasts exactly as long") == 1
    assert r"{\mathit{TP}}^{(\text{3})}" in appendix
    pictures = plots.run_figures(solve(data, model=model), model=model)
    assert pictures["stock"].get_suptitle() == "product[1]"


@pytest.mark.slow
def test_copies_that_share_a_decision_are_proved():
    data, model = gallery("fuzzy_decay")
    _, certificate = certify(solve(data, model=model), model=model)
    assert certificate.proved
    assert certificate.upper_bound == approx(18071.2094, rel=1e-4)
