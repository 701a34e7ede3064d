"""The plant is stated once, so an edit or a rate reaches everything that follows from it."""

import ast
import inspect
import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from command import invoke
from marks import slow_except
from own_file import file_with
from plants import EXAMPLE1, EXAMPLE1_FILE, example_for
from pytest import approx
from solved import solved

from formulation import build_model, export, model, regions, solve
from formulation.building.loading import load_extensions
from formulation.extensions import buyer
from formulation.studies.curves import stock_curves

NEUTRAL = {"weibull_shape": 1}  # with it, weibull_decay changes the rate and none of its values
# Every term counts, and no two parameters cancel.
PLANT = {**EXAMPLE1, "k_hat": 0.3, "disposal_on_all_output": 0, "M": 0.25, "N": 0.1}
# These have an effect only with shortages or in the picture, or are 0 whatever they are scaled by.
UNUSED_BY_THE_PAPER = ("c.rework =", "c.t0 =", "c.t2 =", "c.waiting_share =", "c.backlog =")
NO_EQUATION = ("c.stock =", "m.region.add_component")


def formulas_in(tree):
    """Yield each node that holds a formula, and the name of the field that has it."""
    for node in ast.walk(tree):
        is_argument = isinstance(node, ast.keyword) and node.arg == "expr"
        is_rate = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith(".expr")
        if is_argument or is_rate or isinstance(node, ast.Return):
            yield node, "value"
        elif isinstance(node, ast.Lambda):
            yield node, "body"


def equations():
    for module in (model, regions):
        source = inspect.getsource(module)
        for i, (node, _) in enumerate(formulas_in(ast.parse(source))):
            line = source.splitlines()[node.lineno - 1].strip()
            if not line.startswith(UNUSED_BY_THE_PAPER + NO_EQUATION):
                yield module, i, f"{Path(module.__file__).stem}:{line[:32]}"


def run_as(module, tree, monkeypatch):
    """Let an edited text take the place of model.py or regions.py."""
    edited = {}
    exec(compile(ast.fix_missing_locations(tree), module.__file__, "exec"), edited)
    if module is model:
        monkeypatch.setattr(model, "formulate", edited["formulate"])
        return
    for table in ("REGIONS", "BOUNDS"):
        for key, value in edited[table].items():
            monkeypatch.setitem(getattr(regions, table), key, value)


def scale_formula(module, number, monkeypatch):
    tree = ast.parse(inspect.getsource(module))
    node, field = list(formulas_in(tree))[number]
    if isinstance(getattr(node, field), ast.Compare):
        node, field = getattr(node, field), "left"
    setattr(node, field, ast.BinOp(ast.Constant(0.9), ast.Mult(), getattr(node, field)))
    run_as(module, tree, monkeypatch)


def edit(old, new, monkeypatch):
    source = inspect.getsource(model)
    assert source.count(old) == 1
    run_as(model, ast.parse(source.replace(old, new)), monkeypatch)


def values(region, extensions=()):
    """The objective, the peak and the model's own constraints, at one plan within the region."""
    m = build_model(PLANT | (NEUTRAL if extensions else {}), region, extensions=extensions)
    m.t1.value, m.T.value = {1: (0.3, 0.7), 3: (0.11, 0.14), 4: (0.08, 0.2), 6: (0.04, 0.09)}[
        region
    ]
    rules = (m.rule.demand_met, m.rule.run_within_cycle, m.rule.credit_periods, m.rule.shares)
    constraints = (m.stock_balance, *m.region.component_objects(pyo.Constraint), *rules)
    sides = [side for each in constraints for side in each.expr.args]
    return [pyo.value(each) for each in (m.objective, m.peak_stock, *sides)]


@cache
def unedited():
    return {region: values(region) for region in (1, 3, 4, 6)} | {0: bounds()}


def bounds():
    m = build_model(PLANT, 1)
    return [pyo.value(side) for rule in regions.BOUNDS.values() for side in rule(m).args]


EQUATIONS = list(equations())


@pytest.mark.parametrize(
    "number",
    slow_except(range(len(EQUATIONS)), *range(0, len(EQUATIONS), 6)),
    ids=[name for *_, name in EQUATIONS],
)
def test_an_edit_to_any_equation_counts_with_an_extension_as_without(number, monkeypatch):
    before = unedited()
    scale_formula(*EQUATIONS[number][:2], monkeypatch)
    changed = (region for region in (1, 3, 4, 6) if values(region) != approx(before[region]))
    if (region := next(changed, None)) is None:  # a bound of another region
        assert bounds() != approx(before[0])
    else:
        assert values(region, ["weibull_decay"]) == approx(values(region), rel=1e-10)


@pytest.mark.parametrize("extensions", [[], ["weibull_decay"]])
@pytest.mark.slow
def test_an_edit_to_the_sales_reaches_the_plan(extensions, monkeypatch):
    edit("expr=m.s * sold", "expr=m.s * 0.9 * m.D * m.T", monkeypatch)
    result = solve({**EXAMPLE1, **(NEUTRAL if extensions else {})}, extensions=extensions)
    assert result.profit == approx(18320.5638737 - 0.1 * 30 * 2000, rel=1e-9)


def test_an_edit_to_a_stock_equation_reaches_every_command(monkeypatch):
    edit("-m.r * c.run_rate", "-1.25 * m.r * c.run_rate", monkeypatch)
    true = solve(EXAMPLE1.replace(r=1.25 * EXAMPLE1["r"]), solver="closed-form")
    extension = ("--with", "weibull_decay", "--set", "weibull_shape=1")

    run = json.loads(invoke("run", EXAMPLE1_FILE, *extension, "--json", "--no-save").stdout)
    assert run["profit"] == approx(true.profit, rel=1e-9)
    swept = invoke("sweep", EXAMPLE1_FILE, *extension, "--vary", "S=500:600:2", "--no-save").stdout
    assert f"{true.profit:,.1f}" in swept
    assert stock_curves(solve(EXAMPLE1), ()).material[0] == approx(true.q_m, rel=1e-7)
    assert r"I_{m}'(t) = -1.25 \, r \, P" in export(EXAMPLE1, "latex", "out")[1].read_text()


@pytest.mark.slow
def test_the_balance_has_one_price_whether_or_not_a_rate_is_touched():
    touched = solve({**EXAMPLE1, **NEUTRAL}, extensions=["weibull_decay"])
    price = solved(EXAMPLE1).shadow_prices["stock_balance"]
    assert touched.shadow_prices["stock_balance"] == approx(price, rel=1e-7)


@pytest.mark.slow
def test_a_rate_that_is_another_rate_follows_it():
    own = file_with("c.material_decay.expr = c.decay", "c.material_decay.expr *= 0.5")
    result = solve({**EXAMPLE1, "weibull_shape": 2}, extensions=[own, "weibull_decay"])
    assert result.profit == approx(18492.80, abs=0.005)


@pytest.mark.slow
def test_a_term_that_is_the_emissions_follows_them():
    linked = file_with("m.spending.fee = pyo.Expression(expr=m.emissions)", "m.spending.fee *= 0.5")
    plant = {**EXAMPLE1, "weibull_shape": 2}
    result = solve(plant, extensions=[linked, "weibull_decay"])
    assert result.profit_terms["fee"] == approx(-0.5 * result.emissions)


@pytest.mark.slow
def test_a_named_expression_can_be_the_rate_that_another_extension_scales():
    plant = example_for("fresh_period")
    own = file_with("m._ageing = pyo.Expression(expr=m.theta_f)", "c.decay.expr = m._ageing")
    result = solve(plant, extensions=[own, "fresh_period"])
    assert result.profit == approx(solved(plant, "fresh_period").profit, rel=1e-10)


@pytest.mark.slow
def test_no_more_is_reworked_than_is_in_stock():
    own = file_with(
        "m.R = pyo.Var(bounds=(0, 3000))",
        "c.rework.expr = pyo.Expr_if(t <= m.t1, m.R, 0)",
        "m.cost.rework = pyo.Expression(expr=3 * c.integral(c.rework))",
    )
    result = solve({**EXAMPLE1, "wear_rate": 0.5}, extensions=["wearing_process", own])
    assert (result.decisions["R"], result.profit) == approx((250, 17687.6), abs=0.05)


@pytest.mark.slow
def test_a_backlog_grows_during_a_setup():
    own = file_with("c.supply.expr *= pyo.Expr_if(t <= 0.02, 0, 1)")
    result = solve({**EXAMPLE1, "backorder_cost": 5}, extensions=["shortages", own])
    assert result.profit == approx(17232.9, abs=0.05)


@pytest.mark.slow
def test_a_supply_during_a_stock_out_is_delivered():
    own = file_with("c.supply.expr += 300", "c.t2.expr = 0.8 * m.T")
    result = solve(EXAMPLE1.replace(theta_f=0), extensions=[own])
    arrived = 4750 * result.t1 + 300 * result.T
    assert arrived == approx(2000 * result.T)
    assert result.profit_terms["sales"] * result.T == approx(30 * arrived)


@pytest.mark.slow
def test_goods_can_grow_once_that_rule_is_switched_off():
    growing = "c.decay.expr = -0.05"
    assert "rule.no_negative_decay" in solve(EXAMPLE1, extensions=[file_with(growing)]).message
    own = file_with(growing, "m.rule.no_negative_decay.deactivate()", "m.T.setub(2)")
    result = solve(EXAMPLE1, extensions=[own])
    t1, T = result.t1, result.T
    assert 2750 * np.expm1(0.05 * t1) == approx(-2000 * np.expm1(-0.05 * (T - t1)))


@pytest.mark.slow
def test_a_copy_of_a_built_in_is_drawn_as_that_is():
    plant, copy = example_for("buyer"), shutil.copy(buyer.__file__, "vendor.py")
    ours, theirs = (
        stock_curves(solve(plant, extensions=[each]), load_extensions([each]))
        for each in ("buyer", copy)
    )
    assert "buyer" in ours
    assert theirs.equals(ours)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.slow
def test_the_waiting_share_can_be_stated_beside_shortages(order):
    plant = {**EXAMPLE1, "backorder_cost": 5}
    extensions = ["shortages", file_with("c.waiting_share.expr = 0.98")][::order]
    true = solve(plant | {"backlog_share": 0.98}, extensions=["shortages"])
    assert solve(plant, extensions=extensions).profit == approx(true.profit, rel=1e-10)
