"""The search on changed models: several optima, any scale, roots at zero, and closing down.

Expected figures come from an independent quadrature, or from the brute-force search of the stress
benchmark, which shares no code with the package.
"""

import json
from math import asin, log, pi
from pathlib import Path

import pyomo.environ as pyo
import pytest
from command import invoke
from oracle import brute_force, simulate
from plants import EXAMPLE1, EXAMPLE1_FILE, example_for
from pytest import approx
from scipy.optimize import minimize
from solved import solved

from benchmarks.stress import product
from benchmarks.stress.equations import Equations
from benchmarks.stress.model import Decision, Model, statements
from benchmarks.stress.reference import optimum
from formulation import grid, solve, sweep
from formulation.decay import F1

pytestmark = pytest.mark.usefixtures("shared_baseline")

PRICING = example_for("pricing")
BARELY_OPEN = PRICING.replace(theta_f=2, demand_intercept=3819.5)  # its best plan earns 490 of 500
UNCHANGED = 18320.5638737

S_CURVE_FILE = """
import pyomo.environ as pyo

def extend(m):
    m.x = pyo.Var(bounds=(0, 1e6))
    m.spending.green = pyo.Expression(expr=m.x)
    m.emissions.expr *= 1 - 0.6 / (1 + pyo.exp(-0.01 * (m.x - 1500)))
"""


def s_curve(middle=1500, rate=0.01, upper=1e6, initial=None, unit=1.0):
    def extend(m):
        m.x = pyo.Var(bounds=(0, upper), initialize=initial)
        m.spending.green = pyo.Expression(expr=unit * m.x)
        m.emissions.expr *= 1 - 0.6 / (1 + pyo.exp(-rate * (unit * m.x - middle)))

    return extend


def advertising(m):
    m.ad = pyo.Var(domain=pyo.NonNegativeReals)
    m.D.unfix()
    m.response = pyo.Constraint(expr=m.D == m.given.D + 3 * pyo.sqrt(m.ad))
    m.spending.advertising = pyo.Expression(expr=m.ad)


def constrained(relation):
    def extend(m):
        m.mine = pyo.Constraint(expr=relation(m))

    return extend


def spending(formula, **variable):
    def extend(m):
        m.x = pyo.Var(**variable)
        m.spending.mine = pyo.Expression(expr=formula(m))

    return extend


@pytest.mark.parametrize(
    ("upper", "initial", "unit"),
    [
        (1e6, None, 1),
        (2000, 0, 1),
        (1e15, None, 1),
        (None, 1e9, 1),
        (None, 0, 1e9),
        (None, 1, 1e-9),
    ],
)
@pytest.mark.slow
def test_an_s_curve_is_found_whatever_its_bounds_start_and_unit(upper, initial, unit):
    result = solve(EXAMPLE1, extensions=[s_curve(upper=upper, initial=initial, unit=unit)])
    assert unit * result.decisions["x"] == approx(1803.61, abs=0.005)
    assert result.profit == approx(18685.58, abs=0.005)
    assert "x.lower" not in result.regions[0].binding


@pytest.mark.slow
def test_an_s_curve_far_from_the_initial_value():
    result = solve(EXAMPLE1.replace(p_c=20), extensions=[s_curve(30000, 5e-4, upper=None)])
    assert result.decisions["x"] == approx(35950.1, abs=0.05)
    assert result.profit == approx(-35862.37, abs=0.005)


@pytest.mark.slow
def test_a_short_sweep_finds_the_s_curve():
    rows = sweep(EXAMPLE1, grid({"p_c": [1, 2]}), extensions=[s_curve(1000)])
    assert list(rows.profit) == approx([19185.58, 18096.07], abs=0.005)


@pytest.mark.slow
def test_a_long_sweep_finds_an_optimum_that_only_one_row_has():
    """No trial scenario has it, so the quick search must notice."""
    prices = [0.001 + i * 1e-5 for i in range(60)]
    prices[7] = 1
    rows = sweep(EXAMPLE1, grid({"p_c": prices}), extensions=[s_curve(1000)])
    assert rows.profit[7] == approx(19185.58, abs=0.005)
    assert (rows.x.drop(7) == 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["advertising", "pricing"])
def test_the_rows_of_a_long_sweep_are_those_of_a_run(name):
    base, extension = (EXAMPLE1, advertising) if name == "advertising" else (BARELY_OPEN, name)
    changes = grid({"c": [5 + i / 10 for i in range(60)]})
    rows = sweep(base, changes, extensions=[extension])
    for row in rows.iloc[[3, 48, 57]].itertuples():
        result = solve(base.replace(c=row.c), extensions=[extension])
        assert row.status == result.status
        assert row.profit == approx(result.profit or float("nan"), rel=1e-10, nan_ok=True)


@pytest.mark.parametrize("function", [pyo.exp, pyo.tanh])
@pytest.mark.slow
def test_a_narrow_peak_is_found_from_its_formula(function):
    def hidden_peak(m):
        step = 10 / (2 + function(50 * (m.T - 0.7)))
        m.cost.bonus = pyo.Expression(
            expr=-(step + 4000 * pyo.exp(-(((m.T - 2) / 0.002) ** 2))) * m.T
        )

    result = solve(EXAMPLE1, extensions=[hidden_peak])
    step_at_2 = 10 / 3 if function is pyo.tanh else 0
    assert (result.T, result.profit) == (approx(2, abs=1e-4), approx(20579.7 + step_at_2, abs=0.05))


def hill(u):
    return f"({u})**12 / (1 + ({u})**12)"


def room(size, price, limit):
    lines = f"m.spending.rent = {price}\nm.room holds m.peak_stock <= {limit}"
    return Model({"x": Decision(size)}, statements(lines))


MODELS = {
    "two investments that pay only together": Model(
        {"x": Decision(500), "y": Decision(1, high=1e9)},
        statements(f"""
            m.emissions *= 1 - 0.6 * {hill("m.x / 400")} * {hill("m.y / 0.8")}
            m.spending.both = m.x + 1000 * m.y"""),
    ),
    "an S-curve that acts only through a limit": room(
        1500, "m.x", f"200 + 700 * {hill('m.x / 1200')}"
    ),
    "a concave cost that is worth paying": room(200, "10 * m.x**0.4", "600 + m.x"),
    "a concave cost that is not": room(200, "100 * m.x**0.4", "600 + m.x"),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_against_brute_force(name):
    ours, _ = product.run(MODELS[name], dict(EXAMPLE1))
    best = optimum(Equations(MODELS[name], dict(EXAMPLE1)))
    assert ours.profit == approx(best.profit, rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "ad", "profit"), [({"M": 0.5}, 228.486, 18534.52), ({"s": 20}, 0.00661, -1679.88)]
)
@pytest.mark.slow
def test_a_square_root_of_a_decision(changes, ad, profit):
    result = solve(EXAMPLE1.replace(**changes), extensions=[advertising])
    assert result.decisions["ad"] == approx(ad, rel=1e-3 if ad < 1 else 3e-6)
    assert result.profit == approx(profit, abs=0.005)
    assert result.local_optima == ()  # ad = 0 has no derivative, and is no optimum


@pytest.mark.slow
def test_a_root_in_a_limit_leaves_its_initial_value_of_zero():
    rent = spending(lambda m: m.x, bounds=(0, None), initialize=0)
    limit = constrained(lambda m: m.peak_stock <= 600 + pyo.sqrt(m.x))

    def net(plan):
        return plan.profit - max(plan.peak_stock - 600, 0) ** 2

    result = solve(EXAMPLE1, extensions=[rent, limit])
    assert result.profit == approx(net(brute_force(EXAMPLE1, 0.2, 0.24, net)), rel=1e-10)


@pytest.mark.slow
def test_a_power_whose_optimum_is_zero_in_the_losing_regions():
    rent = spending(lambda m: 0.05 * m.x**1.5, bounds=(0, 1000))
    result = solve(EXAMPLE1, extensions=[rent, constrained(lambda m: m.peak_stock <= 600 + m.x)])
    assert result.profit == approx(18200.15, abs=0.005)
    assert result.regions[1].decisions["x"] == 0


@pytest.mark.slow
def test_a_root_that_is_zero_at_an_upper_bound():
    def cheaper_setups(m):
        m.S.unfix()
        m.S.setub(m.given.S)
        m.spending.mine = pyo.Expression(expr=80 * pyo.sqrt(m.given.S - m.S))

    result = solve(EXAMPLE1, extensions=[cheaper_setups])
    assert (result.decisions["S"], result.profit) == (500, approx(UNCHANGED, rel=1e-10))


@pytest.mark.parametrize("best", [1e-6, -1e-12, 1e9])
@pytest.mark.parametrize("money", [1, 1e-6])
@pytest.mark.slow
def test_a_free_decision_of_any_size(best, money):
    names = ("S", "A", "s", "c", "c_m", "k", "h1", "h2", "h_m", "p_c")
    plant = EXAMPLE1.replace(**{name: money * EXAMPLE1[name] for name in names})
    result = solve(plant, extensions=[spending(lambda m: 100 * money * (m.x / best - 1) ** 2)])
    assert result.decisions["x"] == approx(best, rel=1e-9, abs=0)
    assert result.profit == approx(UNCHANGED * money, rel=1e-10)


@pytest.mark.parametrize("ratio", [5, 7, 20, 1000])
@pytest.mark.slow
def test_a_backlog_written_by_hand(ratio):
    """The shortage is a stretch of its own, so that the rest of the cycle is the paper's."""

    def shortage(wait, log=log):
        backlog = 2000 * log(1 + 0.56 * wait) / 0.56
        return backlog, 4 * (2000 * wait - backlog) / 0.56 + 5 * (2000 * wait - backlog)

    def backorders(m):
        m.wait = pyo.Var(domain=pyo.NonNegativeReals)
        backlog, cost = shortage(m.wait, pyo.log)
        m.objective.expr = (m.profit * m.T + 11 * backlog - cost) / (m.T + m.wait)

    def loss(z):
        plan, (backlog, cost) = simulate(plant, z[0] / ratio), shortage(z[1], pyo.log)
        return -(plan.profit * plan.T + 11 * backlog - cost) / (plan.T + z[1])

    plant = EXAMPLE1.replace(P=ratio * 2000)
    result = solve(plant, extensions=[backorders])
    best = minimize(loss, [0.7, 0.1], method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-7})
    assert [ratio * result.t1, result.decisions["wait"]] == approx(best.x, rel=1e-3)


@pytest.mark.slow
def test_a_run_never_outlasts_its_cycle():
    """Demand rises as D + 1500 t. Output of 4750 meets it up to T = 2 (4750 - D) / 1500."""

    def rising_demand(m):
        sold = m.D * m.T + 1500 * m.T**2 / 2
        m.stock_balance.set_value(m.good_rate * m.t1 == sold)
        m.income.sales.expr = m.s * sold
        made = m.good_rate * m.t1 * (m.T - m.t1 / 2)
        m.goods_held.expr = made - m.D * m.T**2 / 2 - 1500 * m.T**3 / 6

    result = solve(EXAMPLE1, extensions=[rising_demand])
    assert (result.t1, result.T) == approx((11 / 3, 11 / 3), rel=1e-10)
    assert "rule.run_within_cycle" in result.regions[0].binding


@pytest.mark.slow
def test_t1_is_searched_too_if_no_equality_settles_it():
    def surplus_allowed(m):
        m.stock_balance.deactivate()
        m.enough = pyo.Constraint(expr=m.peak_stock >= m.D * F1(m.theta_f, m.T - m.t1))
        bonus = 5000 * pyo.exp(-(((m.t1 - 0.4) / 0.001) ** 2)) * pyo.exp(-((m.T - 0.8) ** 2))
        m.spending.bonus = pyo.Expression(expr=-bonus)

    result = solve(EXAMPLE1, extensions=[surplus_allowed])
    assert result.t1 == approx(0.4, abs=1e-4)
    assert result.profit > UNCHANGED + 4000


def isoelastic(m):
    m.s.unfix()
    m.D.unfix()
    m.curve = pyo.Constraint(expr=m.D == 100 * (m.s / 30) ** -3)


@pytest.mark.parametrize(
    ("plant", "extensions"),
    [
        (BARELY_OPEN, ["pricing"]),
        (BARELY_OPEN, ["pricing", constrained(lambda m: m.q_m >= 500)]),
        (PRICING.replace(theta_f=0.05, demand_intercept=2734), ["pricing"]),
        (PRICING.replace(theta_f=0, demand_intercept=2500), ["pricing"]),
        (EXAMPLE1.replace(theta_f=2), [isoelastic]),
    ],
)
@pytest.mark.slow
def test_closing_down_is_no_finite_optimum(plant, extensions):
    """An idle plant sells its whole allowance, for p_c omega = 500."""
    result = solve(plant, extensions=extensions)
    assert result.status == "no_finite_optimum"
    assert "closing down. Give D a lower bound" in result.message
    assert max(region.profit_limit or 0 for region in result.regions) == approx(500, rel=1e-12)
    rows = sweep(plant, grid({"omega": [500]}), extensions=extensions)
    assert (rows.status[0], rows.message[0]) == (result.status, result.message)


@pytest.mark.parametrize("limit", [lambda m: m.D >= 100, lambda m: m.T <= 5])
@pytest.mark.slow
def test_a_limit_keeps_the_plant_open(limit):
    result = solve(BARELY_OPEN, extensions=["pricing", constrained(limit)])
    assert result.profit == approx(490, abs=0.1)


@pytest.mark.slow
def test_a_least_lot_that_never_decays_keeps_the_plant_open():
    plant = PRICING.replace(theta_f=0, demand_intercept=2600)
    result = solve(plant, extensions=["pricing", constrained(lambda m: m.q_m >= 500)])
    assert result.status == "optimal"
    assert result.profit < 500  # the idle plant would have to hold its last lot for ever


@pytest.mark.parametrize("gain", [lambda x: pyo.log(1 + x), lambda x: 100 * (1 - pyo.exp(-x))])
@pytest.mark.slow
def test_a_decision_that_pays_for_ever_is_named(gain):
    result = solve(EXAMPLE1, extensions=[spending(lambda m: -gain(m.x), bounds=(0, None))])
    assert result.status == "no_finite_optimum"
    assert "x grows without end. Give x a bound" in result.message


@pytest.mark.slow
def test_a_decision_that_makes_no_difference_is_not_unbounded():
    free_room = [
        spending(lambda m: 0, bounds=(0, None)),
        constrained(lambda m: m.peak_stock <= m.x),
    ]
    assert solve(EXAMPLE1, extensions=free_room).profit == approx(UNCHANGED, rel=1e-10)


@pytest.mark.slow
def test_a_term_that_is_undefined_is_named_once():
    result = solve(EXAMPLE1, extensions=[spending(lambda m: pyo.log(-m.T))])
    assert (result.status, result.incumbent) == ("failed", None)
    assert result.message.count("is undefined, in spending.mine") == 1
    assert "Likewise regions 2, 4, 5, 6, 7." in result.message


@pytest.mark.slow
def test_a_failure_shows_the_best_verified_plan_as_not_optimal():
    """Profit rises to the edge of the logarithm's domain, where there is no optimum to verify."""
    Path("edge.py").write_text(
        "import pyomo.environ as pyo\n"
        "def extend(m):\n"
        "    m.spending.mine = pyo.Expression(expr=10 * pyo.log(600 - m.peak_stock))\n"
    )
    done = invoke("run", EXAMPLE1_FILE, "--with", "edge.py")
    assert done.exit_code == 4
    assert "Region 1: no optimum could be verified in t1" in " ".join(done.stdout.split())
    assert "NOT OPTIMAL: the best verified plan so far, in region 2" in done.stdout
    assert "Optimal plan" not in done.stdout

    saved = json.loads(next(Path("runs").glob("*/result.json")).read_text())
    at_M = simulate(EXAMPLE1, EXAMPLE1["M"])
    assert (saved["status"], saved["profit"], saved["incumbent"]["region"]) == ("failed", None, 2)
    assert saved["incumbent"]["profit"] == approx(at_M.profit - 10 * pyo.log(600 - at_M.peak_stock))


def test_several_local_optima_are_listed():
    Path("s_curve.py").write_text(S_CURVE_FILE)
    done = invoke("run", EXAMPLE1_FILE, "--with", "s_curve.py")
    assert "several local optima" in done.stdout
    assert "profit 18,685.6 18,320.6" in " ".join(done.stdout.split())
    assert done.stdout.count("comes from a search") == 1

    saved = json.loads(next(Path("runs").glob("*/result.json")).read_text())
    assert [each["decisions"]["x"] for each in saved["local_optima"]] == approx(
        [1803.61, 0], abs=0.01
    )


def test_a_border_that_profit_rises_across_is_no_local_optimum():
    result = solved(EXAMPLE1)
    assert result.regions[1].status == "optimal"
    assert result.local_optima == ()


@pytest.mark.slow
def test_optima_in_different_regions_are_listed():
    result = solve(EXAMPLE1, extensions=[constrained(lambda m: (m.T - 0.3) * (m.T - 1.2) >= 0)])
    assert [(each.region, each.T) for each in result.local_optima] == [
        (1, approx(1.2)),
        (2, approx(0.3)),
    ]
    best = brute_force(EXAMPLE1, 0.1, 1, lambda plan: -abs(plan.T - 1.2))
    assert result.local_optima[0].profit == approx(best.profit, rel=1e-8)


@pytest.mark.slow
def test_a_sweep_passes_on_the_warnings_of_its_model():
    Path("start.py").write_text("def extend(m):\n    m.T.value = 0.5\n")
    done = invoke("sweep", EXAMPLE1_FILE, "--vary", "p_c=1:2:2", "--with", "start.py", "--no-save")
    assert "Warning: start.py, line 2" in done.stdout
    with pytest.warns(UserWarning, match="start.py, line 2"):
        sweep(EXAMPLE1, grid({"p_c": [1]}), extensions=["start.py"])


@pytest.mark.parametrize("period", [0.11, 0.18, 0.27])
@pytest.mark.slow
def test_feasible_windows_narrower_than_the_samples(period):
    """Profit is concave here, so the best plan is at the window's edge nearest to its peak."""
    window = constrained(lambda m: pyo.sin(2 * pi * m.T / period) >= 0.97)
    edges = [
        period * (k + turn / (2 * pi)) for k in range(12) for turn in (asin(0.97), pi - asin(0.97))
    ]
    result = solve(EXAMPLE1, extensions=[window])
    nearest = min(edges, key=lambda T: abs(log(T / 0.74493)))
    assert result.T == approx(nearest, rel=1e-9)
