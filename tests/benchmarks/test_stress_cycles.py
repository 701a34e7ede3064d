"""The stress benchmark on varying rates, shortages and a buyer."""

from dataclasses import replace

import numpy as np
import pytest
from marks import slow_except
from plants import CASES, EXAMPLE1, ROOT, read_table
from scipy.integrate import solve_ivp

import formulation
from benchmarks.stress import report
from benchmarks.stress.cases import Case
from benchmarks.stress.equations import evaluate
from benchmarks.stress.model import Decision, Model
from benchmarks.stress.pairs import compare
from benchmarks.stress.reference import optimum
from formulation.studies import random_plants

PLANT = dict(EXAMPLE1)
DEFAULTS = {
    "backlog_share": 1, "impatience": 0, "lost_sale_cost": 0, "expiry_margin": 1,
    "shipment_emissions": 0,
}  # fmt: skip
DECISIONS = {
    "shortages": ("stockout", Decision(0.2)),
    "pricing": ("s", Decision(50, high=50, reach=1)),
    "buyer": ("shipments", Decision(1, low=1, high=30, is_whole=True)),
    "credit_demand": ("N", Decision(0.5)),
}


@pytest.mark.parametrize("row", read_table("cycles.csv"), ids=lambda row: row["with"])
def test_the_reference_finds_the_known_optima(row):
    values = {k: float(v) for k, v in (each.split("=") for each in row["set"].split())}
    built_in = {name: {} for name in row["with"].split()}
    if "fresh_period" in built_in:
        built_in["fresh_period"] = {"fresh_time": values["fresh_time"]}
    model = Model(dict(DECISIONS[n] for n in built_in if n in DECISIONS), built_in=built_in)
    best = optimum(model, dict(CASES[row["base"]]) | DEFAULTS | values)
    assert best.profit == pytest.approx(float(row["profit"]), rel=1e-9)
    assert best.t1 == pytest.approx(float(row["t1"]), rel=1e-5)


def test_quadrature_of_constant_rates_gives_the_closed_forms():
    unchanged = Model(rates={"decay": lambda m, f, c: c.decay})
    for plant in Case("logistic", 0, seed=0, rows=14).draw()[2]:
        plan = {"T": optimum(Model(), plant).plan["T"] * np.array([0.1, 1, 5])}
        closed, integrated = evaluate(Model(), plant, plan), evaluate(unchanged, plant, plan)
        for name in ("t1", "q_m", "peak_stock", "emissions", "profit"):
            assert getattr(integrated, name) == pytest.approx(getattr(closed, name), rel=1e-10)


def test_quadrature_agrees_with_an_ode_solver_where_the_stock_peaks_before_t1():
    def demand(t, stock):
        return 2000 + 9000 * np.minimum(t, 0.35) * (t < 0.5) + 0.3 * stock

    rates = {"demand": lambda m, f, c: demand(c.t, c.stock)}
    m = evaluate(Model(rates=rates, knots=frozenset([0.35, 0.5])), PLANT, {"T": 0.62})

    def slopes(t, y):
        return [4750 * (t < m.t1) - demand(t, y[0]) - 0.05 * y[0], y[0]]

    path = solve_ivp(slopes, (0, 0.62), [0, 0], rtol=1e-12, atol=1e-10, dense_output=True)
    times = np.linspace(0, 0.62, 20_001)
    stock = path.sol(times)[0]
    assert times[stock.argmax()] < m.t1 - 0.05
    assert stock[-1] == pytest.approx(0, abs=1e-5)
    assert m.peak_stock == pytest.approx(stock.max(), rel=1e-6)
    assert m.H_1 == pytest.approx(path.y[1, -1], rel=1e-8)


def test_the_reference_sees_that_never_producing_is_best():
    values = DEFAULTS | {"backorder_cost": 3, "impatience": 1, "lost_sale_cost": 0.5}
    model = Model(dict([DECISIONS["shortages"]]), built_in={"shortages": values})
    best = optimum(model, PLANT | {"s": 12})
    assert (best.status, best.profit) == ("no_finite_optimum", 500 - 0.5 * 2000)


@pytest.mark.parametrize(("wear_rate", "status"), [(0.02, "no_finite_optimum"), (1, "optimal")])
def test_a_stockout_without_end_needs_a_run_that_can_clear_its_backlog(wear_rate, status):
    # The backlog tends to 2,000 units. A run clears at most 2,750^2 / (2 * 5,000 * wear_rate).
    values = DEFAULTS | {"backorder_cost": 3, "impatience": 1, "lost_sale_cost": 0.5}
    built_in = {"shortages": values, "wearing_process": {"wear_rate": wear_rate}}
    model = Model(dict([DECISIONS["shortages"]]), built_in=built_in)
    assert optimum(model, PLANT | {"s": 12}).status == status


def test_a_plan_with_negative_stock_is_infeasible():
    rush = Model(
        rates={"demand": lambda m, f, c: np.where(c.t < 0.05, 6000, 2000)}, knots=frozenset([0.05])
    )
    assert optimum(rush, PLANT).status == "infeasible"
    calmer = replace(rush, rates={"demand": lambda m, f, c: np.where(c.t < 0.05, 4000, 2000)})
    assert optimum(calmer, PLANT).status == "optimal"


@pytest.mark.parametrize(
    "family", slow_except(["piecewise_rates", "several_rates", "shortages", "buyer"], "shortages")
)
def test_run_and_sweep_are_right_on_a_slice(family):
    assert report.faults(compare(Case(family, 0, seed=0, rows=2))) == []


@pytest.mark.slow
def test_having_no_stockout_is_not_taken_for_closing_down():
    assert report.faults(compare(Case("shortages_and_rates", 10, seed=33, rows=2), only=0)) == []


@pytest.mark.slow
def test_a_plan_is_feasible_though_a_run_to_the_end_of_its_cycle_would_make_too_little():
    """The process wears, so a short run with rework supplies more. solve_ivp confirms this t1."""
    model, _, plants = Case("several_rates", 1, seed=41, rows=6).draw()
    plan = evaluate(model, plants[4], {"T": 90.1141589330103})
    assert plan.violation <= 0
    assert plan.t1 == pytest.approx(31.0445927019, rel=1e-9)


@pytest.mark.slow
def test_an_empty_case_is_recognised_though_rounding_makes_near_misses_near_overflow():
    values = formulation.load(ROOT / "data/extensions/buyer.dat", extensions=["buyer"])
    plant = {**values, **random_plants(400, seed=3).loc[389]}
    own = {name: value for name, value in plant.items() if name not in EXAMPLE1}
    model = Model(dict([DECISIONS["buyer"]]), built_in={"buyer": own})
    expected = optimum(model, plant).profit
    assert formulation.solve(plant, extensions=["buyer"]).profit == pytest.approx(
        expected, rel=1e-9
    )
