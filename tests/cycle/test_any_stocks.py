"""Stocks that are not linear, depend on others, or change a formula at a level.

The expected values are published with the reference optima, or come from `solve_ivp` here.
"""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from command import invoke
from own_file import file_with
from plants import EXAMPLE1, EXAMPLE1_FILE, values_for
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize, minimize_scalar

from benchmarks.stress import product
from benchmarks.stress.equations import Equations
from benchmarks.stress.model import Model, statements
from benchmarks.stress.plants import as_retailer
from benchmarks.stress.reference import optimum
from benchmarks.stress.verdicts import Judge
from formulation import ModelError, Stock, cycle_of, export, maximum, plots, solve

SHOP = {"D": 1000, "S": 250, "h1": 3, "c": 20, "s": 35, "theta_f": 0.15}
SMALL = {"P": 2000, "D": 600, "S": 250, "h1": 1, "theta_f": 0.08, "s": 35, "c": 20}


def integrated(rates, start, end, first):
    options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12, "max_step": abs(end - start) / 20}
    return solve_ivp(rates, (start, end), first, **options).y[:, -1]


def best_shop(demand=lambda t, I: 1000, decay=lambda t, I: 0.15, cost=lambda t, I: 0):
    """The best profit of `SHOP`, with these rates and this further running cost."""

    def loss(T):
        def rates(t, y):
            level = max(y[0], 0)
            sold = demand(t, level)
            return -sold - decay(t, level) * level, 3 * level + cost(t, level) - 35 * sold

        order, net = integrated(rates, T, 0, [0, 0])
        return (250 + 20 * order - net) / T

    grid = np.geomspace(0.1, 1.2, 12)
    i = np.argmin(list(map(loss, grid)))
    return -minimize_scalar(loss, grid[i - 1 : i + 2], method="golden", tol=1e-9).fun


@pytest.mark.parametrize(
    ("line", "t1", "profit"),
    [
        ("c.production *= pyo.Expr_if(t <= 0.5 * m.t1, 0.6, 1)", 0.433305, 18612.0847),
        (
            "m.cost.x = pyo.Expression(expr=1.5 * c.integral(maximum(c.stock - 500, 0)))",
            0.285093,
            18227.9790,
        ),
        ("c.demand += 10 * c.stock**0.4", 0.378784, 19426.4037),
    ],
)
@pytest.mark.slow
def test_the_reference_optima_of_a_users_lines(line, t1, profit):
    result = solve(EXAMPLE1, extensions=[file_with(line)])
    assert (result.t1, result.profit) == (approx(t1, rel=1e-5), approx(profit, rel=1e-8))


@pytest.mark.slow
def test_a_slower_start_is_a_change_of_production_and_not_of_supply():
    slower = "*= pyo.Expr_if(t <= 0.5 * m.t1, 0.5, 1)"
    result = solve(SMALL, extensions=[file_with(f"c.production {slower}")])
    assert (result.profit, result.warnings) == (approx(8354.40, abs=0.005), ())
    (warning,) = solve(SMALL, extensions=[file_with(f"c.supply {slower}")]).warnings
    assert "line 5" in warning and "change c.production" in warning
    assert solve(SMALL, extensions=[file_with("c.supply += 50")]).warnings == ()


@pytest.mark.parametrize(
    ("line", "rates"),
    [
        ("c.decay += 1e-3 * c.stock", {"decay": lambda t, I: 0.15 + 1e-3 * I}),
        (
            "c.demand *= 1 + 0.1 * pyo.tanh(c.stock / 200) * pyo.exp(-t)",
            {"demand": lambda t, I: 1000 + 100 * np.tanh(I / 200) * np.exp(-t)},
        ),
        (
            "c.demand = 400 * maximum(c.stock, 100)**0.15",
            {"demand": lambda t, I: 400 * max(I, 100) ** 0.15},
        ),
        (
            "c.demand *= pyo.Expr_if(c.stock >= 200, 1.1, 1)",
            {"demand": lambda t, I: 1100 if I >= 200 else 1000},
        ),
        (  # the best order is just 240, where profit has a kink
            "m.cost.ordering.expr += c.integral(pyo.Expr_if(c.stock > 240, 9, 0) * c.stock)",
            {"cost": lambda t, I: 9 * I * (I > 240)},
        ),
        (  # two levels, and a rate that changes with the time
            "c.decay += t * (minimum(c.stock, 150) - minimum(c.stock, 50)) / 100",
            {"decay": lambda t, I: 0.15 + t * (min(I, 150) - min(I, 50)) / 100},
        ),
    ],
)
@pytest.mark.slow
def test_a_retailer_against_a_direct_search(line, rates):
    result = solve(SHOP, extensions=[file_with(line)], model="retailer")
    assert result.profit == approx(best_shop(**rates), rel=1e-8)


def test_a_level_that_the_stock_passes_on_its_way_up_and_down():
    """I = 100 t (2 - t) exceeds 75 from t = 0.5 to 1.5, by an area of 50 / 3."""

    def formulate(m):
        c = cycle_of(m)
        m.T = pyo.Var(bounds=(2, 3))
        m.I = Stock(0, 2, first=0)
        m.I.rate.expr = 200 * (1 - c.t)
        m.cost = pyo.Objective(expr=m.T + c.integral(maximum(m.I - 75, 0)))

    assert solve({}, model=formulate).objective.value == approx(2 + 50 / 3, rel=1e-9)


def fishery(m, **level):
    m.T = pyo.Var(domain=pyo.PositiveReals, bounds=(0.1, 20))
    m.effort = pyo.Var(bounds=(0, 1))
    m.fish, m.sharks = Stock(0, m.T, first=40), Stock(0, m.T, **(level or {"first": 5}))
    m.fish.rate.expr = m.fish * (0.9 * (1 - m.fish / 100) - 0.02 * m.sharks - m.effort)
    m.sharks.rate.expr = m.sharks * (0.004 * m.fish - 0.1)
    caught = cycle_of(m).integral(m.effort * m.fish)
    m.gain = pyo.Objective(expr=(caught + m.fish.at(m.T) - 70) / m.T, sense=pyo.maximize)


@pytest.mark.slow
def test_two_stocks_that_depend_on_each_other():
    def loss(x):
        T, effort = x

        def rates(t, y):
            fish, sharks, _ = y
            growth = 0.9 * (1 - fish / 100) - 0.02 * sharks - effort
            return fish * growth, sharks * (0.004 * fish - 0.1), effort * fish

        fish, _, caught = integrated(rates, 0, T, [40, 5, 0])
        return (70 - caught - fish) / T

    best = minimize(loss, [6, 0.3], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-12})
    assert solve({}, model=fishery).objective.value == approx(-best.fun, rel=1e-8)


def test_such_stocks_need_their_levels_at_one_time():
    with pytest.raises(ModelError, match=r"depend on each other.* Give both a first level"):
        solve({}, model=lambda m: fishery(m, last=5))


RETURNS = (
    "m.returns = Stock(0, m.T, first=0, doc='Returns [units]')",
    "m.returns.rate = 0.2 * c.demand - 3 * m.returns",
    "c.supply += 3 * m.returns",
    "m.cost.returns = pyo.Expression(expr=c.integral(50 * m.returns))",
)


@pytest.mark.slow
def test_returns_that_feed_the_plant_are_solved_drawn_and_stated():
    def state(t1, T):
        def rates(t, y, made):
            goods, returns, _ = y
            return made + 3 * returns - 600 - 0.08 * goods, 120 - 3 * returns, goods + 50 * returns

        after_run = integrated(lambda t, y: rates(t, y, 2000), 0, t1, [0, 0, 0])
        return integrated(lambda t, y: rates(t, y, 0), t1, T, after_run)

    def loss(T):
        t1 = brentq(lambda t1: state(t1, T)[0], T / 100, T / 2, xtol=1e-14)
        return (250 + 20 * 2000 * t1 + state(t1, T)[2]) / T - 35 * 600

    extensions = [file_with(*RETURNS)]
    result = solve(SMALL, extensions=extensions)
    assert result.profit == approx(-minimize_scalar(loss, bounds=(0.2, 3)).fun, rel=1e-8)
    labels = [axes.get_ylabel() for axes in plots.run_figures(result, extensions)["stock"].axes]
    assert "Returns\n[units]" in labels
    export(SMALL, "latex", "out", extensions=extensions)
    assert "Returns" in Path("out/model-appendix.tex").read_text()


@pytest.mark.slow
def test_a_change_at_a_level_cannot_be_written_for_another_solver():
    own = file_with("m.cost.x = pyo.Expression(expr=c.integral(maximum(c.stock - 500, 0)))")
    run = invoke("export", EXAMPLE1_FILE, "--with", own, "--format", "nl", "--out", "out")
    assert run.exit_code != 0
    assert "changes at a level of a stock. Only --format latex" in " ".join(run.output.split())


@pytest.mark.slow
def test_a_stock_that_slides_along_a_level_is_never_called_optimal():
    """Above 100 the inflow stops and the stock decays, so the formula would change without end."""

    def formulate(m):
        m.T = pyo.Var(domain=pyo.PositiveReals, bounds=(0.1, 10))
        m.I = Stock(0, m.T, first=0)
        m.I.rate.expr = pyo.Expr_if(m.I <= 100, 100, 0) - 0.1 * m.I
        m.held = pyo.Objective(expr=cycle_of(m).integral(m.I), sense=pyo.maximize)

    assert solve({}, model=formulate).status == "failed"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "lines"),
    [
        # The rule that keeps this stock above zero looks at levels that are all but zero.
        ("plant", "c.decay += 0.585 * (c.stock / 601)**0.32\nc.demand *= 1 + 0.4 * c.t**2"),
        # The demand at a stock of zero is a choice between plain numbers.
        ("plant", "c.demand *= 1 + 0.0142 * maximum(c.stock - 400, 0) / 640"),
        # On a cycle of 1e40, rounding alone gives this demand a huge profit.
        ("retailer", "c.demand += -0.11 * c.stock\nc.demand *= 1 + 3.2 * c.t"),
    ],
)
def test_findings_of_the_stress_benchmark_against_its_reference(model, lines):
    stated = Model(statements=statements(lines), name=model)
    data = dict(EXAMPLE1) if model == "plant" else as_retailer(dict(EXAMPLE1))
    equations = Equations(stated, data)
    verdict = Judge(equations, optimum(equations)).answer(product.run(stated, data)[0])
    assert verdict == ("right", "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "decay"),
    [
        ("c.decay = 0.2 * pyo.log(1 + c.stock / 753)", lambda t, I: 0.2 * np.log1p(I / 753)),
        ("c.decay = 1 - pyo.cos(t)", lambda t, I: 1 - np.cos(t)),
        (
            "c.decay = 0.1 * t**-0.3 + maximum(c.stock - 200, 0) / 900",
            lambda t, I: 0.1 * max(t, 1e-30) ** -0.3 + max(I - 200, 0) / 900,
        ),
    ],
)
@pytest.mark.slow_after_first
def test_a_decay_that_touches_zero_or_has_a_pole_is_not_taken_for_a_negative_one(line, decay):
    result = solve(SHOP, extensions=[file_with(line)], model="retailer")
    assert result.profit == approx(best_shop(decay=decay), rel=1e-8)


@pytest.mark.slow
def test_a_decision_that_the_rules_hold_at_zero_is_found_from_a_distant_start():
    """After the run, any spending would make the supply negative. So the paper's plant remains."""
    extension = file_with(
        "m.x = pyo.Var(bounds=(0, None), initialize=64)",
        "c.supply += -50 * (1 - pyo.exp(-3 * m.x)) * pyo.Expr_if(t >= 0.45, 1, 0)",
        "m.spending.x = pyo.Expression(expr=60 * m.x)",
    )
    assert solve(EXAMPLE1, extensions=[extension]).profit == approx(18320.5638737, rel=1e-9)


def test_an_empty_shelf_sells_nothing_however_large_the_demand():
    """A long credit multiplies the demand by 1e60, but no more is sold than is made."""
    values = dict(EXAMPLE1) | values_for("credit_demand") | {"stock_elasticity": 0.05}
    result = solve(values, extensions=["power_demand", "credit_demand"])
    assert 0 < result.profit < EXAMPLE1["s"] * EXAMPLE1["P"]
