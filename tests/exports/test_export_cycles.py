"""Exports of models with shortages and varying rates, against the reference optima."""

import math
import re

import pyomo.environ as pyo
import pytest
from marks import slow
from nl_reader import read_by_casadi
from plants import CASES, EXAMPLE1, example_for, read_table
from pytest import approx

from formulation import Stock, cycle_of, export, solve

pytestmark = pytest.mark.usefixtures("shared_baseline")


def reference(names):
    """The plant and the profit of the first reference optimum with these extensions."""
    row = next(r for r in read_table("cycles.csv") if r["with"] == names)
    return {**CASES[row["base"]], **dict(each.split("=") for each in row["set"].split())}, float(
        row["profit"]
    )


def best_in(paths):
    found = filter(None, (read_by_casadi(path) for path in paths if path.suffix == ".nl"))
    return max(each["profit"] for each in found)


@pytest.mark.parametrize(
    "names",
    [
        "expiry",
        *map(slow, ("shortages", "weibull_decay", "trending_demand", "wearing_process")),
        *map(
            slow, ("stock_dependent_demand", "fresh_period", "rework", "shortages pricing expiry")
        ),
    ],
)
@pytest.mark.slow
def test_another_solver_finds_the_reference_optimum_in_the_nl_files(names):
    plant, profit = reference(names)
    paths = export(plant, "nl", "out", extensions=names.split(), regions=[1])
    assert best_in(paths) == approx(profit, rel=1e-7)


@pytest.mark.slow
def test_a_limit_on_a_peak_that_comes_before_the_run_ends():
    def extend(m):
        c = cycle_of(m)
        c.demand.expr += 40000 * c.t * pyo.exp(-3 * c.t)
        m.room = pyo.Constraint(expr=m.peak_stock <= 150)

    paths = export(EXAMPLE1, "nl", "out", extensions=[extend])
    assert best_in(paths) == approx(solve(EXAMPLE1, extensions=[extend]).profit, rel=1e-3)


def test_a_gams_file_starts_at_a_point_that_meets_its_equations():
    plant, profit = reference("expiry")
    text = export(plant, "gams", "out", extensions=["expiry"], regions=[1])[0].read_text()
    point = {name: float(x) for name, x in re.findall(r"(?m)^(\w+)\.l = (.*);$", text)}
    names = {"exp": math.exp, "power": pow, "GAMS_OBJECTIVE": profit, **point}
    equations = re.findall(r"(?m)^\w+\.\. (.*) =e= (.*) ;$", text)
    assert len(equations) > 18
    for left, right in equations:
        assert eval(left, names) == approx(eval(right, names), abs=1e-4)


@pytest.mark.slow
def test_the_appendix_has_the_differential_equations_and_the_integrals():
    plant = {**example_for("shortages"), "shelf_life": 2}
    text = export(plant, "latex", "out", extensions=["shortages", "expiry"])[1].read_text()
    for expected in (
        r"\theta_{b}(t) = \frac{1}{m + m_{0} - t}",
        r"I_{1}'(t) = p(t) - D - \theta_{b}(t) \, I_{1}(t)",
        r"B_{2}'(t) = w(t) \, (D - p(t))",
        r"H_{1} = \int_{0}^{T} I(t) \, dt",
        r"\int_{0}^{M - N} (M - N - t) \, v(t) \, dt",
        r"I_{2}(t_{2}) = 0",
    ):
        assert expected in text
    assert "level" not in text
    assert r"\char95{}cycle" not in text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["decay", "demand"])
def test_another_solver_finds_the_optimum_with_an_added_stock_and_a_nonlinear_rate(name):
    def extend(m):
        c = cycle_of(m)
        m.mould = Stock(0, m.T, first=0.1)
        m.mould.rate.expr = 2 * m.mould * (1 - m.mould)
        c.component(name).expr *= 1 + m.mould * pyo.tanh(c.stock / 900) / 10

    paths = export(EXAMPLE1, "nl", "out", extensions=[extend], regions=[1])
    assert best_in(paths) == approx(solve(EXAMPLE1, extensions=[extend]).profit, rel=1e-7)
