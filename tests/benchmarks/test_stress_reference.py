"""The stress benchmark's reference, against known optima and an ODE solver."""

import subprocess
import sys

import numpy as np
import pytest
from marks import slow
from oracle import simulate
from plants import CASES, EXAMPLE1, ROOT, read_table
from scipy.integrate import solve_ivp

from benchmarks.stress.balance import balanced
from benchmarks.stress.equations import Equations
from benchmarks.stress.generator import generate
from benchmarks.stress.model import Decision, Model, statements
from benchmarks.stress.plants import in_units
from benchmarks.stress.reference import FINE, optimum

PLANT = dict(EXAMPLE1)
SMALL = dict.fromkeys(PLANT, 0) | {
    "P": 2000, "D": 600, "S": 250, "h1": 1, "theta_f": 0.08, "s": 35, "c": 20, "gamma": 1, "r": 1,
}  # fmt: skip
DEFAULTS = {
    "backlog_share": 1, "impatience": 0, "lost_sale_cost": 0, "expiry_margin": 1,
    "shipment_emissions": 0, "max_shipments": 30,
}  # fmt: skip


def best(text="", built_in="", plant=PLANT, decisions=None, **changes):
    model = Model(decisions or {}, statements(text), {name: {} for name in built_in.split()})
    return optimum(Equations(model, plant | DEFAULTS | changes))


def among(*values):
    return Decision(1, min(values), max(values), values=values)


@pytest.mark.slow
def test_it_loads_neither_the_product_nor_pyomo():
    code = (
        "import sys, benchmarks.stress.generator, benchmarks.stress.verdicts; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "benchmarks.stress.reference" in loaded
    assert not {"formulation", "pyomo", "casadi"} & set(loaded)


@pytest.mark.parametrize("row", read_table("optima.csv"), ids=lambda row: row["scenario"])
@pytest.mark.slow_after_first
def test_the_known_optima_of_the_paper(row):
    found = best(plant=dict(CASES[row["scenario"]]))
    assert found.profit == pytest.approx(float(row["profit"]), rel=1e-9)
    assert found.plan["m.t1"] == pytest.approx(float(row["t1"]), rel=1e-3)


@pytest.mark.parametrize(
    "row",
    [slow(row) if "pricing" in row["with"] else row for row in read_table("cycles.csv")],
    ids=lambda row: row["with"],
)
@pytest.mark.slow_after_first
def test_the_known_optima_of_other_cycles(row):
    values = {k: float(v) for k, v in (each.split("=") for each in row["set"].split())}
    found = best(built_in=row["with"], plant=dict(CASES[row["base"]]), **values)
    assert found.profit == pytest.approx(float(row["profit"]), rel=1e-9)
    assert found.plan["m.t1"] == pytest.approx(float(row["t1"]), rel=1e-3)


@pytest.mark.parametrize(
    ("built_in", "values", "profit"),
    [
        ("pricing", {"demand_intercept": 5000, "demand_slope": 100}, 20848.533),
        ("isoelastic_pricing", {"demand_scale": 54e6, "demand_elasticity": 3}, 18321.066),
        ("green_investment", {"abatement_limit": 0.4, "abatement_rate": 0.002}, 18778.200),
        ("preservation", {"preservation_rate": 0.01}, 18524.206),
        ("quality_investment", {"quality_cost": 500}, 19121.327),
        ("setup_investment", {"setup_reduction_cost": 200}, 18593.133),
        ("carbon_tax", {}, 17820.564),
        ("carbon_cap", {"omega": 3700}, 21478.971),
        ("carbon_offset", {"omega": 3800}, 21612.887),
    ],
)
@pytest.mark.slow_after_first
def test_the_known_optima_of_the_other_built_in_extensions(built_in, values, profit):
    assert best(built_in=built_in, **values).profit == pytest.approx(profit, abs=5e-4)


@pytest.mark.parametrize(
    ("text", "x", "profit"),
    [
        ("m.cost.truck = pyo.Expr_if(m.q_m > 1400, 100, 0)", None, 18294.195),
        ("m.spending.rent = 1.5 * maximum(m.peak_stock - 600, 0)", None, 18112.569),
        ("m.either holds [[m.T <= 0.5], [m.T >= 1.2]]", None, 18058.567),
        ("m.pallets holds m.q_m == 450 * m.x", among(*range(1, 21)), 18296.920),
        ("m.lots holds m.q_m == 1000 * m.x", among(0.5, 1.5, 2.5), 18314.9),
        ("m.cost.own = 50 * m.x + 3 * c.integral(c.stock, m.T / m.x)", among(1, 2, 3), 18254.1),
        ("c.demand *= pyo.Expr_if(c.t <= 0.4, 1, 0)", None, 17671.6),
        ("c.demand -= 500 * (1 - m.x) * c.t; 800 * m.x**2", Decision(1, high=1), 17520.56),
        ("c.demand -= 500 * pyo.exp(-0.01 * m.x) * c.t; m.x", Decision(100), 17932.7),
        ("c.demand *= pyo.Expr_if(c.t < 0.3, 1, m.x); 3000 * m.x**2", Decision(1, 0, 1.5), 18334.7),
        ("m.emissions *= 1 - 0.6 / (1 + pyo.exp(15 - m.x / 100)); m.x", Decision(1500), 18685.58),
        ("m.room holds m.peak_stock <= 600 + m.x; 0.05 * m.x**1.5", Decision(300), 18200.15),
    ],
)  # fmt: skip
@pytest.mark.slow_after_first
def test_the_known_optima_of_own_statements(text, x, profit):
    """What follows a semicolon is spent."""
    text = text.replace("; ", "\nm.spending.own = ").replace(" -= ", " += -")
    digits = len(str(profit).partition(".")[2])
    assert round(best(text, decisions={"x": x} if x else {}).profit, digits) == profit


def test_a_rule_against_negative_rates_holds_a_decision_at_its_bound():
    trend = {"demand_trend": Decision(100, -500, 0)}
    found = best(built_in="trending_demand", decisions=trend, demand_trend=-100)
    assert found.profit == pytest.approx(18320.564, abs=5e-4)
    text = "c.supply += -m.E\nm.room holds m.peak_stock <= 600"
    found = best(text, plant=SMALL, decisions={"E": Decision(50, high=50)})
    assert (found.plan["m.E"], found.profit) == pytest.approx((0, 8258.46), abs=0.005)


@pytest.mark.slow
def test_a_rate_follows_a_parameter_that_follows_a_decision():
    found = best("c.demand *= 1 - m.theta_f * c.t", "preservation", preservation_rate=0.01)
    assert found.profit == pytest.approx(18462.96, abs=0.005)


@pytest.mark.slow
def test_an_optimum_on_a_kink_is_followed_along_it():
    """The fee ends at x, and is so high that x = T. That leaves the spending 100 T."""
    fee = "m.cost.fee = 1e4 * c.integral(1, m.x)\nm.spending.own = 100 * m.x"
    found = best(fee, decisions={"x": Decision(1)})
    assert found.profit == pytest.approx(best("m.spending.own = 100 * m.T").profit, rel=1e-9)


@pytest.mark.slow
def test_constant_rates_agree_with_integration_in_all_seven_regions():
    regions = set()
    for plant in generate(0, 0, rows=30)[1]:
        found = best(plant=plant)
        t1, T, M, N = found.plan["m.t1"], found.plan["c.t2"], plant["M"], plant["N"]
        regions.add((t1 >= M, t1 >= N, T >= N, T + N >= M))
        integrated = simulate(plant, t1)
        assert (T, found.profit) == pytest.approx((integrated.T, integrated.profit), rel=1e-8)
    assert len(regions) == 7


@np.errstate(all="ignore")
def test_varying_rates_agree_with_an_ode_solver_where_the_stock_peaks_before_t1():
    text = """
        c.demand += 9000 * minimum(c.t, 0.35) * pyo.Expr_if(c.t < 0.8 * m.T, 1, 0) + 0.3 * c.stock
        c.decay *= 1 + pyo.sqrt(c.t)
        c.material_decay += pyo.Expr_if(c.t > 0.5 * m.t1, 0.4, 0)
        c.defective_share *= 1 + 0.5 * pyo.sin(9 * c.t)
        m.cost.own = c.integral(c.t * c.stock, 0.1, m.t1)"""
    equations = Equations(Model(statements=statements(text)), PLANT)
    plans = balanced(equations, {"c.t2": np.array([0.62])}, FINE)
    t1 = plans["m.t1"][0]

    def slopes(t, y):
        stock, material, defectives = y[:3]
        made, share = 5000 * (t < t1), 0.05 * (1 + 0.5 * np.sin(9 * t))
        demand = 2000 + 9000 * min(t, 0.35) * (t < 0.496) + 0.3 * stock
        return [
            (1 - share) * made - demand - 0.05 * (1 + t**0.5) * stock,
            -made - (0.03 + 0.4 * (t > t1 / 2)) * material,
            share * made,
            *(stock, material, defectives * (t < t1), 30 * demand, t * stock * (0.1 < t < t1)),
        ]

    start = [0, plans["m.q_m"][0], 0, 0, 0, 0, 0, 0]
    path = solve_ivp(slopes, (0, 0.62), start, rtol=1e-12, atol=1e-10, dense_output=True)
    times = np.linspace(0, 0.62, 20_001)
    stock = path.sol(times)[0]
    assert times[stock.argmax()] < t1 - 0.05
    assert plans["m.peak_stock"] == pytest.approx(stock.max(), rel=1e-7)
    assert path.y[:2, -1] == pytest.approx([0, 0], abs=1e-5)
    names = "defectives goods_held material_held defectives_held income.sales cost.own"
    assert [plans[f"m.{name}"][0] for name in names.split()] == pytest.approx(path.y[2:, -1], 1e-8)


@pytest.mark.parametrize(("theta_f", "intercept"), [(2, 3819.5), (0.05, 2734)])
@pytest.mark.slow
def test_closing_down_is_no_finite_optimum(theta_f, intercept):
    """An idle plant sells its whole allowance, for p_c omega = 500."""
    found = best(built_in="pricing", theta_f=theta_f, demand_intercept=intercept, demand_slope=100)
    assert (found.status, found.profit) == ("no_finite_optimum", pytest.approx(500, abs=1e-3))


@pytest.mark.slow
def test_an_endless_cycle_is_no_finite_optimum():
    assert best("m.income.bonus = 1e5 * m.T**4", theta_m=0).status == "no_finite_optimum"


@pytest.mark.slow
@pytest.mark.parametrize(("wear_rate", "status"), [(0.02, "no_finite_optimum"), (1, "optimal")])
def test_a_stockout_without_end_needs_a_run_that_can_clear_its_backlog(wear_rate, status):
    # The backlog tends to 2,000 units. A run clears at most 2,750^2 / (2 * 5,000 * wear_rate).
    values = {"backorder_cost": 3, "impatience": 1, "lost_sale_cost": 0.5, "s": 12}
    found = best(built_in="shortages wearing_process", wear_rate=wear_rate, **values)
    assert found.status == status
    assert (found.profit == pytest.approx(500 - 0.5 * 2000, abs=0.01)) == (wear_rate < 1)


@pytest.mark.parametrize(("omega", "status"), [(3552.887, "optimal"), (3552.885, "infeasible")])
@pytest.mark.slow_after_first
def test_a_thin_feasible_range_is_told_from_none(omega, status):
    """The lowest emissions that Example 1 can reach are 3552.886."""
    assert best(built_in="carbon_cap", omega=omega).status == status


@pytest.mark.parametrize(("rush", "status"), [(2, "optimal"), (3, "infeasible")])
def test_no_plan_has_a_negative_stock(rush, status):
    assert best(f"c.demand *= pyo.Expr_if(c.t < 0.05, {rush}, 1)").status == status


def test_other_units_give_the_same_plant():
    found = best(plant=in_units(PLANT, money=1e-6, time=365, quantity=1e3))
    assert found.profit * 365e6 == pytest.approx(18320.5638737, rel=1e-9)


@pytest.mark.parametrize("number", range(20))
@pytest.mark.slow
def test_a_finer_grid_finds_nothing_better(number):
    model, (plant,) = generate(2, number)
    equations = Equations(model, plant)
    usual, finer = optimum(equations), optimum(equations, fineness=3)
    assert usual.status == finer.status
    if usual.status == "optimal":
        assert usual.profit == pytest.approx(finer.profit, rel=0, abs=1e-8 * equations.sales)


def test_profit_that_falls_for_centuries_before_it_rises_without_end():
    """The order grows exponentially with T. Its cost is divided by T, and this rebate is not."""
    assert best("m.spending.rebate = -0.05 * m.q_m").status == "no_finite_optimum"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "number", "row", "status"),
    [
        (75, 176, 0, "optimal"),  # a demand that a decision cancels, but for a rounding error
        (75, 470, 0, "no_finite_optimum"),  # an income of T**2.46, and a stock-out without end
        (75, 5, 0, "no_finite_optimum"),  # a demand that fades faster than the goods decay
        (75, 5, 33, "optimal"),  # and one that fades more slowly
    ],
)
def test_a_limit_rests_on_real_plans(seed, number, row, status):
    model, plants = generate(seed, number, rows=50)
    assert optimum(Equations(model, plants[row])).status == status


def test_a_supply_that_is_negative_after_a_run_allows_no_cycle_however_short():
    assert best("c.supply += -500 * (1 - pyo.exp(-c.t))").status == "infeasible"
