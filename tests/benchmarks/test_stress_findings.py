"""Models and plants on which the stress benchmark has found a fault."""

import pytest
from plants import ROOT, read_table

import formulation
from benchmarks.stress import product
from benchmarks.stress.equations import Equations
from benchmarks.stress.model import Decision, Model, statements
from benchmarks.stress.reference import optimum
from formulation.studies import random_plants

MODELS = {
    # The case with no trucks must be found empty from far up an exponential.
    "trucks": Model(
        {"n": Decision(1, 0, 10, values=tuple(range(11)), domain="pyo.Integers")},
        statements("""
            m.cost.trucks = 0.09769098446914162 * m.n
            m.fits holds m.q_m <= 2497.818987742341 * m.n"""),
    ),
    # A cycle of 1e20 meets the range of the peak stock but for rounding, and overflows.
    "rebates": Model(
        statements=statements("""
            m._in_range = pyo.Expr_if(pyo.inequality(819.92253, m.peak_stock, 1327.8875), 1, 0)
            m._is_late = pyo.Expr_if(pyo.inequality(1.0423578, m.T, 1.1419623), 1, 0)
            m.cost.extra = -5.739952643126686e-05 * m._in_range + 0.00091531042463 * m._is_late"""),
        built_in={"preservation": {"preservation_rate": 3834.974779966775}},
    ),
    # Having no stock-out must not be taken for closing down.
    "no_stockout": Model(
        statements=statements("""
            c.demand *= 1 + 0.023447734862153458 / (1 + (2 * c.t / 69.07524068379007 - 1) ** 2)
            c.decay *= 1 - 0.5753774126026248 * pyo.sin(0.10385673981 * c.t + 4.05387977242026)"""),
        built_in={
            "shortages": {
                "backorder_cost": 7.484962622430282e-05,
                "backlog_share": 1,
                "impatience": 0,
                "lost_sale_cost": 0,
            }
        },
    ),
    # A run to the end of the cycle makes too little, but a short one with rework makes enough.
    "wear": Model(
        built_in={
            "trending_demand": {"demand_trend": 0.011107000075904289},
            "expiry": {"shelf_life": 198.72799722321392, "expiry_margin": 43.30665258603899},
            "fresh_period": {"fresh_time": 82.85658179475871},
            "wearing_process": {"wear_rate": 0.011412059120366495},
            "rework": {"rework_rate": 24.19850367176071, "rework_cost": 2180.49782588482},
        }
    ),
    # On a long cycle the stock grows by itself, and so does any error of a forward integration.
    "growth": Model(
        statements=statements("c.demand += -0.0489 * maximum(c.t - 0.508, 0) / 0.726 * c.stock")
    ),
    # After a long rework, the stock at t1 is the difference of two numbers near 1e200.
    "endless_rework": Model(built_in={"rework": {"rework_rate": 6850.0, "rework_cost": 5.42e-06}}),
    # Where the demand all but stops, a plan that is far behind has very steep slopes.
    "no_late_demand": Model(
        {"x1": Decision(1, 0, 333, start=85)},
        statements("""
            m.cost.running = 107.0 * c.integral(c.defectives, 0.799 * m.t1, m.t1)
            c.demand *= 1 - 0.05 * m.x1 * pyo.Expr_if(c.t > 0.904, 1, 0)
            m.spending.cut = 30.6 * m.x1"""),
    ),
    # The first samples of a case are so far out that they give the offsets an absurd size.
    "offsets": Model(
        statements=statements("c.demand += 0.0278 * pyo.Expr_if(c.t <= 0.718, 1, 0)"),
        built_in={"carbon_offset": {"omega": 3210.0}},
    ),
    # The first samples all break one constraint so badly that only the others tell them apart.
    "minimum_spend": Model(
        {"x1": Decision(734000.0, 0, 106000000.0)},
        statements("""
            m.A = m.given.A * (1 - 0.532 * pyo.sqrt(m.x1 / 734000.0))
            m.season holds pyo.sin(5.81 * m.T) >= 0.135
            m.either holds [[m.x1 == 0], [m.x1 >= 308000.0, m.peak_stock <= 1110000.0]]
            m.spending.cut = 8810.0 * m.x1 / 734000.0"""),
    ),
    # On a cycle of 1e4 waves, the first rule makes the material held hugely negative.
    "wavy_material": Model(
        statements=statements("c.material_decay += 0.0157 * pyo.sin(10.3 * c.t + 2.54)")
    ),
    # The decision pays only on a cycle that is far longer than the best one without it.
    "long_credit": Model(
        {"x1": Decision(1, 0, 50.6, start=0)},
        statements("""
            m._late = c.integral(c.t / 10.4 * c.defectives, 0.48 * m.t1)
            m.emitted.late = 27.1 * (1 - m.x1) * m._late
            m.spending.cut = 157.0 * (m.x1**2 + pyo.Expr_if(m.x1 > 0, 0.188, 0))"""),
    ),
}
TIMETABLE = Model(
    statements=statements(
        "m.spending.charge = 1474.6620536668577 * (1 - pyo.cos(m.T / 5.5502969405925695))"
    )
)


def plants_of(name):
    """Return the plants of a model, and their best profits."""
    rows = [row for row in read_table("hard_plants.csv") if row.pop("model") == name]
    plants = [{key: float(cell or rows[0][key]) for key, cell in row.items()} for row in rows]
    return plants, [plant.pop("profit") for plant in plants]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow_after_first
def test_the_reference_finds_the_optimum(name):
    (plant,), (profit,) = plants_of(name)
    assert optimum(Equations(MODELS[name], plant)).profit == pytest.approx(profit, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_product_finds_the_optimum(name):
    (plant,), (profit,) = plants_of(name)
    assert product.run(MODELS[name], plant)[0].profit == pytest.approx(profit, rel=1e-8)


@pytest.mark.slow
def test_a_long_sweep_is_right_where_its_trials_show_no_waves():
    """In two of these rows the charge's period is shorter than the quick search's step."""
    plants, profits = plants_of("timetable")
    rows = product.sweep(TIMETABLE, plants)
    assert [row.profit for row in rows] == pytest.approx(profits, rel=1e-7)


@pytest.mark.slow
def test_an_empty_case_is_recognised_though_rounding_makes_near_misses_near_overflow():
    values = formulation.load(ROOT / "data/extensions/buyer.dat", extensions=["buyer"])
    plant = {**values, **random_plants(400, seed=3).loc[389]}
    expected = optimum(Equations(Model(built_in={"buyer": {}}), plant)).profit
    result = formulation.solve(plant, extensions=["buyer"])
    assert result.profit == pytest.approx(expected, rel=1e-9)
