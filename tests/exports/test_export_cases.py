"""Exports of models with either-or rules and integers. SCIP must find the known optimum."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import pyomo.environ as pyo
import pytest
from oracle import simulate
from piecewise import pallets, plan_where, rent, short_or_long, truck
from plants import EXAMPLE1, example_for
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

from formulation import export, minimum

pytestmark = pytest.mark.usefixtures("shared_baseline")


def best_by_scip(paths):
    best = -math.inf
    for path in (path for path in paths if path.suffix == ".nl"):
        scip = pytest.importorskip("pyscipopt").Model()
        scip.hideOutput()
        scip.readProblem(str(path))
        scip.setParams({"limits/gap": 1e-4, "limits/time": 120})
        scip.optimize()
        assert scip.getStatus() in ("optimal", "gaplimit", "infeasible")
        best = max(best, scip.getObjVal()) if scip.getNSols() else best
    return best


def bounded(m):
    m.T.bounds = m.t1.bounds = (0.1, 3)


def rebate_on_weight(m):
    m.spending.rebate = pyo.Expression(expr=pyo.Expr_if(m.q_m > 1800, -300, 0))


def rebate_on_pallets(m):
    m.spending.rebate = pyo.Expression(expr=pyo.Expr_if(m.n > 4, -300, 0))


def sizes(m):
    m.sizes = pyo.Set(initialize=[700, 1250.5, 2100])
    m.size = pyo.Var(domain=m.sizes)
    m.full = pyo.Constraint(expr=m.q_m == m.size)


@pytest.mark.parametrize(
    ("extensions", "profit"),
    [
        ([pallets], lambda: 18296.920),
        ([truck], lambda: 18294.195),
        ([rent], lambda: 18112.569),
        ([short_or_long], lambda: 18058.567),
        ([pallets, rebate_on_weight], lambda: plan_where("q_m", 2250).profit + 300),
        ([pallets, rebate_on_pallets], lambda: plan_where("q_m", 2250).profit + 300),
        ([sizes], lambda: max(plan_where("q_m", q_m).profit for q_m in (700, 1250.5, 2100))),
    ],
)
@pytest.mark.slow
def test_scip_finds_the_optimum_in_the_nl_files(extensions, profit):
    paths = export(EXAMPLE1, "nl", "out", extensions=[*extensions, bounded], regions=[1, 2])
    assert best_by_scip(paths) == approx(profit(), rel=2e-6)


@pytest.mark.slow
def test_each_gams_file_says_its_case_and_its_range_of_whole_numbers():
    paths = export(EXAMPLE1, "gams", "out", extensions=[pallets, rebate_on_pallets], regions=[1])
    assert [path.name for path in paths] == ["region1_case1.gms", "region1_case2.gms"]
    plan, profits = simulate(EXAMPLE1, 0.4), []
    for path, (low, high) in zip(paths, [(1, 4), (5, 20)], strict=True):
        text = path.read_text()
        assert text.partition("\n")[0].endswith(f"region 1, where {low} <= n <= {high}")
        assert f"n.lo = {low};\nn.up = {high};" in text
        assert re.search(r"INTEGER VARIABLES\s+n;", text)
        formula = re.search(r"GAMS_OBJECTIVE =e= (.*) ;", text)[1]
        profits.append(eval(formula, {"exp": math.exp, "power": pow, "t1": plan.t1, "T": plan.T}))
    assert profits == approx([plan.profit, plan.profit + 300], rel=1e-9)


@pytest.mark.slow
def test_the_files_of_an_earlier_model_go_but_no_other():
    export(EXAMPLE1, "nl", "out", extensions=[truck], regions=[1, 2])
    Path("out/region1_case9.nl").write_text("my own")
    export(EXAMPLE1, "nl", "out", regions=[1])
    kept = ["region1.nl", "region1_case9.nl", "region2_case1.nl", "region2_case2.nl"]
    assert sorted(path.name for path in Path("out").glob("*.nl")) == kept
    assert len(list(Path("out").glob("*.col"))) == 3


def test_abs_and_an_unbounded_integer_stay_in_one_file():
    def extend(m):
        m.n = pyo.Var(domain=pyo.PositiveIntegers)
        m.spending.off_beat = pyo.Expression(expr=abs(m.T - m.n / 12))

    (path,) = export(EXAMPLE1, "gams", "out", extensions=[extend], regions=[1])
    assert (path.name, "abs(" in path.read_text()) == ("region1.gms", True)


def every_kind(m):
    m.w = pyo.Var(domain=pyo.Binary)
    tiers = pyo.Expr_if(m.q_m >= 800, 0.68, pyo.Expr_if(m.q_m > 400, 0.72, 0.75))
    m.u = pyo.Expression(expr=tiers)
    long = m.goods_held.expr * m.cost.material_interest.expr
    m.v = pyo.Expression(expr=pyo.Expr_if(pyo.lor(m.T <= 1, m.w == 1), long, 0))
    m.x = pyo.Expression(expr=abs(m.T - 1) - minimum(m.T, m.t1, 1))
    m.own, m.hired = Disjunct(), Disjunct()
    m.own.room = pyo.Constraint(expr=m.peak_stock <= 600)
    m.store = Disjunction(expr=[m.own, m.hired], xor=False)
    m.spending.hire = pyo.Expression(expr=200 * m.hired.binary_indicator_var)
    m.logic = pyo.LogicalConstraint(expr=m.hired.indicator_var.implies(~m.own.indicator_var))


@pytest.fixture
def appendix(monkeypatch):
    monkeypatch.setattr("formulation.exports._solved", lambda *_: None)  # it has very many cases
    extensions = ["quantity_discount", pallets, rent, short_or_long, sizes, every_kind]
    _, path = export(example_for("quantity_discount"), "latex", "out", extensions=extensions)
    return path.read_text("ascii")


def test_the_appendix_shows_the_rules_as_they_were_written(appendix):
    for expected in (
        r"u = \begin{cases} 0.68 & \text{if } q_{m} \geq 800 \\{} 0.72 & \text{if } q_{m} > 400"
        r" \\{} 0.75 & \text{otherwise} \end{cases}",
        r"\text{if } T \leq 1 \text{ or } w = 1",
        r"1.5 \, \max\{I_{\max} - 600, 0\}",
        r"x = \left|{T - 1}\right| - \min\{T, t_{1}, 1\}",
        r"T \leq 0.5 \end{array}\right] \mathbin{\underline{\vee}} \left[",
        r"y_{2} = 1 \\{} I_{\max} \leq 600 \end{array}\right] \vee \left[",
        r"X_{\text{hire}} = 200 \, y_{1}",
        r"y_{1} \Rightarrow (\text{not } y_{2})",
        "$[1, 20]$, integer",
        r"$\{0, 1\}$",
        r"$\{700,\allowbreak 1250.5,\allowbreak 2100\}$",
    ):
        assert expected in appendix


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.slow
def test_the_appendix_compiles_and_fits_the_page(appendix):
    command = ["pdflatex", "-interaction=nonstopmode", "model.tex"]
    done = subprocess.run(command, cwd="out", capture_output=True, text=True, check=True)
    assert "Overfull" not in done.stdout


@pytest.mark.slow
def test_gams_gets_no_reserved_word_in_any_letter_case():
    words = ["logic", "LOGIC", "gdxLoad", "Put_Utility", "execute_unload", "putTitle"]

    def extend(m):
        for limit, word in enumerate(words, start=3):
            m.add_component(word, pyo.Constraint(expr=m.T <= limit))

    (path,) = export(EXAMPLE1, "gams", "out", extensions=[extend], regions=[1])
    declared = re.findall(r"(?m)^(\w+?)(?:_hi)?\.\. T", path.read_text())
    assert len({name.lower() for name in declared} - {word.lower() for word in words}) == len(words)


def test_a_whole_power_of_a_negative_base_gets_a_file_for_each_exponent():
    def extend(m):
        m.n = pyo.Var(domain=pyo.Integers, bounds=(2, 3))
        m.spending.extra = pyo.Expression(expr=100 * (m.T - 1) ** m.n)

    paths = export(EXAMPLE1, "gams", "out", extensions=[extend], regions=[1])
    plan = simulate(EXAMPLE1, 0.3)
    for n, path in zip((2, 3), paths, strict=True):
        formula = re.search(r"GAMS_OBJECTIVE =e= (.*) ;", path.read_text())[1]
        assert "**" not in formula
        profit = eval(formula, {"exp": math.exp, "power": pow, "t1": plan.t1, "T": plan.T})
        assert profit == approx(plan.profit - 100 * (plan.T - 1) ** n, rel=1e-9)


@pytest.mark.slow
def test_the_appendix_of_a_plant_that_breaks_a_rule_which_is_switched_off():
    def long_credit(m):
        m.rule.credit_periods.deactivate()

    _, path = export({**EXAMPLE1, "N": 0.4}, "latex", "out", extensions=[long_credit])
    assert re.search(r"Customer credit period & time & \$0.4\$", path.read_text())
    assert r"N \leq M" not in path.read_text()
