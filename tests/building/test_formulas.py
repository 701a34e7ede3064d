"""Copies of the plant, steps that run last, and formulas that are nested very deep."""

import gc
from functools import partial

import pyomo.environ as pyo
import pytest
from oracle import simulate
from piecewise import spending
from plants import BARE, EXAMPLE1
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from formulation import ModelError, after_rates, build_model, cycle_of, export, grid, solve, sweep

pytestmark = pytest.mark.usefixtures("shared_baseline")

SMALL = BARE.replace(P=2000, D=600, S=250, h1=1, theta_f=0.08, s=35, c=20)
PLACE = r"py, line \d+: "


def profit_at(plant, T):
    return simulate(plant, brentq(lambda t1: simulate(plant, t1).T - T, 0.01, 2, xtol=1e-13)).profit


def with_copy(copy):
    def extend(m):
        m.high = copy(m)
        m.high.objective.deactivate()
        m.same = pyo.Constraint(expr=m.high.T == m.T)
        m.objective.expr = (m.profit + m.high.profit) / 2

    return extend


def built(m):
    return build_model(SMALL.replace(theta_f=0.2), region=1)


def cloned(m):
    copy = m.clone()
    copy.theta_f.fix(0.2)
    return copy


@pytest.mark.slow
def test_a_copy_of_the_plant_keeps_its_own_values():
    def extend(m):
        with_copy(built)(m)
        m.objective.expr = m.profit
        m.other = pyo.Expression(expr=m.high.profit, doc="Profit if decay is fast")

    result = solve(SMALL, extensions=[extend])
    assert result.T == approx(0.671931, abs=5e-7)
    assert result.quantities["other"] == approx(7910.06, abs=5e-3)


@pytest.mark.parametrize(("copy", "own_S"), [(built, 250), (cloned, 400)])
@pytest.mark.slow
def test_a_sweep_reaches_a_clone_but_not_another_plant(copy, own_S):
    plants = SMALL.replace(S=400), SMALL.replace(S=own_S, theta_f=0.2)
    best = minimize_scalar(lambda T: -sum(profit_at(p, T) for p in plants), (0.6, 0.9), tol=1e-4)
    table = sweep(SMALL, grid({"S": [400]}), extensions=[with_copy(copy)])
    assert table["T"][0] == approx(best.x, rel=1e-4)


@pytest.mark.slow
def test_a_freed_parameter_of_a_copy_is_a_decision_of_its_own():
    def priced(m):
        m.s.unfix()
        m.high.s.unfix()
        m.s.bounds, m.high.s.bounds = (30, 40), (30, 45)

    result = solve(SMALL, extensions=[with_copy(built), priced])
    assert (result.decisions["s"], result.decisions["high.s"]) == approx((40, 45))


@pytest.mark.parametrize("then", [[], [lambda m: gc.collect()]], ids=["alive", "collected"])
def test_a_decision_of_a_model_that_is_not_attached_is_refused(then):
    with pytest.raises(ModelError, match=PLACE + "the decision .* of another model"):
        build_model(SMALL, 1, extensions=[loose, *then])


def loose(m):
    other = built(m)
    m.cost.other = pyo.Expression(expr=other.goods_held)


def slowed(m, c):
    c.decay.expr *= m.thetaf


@pytest.mark.parametrize("step", [lambda m: partial(slowed, m), lambda m: lambda c: slowed(m, c)])
def test_a_typo_in_a_last_step_has_its_line(step):
    line = slowed.__code__.co_firstlineno + 1
    with pytest.raises(ModelError, match=f"test_formulas.py, line {line}: .*thetaf"):
        build_model(EXAMPLE1, 1, extensions=[cycle_of_only, lambda m: after_rates(m, step(m))])


def cycle_of_only(m):
    cycle_of(m)


@pytest.mark.parametrize("part", ["expr", "body", "upper"])
def test_setting_a_part_of_a_constraint_names_the_fix(part):
    with pytest.raises(ModelError, match=PLACE + ".*set_value"):
        build_model(EXAMPLE1, 1, extensions=[lambda m: setattr(m.stock_balance, part, m.T == 1)])


def nested(x, step, depth):
    for _ in range(depth):
        x = step(x)
    return x


def compounded(m, x, depth):
    return nested(x, lambda x: x * (1 + m.t1 / 1000) + 1, depth)


def deep_rate(m):
    c = cycle_of(m)
    c.demand.expr += compounded(m, c.t, 500)


@pytest.mark.parametrize(
    ("extension", "message"),
    [
        (spending(lambda m: nested(m.T, pyo.sqrt, 5000)), "5,000 functions .* limit is 200"),
        (spending(lambda m: compounded(m, m.T, 6000)), "12,002 operations .* limit is 10,000"),
        (spending(lambda m: compounded(m, abs(m.T - 1), 500)), "may nest about 100"),
        (deep_rate, "may nest about 100"),
    ],
)
def test_a_formula_that_is_too_deep_is_refused(extension, message):
    with pytest.raises(ModelError, match=f"{PLACE}.*{message}"):
        solve(EXAMPLE1, extensions=[extension])


@pytest.mark.slow
def test_a_formula_that_is_too_deep_to_print_is_refused():
    with pytest.raises(ModelError, match=PLACE + "this formula nests 1,002 operations"):
        export(EXAMPLE1, "latex", "out", extensions=[spending(lambda m: compounded(m, m.T, 500))])
