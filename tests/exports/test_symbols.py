"""A model's own symbols reach its appendix, its tables and its pictures."""

import re
from pathlib import Path

import pyomo.environ as pyo
import pytest
from command import invoke
from plants import EXAMPLE1, ROOT, example_for

from formulation import (
    ModelError,
    Stock,
    cycle_of,
    export,
    parameter,
    plots,
    solve,
    symbol,
    write_table,
)
from formulation.studies import sensitivity
from formulation.symbols import as_text

SHOP = {"demand": 1000, "spoilage": 0.2, "order_cost": 90}
EPQ = {"P": 5000, "D": 2000, "S": 500, "h1": 2}


@parameter("demand", unit="units/time", latex=r"\Lambda")
@parameter("spoilage", unit="1/time", latex="$θ_0$")
@parameter("order_cost", unit="money")
def shop(m):
    m.T = pyo.Var(domain=pyo.PositiveReals)
    m.goods = symbol(Stock(0, m.T, last=0), "Z")
    m.goods.rate.expr = -m.demand - m.spoilage * m.goods
    m.order = symbol(pyo.Expression(expr=m.goods.at(0)), r"Q_{\ast}")
    m.cost = pyo.Objective(expr=(m.order_cost + m.order + cycle_of(m).integral(m.goods)) / m.T)


def appendix(plant, **options):
    return export(plant, "latex", "out", **options)[1].read_text()


def test_the_appendix_has_the_symbols_the_solution_and_the_optimum():
    text = appendix(SHOP, model=shop)
    assert r"Z(t) = \Lambda \, F_{1}({\theta}_0, T - t)" in text
    assert r"Q_{\ast} = Z(0)" in text
    assert text.endswith("positive definite Hessian in $T$.\n")


def test_the_appendix_has_nothing_of_a_topic_that_is_left_out():
    text = appendix(EPQ)
    assert r"I_{1}(t) = (G - D) \, t" in text
    assert not re.search(r"material|carbon|interest|efective holding|\\theta|F_\{|Region", text)


@pytest.mark.slow
def test_each_case_has_its_objective():
    text = appendix(example_for("quantity_discount"), extensions=["quantity_discount"], regions=[1])
    first, second = re.findall(r"TP\} = .*", text.partition("objective of each case")[2])
    assert r"(1 - \phi)" in first and r"$q_{m}$ $\geq$ $q_{0}$" in first
    assert r"\phi" not in second


def test_a_table_has_symbols_and_only_the_columns_that_apply():
    steps = sensitivity(SHOP, ["spoilage", "order_cost"], [10], model=shop)
    write_table(steps, "t.tex")
    write_table(steps, "t.csv")
    latex = Path("t.tex").read_text()
    assert r"parameter & change (\%) & value & $T$ & objective & $Q_{\ast}$ \\" in latex
    assert r"$\Delta$$Q_{\ast}$ (\%)" in latex
    assert "\n${\\theta}_0$ & 10 & 0.22 &" in latex
    assert (
        Path("t.csv").read_text().startswith("parameter,change_percent,value,status,T,objective,")
    )


@pytest.mark.slow
def test_the_terminal_has_symbols_values_and_changes():
    options = "-p", "theta_f", "--steps=50", "--solver=closed-form", "--no-save"
    shown = " ".join(invoke("sensitivity", ROOT / "data/example1.dat", *options).stdout.split())
    assert "θ_f +50% 0.075 1" in shown
    assert "Change in percent from the best plan" in shown
    assert "Q=lot_size, I_max=peak_stock" in shown


@pytest.mark.slow
def test_the_pictures_have_no_empty_panel_and_mark_the_models_times():
    pictures = plots.run_figures(solve(EPQ))
    assert len(pictures["stock"].axes) == len(pictures["breakdown"].axes) == 1
    rows = [each.get_text() for each in pictures["breakdown"].axes[0].get_yticklabels()]
    assert rows == ["setup", "goods holding", "profit"] or rows == [
        "goods holding",
        "setup",
        "profit",
    ]

    plant = {**EXAMPLE1, "fresh_time": 0.5}
    stock = plots.run_figures(solve(plant, extensions=["fresh_period"]), ["fresh_period"])["stock"]
    marks = " ".join(each.get_text() for each in stock.axes[0].child_axes[0].get_xticklabels())
    assert all(mark in marks for mark in ("$M$ = 0.164", "$t_{d}$ = 0.5", "$t_{1}$", "$T$"))


@pytest.mark.parametrize("latex", ["", "\theta", "{x", "a%b", "x_", "中", 3])
def test_what_latex_cannot_print_is_refused(latex):
    with pytest.raises(ModelError, match="symbol"):
        symbol(pyo.Var(), latex)


@pytest.mark.parametrize(
    ("latex", "text"),
    [(r"\theta_{f}", "θ_f"), ("t_{1}", "t1"), (r"\hat{c}_{m}", "ĉ_m"), (r"\mathit{TP}", "TP")],
)
def test_a_symbol_as_text(latex, text):
    assert as_text(latex) == text
