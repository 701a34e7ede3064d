"""Stocks with no closed form are enclosed, and the models of the manual are proved."""

import numpy as np
import pyomo.environ as pyo
import pytest
from marks import slow
from plants import EXAMPLE1, ROOT, example_for, read_table
from pytest import approx
from scipy.integrate import solve_ivp

from formulation import Parameters, Stock, build_model, certify, cycle_of, fix, load, maximum, solve
from formulation.building.loading import ONLY_FOR
from formulation.certificates.tape import Tape
from formulation.inputs.declarations import BUILT_IN, Declared
from formulation.solvers.ipopt.translated import Translated

RETAILER = load(ROOT / "data/retailer.dat", model="retailer").stated
NOT_PROVED = ("power_demand", "two_warehouses shortages weibull_decay")  # see docs/certificates.md

# The rate of the stock I and an integrand, in the time t, the decision x and a second stock J.
STOCKS = {
    "Weibull's, with a pole": (
        lambda f, t, x, I, J: -900 - x * 0.4 * t**-0.6 * I,
        lambda f, t, I: I,
    ),
    "expiry": (lambda f, t, x, I, J: -900 * f.exp(-x * t) - I / (3.5 - t), lambda f, t, I: t * I),
    "growth": (lambda f, t, x, I, J: -50 - 9 * t + x * f.cos(t) * I, lambda f, t, I: I**2),
    "fed": (lambda f, t, x, I, J: -900 + x * J - t * I, lambda f, t, I: f.exp(-t) * I),
    "bending at a level": (
        lambda f, t, x, I, J: -900 - t * I - x * f.maximum(I - 20 * J, 0),
        lambda f, t, I: I,
    ),
    "above a level": (
        lambda f, t, x, I, J: -900 - x * t * I,
        lambda f, t, I: f.maximum(I - 400, 0),
    ),
}


class Symbolic:
    exp, cos, maximum = map(staticmethod, (pyo.exp, pyo.cos, maximum))


@pytest.mark.parametrize("name", STOCKS)
def test_an_integral_is_enclosed_ever_more_tightly(name):
    rate, integrand = STOCKS[name]

    def formulate(m):
        m.T, m.x, c = pyo.Var(domain=pyo.PositiveReals), pyo.Var(bounds=(0, 2)), cycle_of(m)
        m.I, m.J = Stock(0, m.T, last=0, domain=pyo.Reals), Stock(0, m.T, last=20)
        m.J.rate.expr = -m.J / 2
        m.I.rate.expr = rate(Symbolic, c.t, m.x, m.I, m.J)
        m.cost = pyo.Objective(expr=m.I.at(0) + c.integral(integrand(Symbolic, c.t, m.I)))

    def exact(T, x):
        def slopes(u, y):  # the time is u^5, which takes the pole out
            t, J = u**5, 20 * np.exp((T - u**5) / 2)
            return 5 * u**4 * np.array([rate(np, t, x, y[0], J), -integrand(np, t, y[0])])

        return (
            solve_ivp(slopes, (T**0.2, 1e-9), [0, 0], "DOP853", rtol=1e-12, atol=1e-11)
            .y[:, -1]
            .sum()
        )

    m, random = build_model({}, model=formulate), np.random.default_rng(0)
    given = Parameters({}, Declared(model="own"))
    translated = Translated({0: m}, given, ())
    tape = Tape(translated, 0, np.empty((1, 0)), np.array([[0, 0], [3, 2]]))
    points, widths = random.uniform(0.5, 1.5, (2, 6)), np.array([0.4, 0.1, 1e-2, 1e-3, 0, 0])
    values = np.array([exact(*point) for point in points.T])
    low = points - widths * random.random(points.shape)
    for panels in (4, 512 if "bending" in name else 256):  # a kink converges more slowly
        with np.errstate(all="ignore"):
            (least,), (most,) = tape(low, low + widths, np.zeros(6, int), panels).objective.range
        assert (least <= values * (1 + 1e-10)).all() and (values <= most * (1 + 1e-10)).all()
    assert (most - least)[-2:] / values[-2:] == approx([0, 0], abs=2e-5)


def assert_proved(plant, extensions, model, profit=None):
    result = solve(plant, extensions=extensions, model=model)
    proved, certificate = certify(result, extensions=extensions, model=model, time_limit=600)
    assert (certificate.proved, proved is result) == (True, True), certificate.message
    best = result.profit if profit is None else profit
    assert best - 1e-8 * abs(best) <= certificate.upper_bound <= best + 1e-4 * abs(best)


@pytest.mark.parametrize(
    "row",
    [
        slow(row) if len(row["with"]) > 13 or row["model"] == "plant" else row
        for row in read_table("stocks.csv")
        if not row["with"].startswith(NOT_PROVED)
    ],
    ids=lambda row: f"{row['model']} {row['with']}",
)
def test_the_reference_optima(row):
    plant = dict(RETAILER if row["model"] == "retailer" else EXAMPLE1.stated)
    plant |= dict(setting.split("=") for setting in row["set"].split())
    assert_proved(plant, row["with"].split(), row["model"], float(row["profit"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [n for n in BUILT_IN if n not in NOT_PROVED and ONLY_FOR.get(n) != "retailer"]
)
def test_each_built_in_extension_of_the_plant(name):
    assert_proved(example_for(name), [name], None)


@pytest.mark.parametrize("where", ["objective", "rate"])
@pytest.mark.slow
def test_a_needle_that_the_search_misses_is_found(where):
    """Two decisions of just these sizes earn a bonus, or stop the decay."""

    def needle(m):
        m.x, m.y, c = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10)), cycle_of(m)
        near = pyo.exp(-((m.x - 7.31234) ** 2 + (m.y - 2.5678) ** 2) * 1e8)
        m.spending.x = pyo.Expression(expr=m.x + m.y - 300 * near * int(where == "objective"))
        c.decay.expr *= (1 + c.t) * (1 - near * int(where == "rate"))

    options = {"model": "retailer", "extensions": [needle]}
    missed = solve(RETAILER, **options)
    assert missed.decisions["x"] == approx(0)
    result, certificate = certify(missed, **options)
    assert (certificate.proved, certificate.improved) == (True, True)
    assert result.decisions["x"] == approx(7.31234, abs=1e-5)


@pytest.mark.slow
def test_a_limit_on_a_peak_that_has_no_closed_form():
    def room(m):
        m.room = pyo.Constraint(expr=m.peak_stock <= 500)

    assert_proved(example_for("trending_demand"), ["trending_demand", room], None)


@pytest.mark.slow
def test_a_plan_that_is_wholly_given():
    assert_proved(RETAILER, [fix("T", 0.5)], "retailer")


def test_nothing_is_claimed_of_a_stock_that_is_not_linear_in_itself():
    plant = {"D": 400, "S": 250, "h1": 3, "stock_elasticity": 0.15}
    options = {"model": "retailer", "extensions": ["power_demand"]}
    handed = solve(plant, **options)
    result, certificate = certify(handed, **options)
    assert (result is handed, certificate.proved, certificate.upper_bound) == (True, False, None)
    assert "is not linear in that stock" in certificate.message
