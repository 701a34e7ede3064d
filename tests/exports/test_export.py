"""Exports are tested by meaning: other code reads each back, and must find the known optimum."""

import math
import re
from pathlib import Path

import mpmath
import numpy as np
import pyomo.environ as pyo
import pytest
from command import invoke
from nl_reader import read_by_casadi
from oracle import simulate
from plants import CASES, EXAMPLE1, EXAMPLE1_FILE, ROOT, example_for, read_table
from pytest import approx

from formulation import InputError, ModelError, parameter
from formulation.decay import SmoothIf
from formulation.exports import export
from formulation.exports.manual import regenerated
from formulation.exports.solver_files import at_any_rate

pytestmark = pytest.mark.usefixtures("shared_baseline")

OPTIMA = {row["scenario"]: row for row in read_table("optima.csv")}


@pytest.mark.parametrize(
    "case",
    [
        "example1",
        "no_decay",
        "tiny_decay",
        "small_decay",
        "fast_decay",
        "time_in_days",
    ],
)
@pytest.mark.slow
def test_casadi_finds_the_reference_optimum_in_an_nl_file(case):
    expected = OPTIMA[case]
    nl, *_ = export(CASES[case], "nl", "out", regions=[int(expected["region"])])
    found = read_by_casadi(nl)
    assert found["profit"] == approx(float(expected["profit"]), rel=1e-9)
    assert found["t1"] == approx(float(expected["t1"]), rel=1e-5)


@pytest.mark.slow
def test_every_region_is_exported():
    export(EXAMPLE1, "nl", "out")
    found = [read_by_casadi(Path(f"out/region{region}.nl")) for region in range(1, 8)]
    expected = [18320.564, 17605.551, None, 14938.700, 6748.993, 6748.993, 6748.993]
    assert [each and each["profit"] for each in found] == approx(expected, abs=5e-3)
    assert Path("out/region1.row").read_text().split() == [
        "stock_balance",
        "region.t1_above_M",
        "rule.run_within_cycle",
        "objective",
    ]


@pytest.mark.parametrize(
    ("name", "decision", "value", "profit"),
    [
        ("pricing", "s", 35.0892, 20848.533),
        ("preservation", "preservation_spend", 157.81, 18524.206),
    ],
)
@pytest.mark.slow
def test_an_extended_nl_file(name, decision, value, profit):
    nl, *_ = export(example_for(name), "nl", "out", extensions=[name], regions=[1])
    found = read_by_casadi(nl)
    assert (found[decision], found["profit"]) == (approx(value, rel=5e-5), approx(profit, abs=5e-4))


@pytest.mark.slow
def test_scip_reads_an_nl_file_with_an_integer():
    def whole_quarters(m):
        m.quarters = pyo.Var(domain=pyo.Integers, bounds=(1, 2))
        m.calendar = pyo.Constraint(expr=m.t1 == m.quarters / 4)
        m.T.bounds = (0.1, 3)

    nl, *_ = export(EXAMPLE1, "nl", "out", extensions=[whole_quarters], regions=[1])
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(nl))
    scip.setParams({"limits/gap": 1e-6, "limits/time": 30})
    scip.optimize()
    best = max(simulate(EXAMPLE1, t1).profit for t1 in (0.25, 0.5))
    assert scip.getObjVal() == approx(best, rel=1e-5)
    assert {"t1", "T", "quarters"} <= {v.name for v in scip.getVars()}


@pytest.mark.slow
def test_a_false_constraint_on_parameters_leaves_the_file_infeasible():
    def impossible(m):
        m.impossible = pyo.Constraint(expr=m.M <= m.N)

    nl, *_ = export(EXAMPLE1, "nl", "out", extensions=[impossible], regions=[1])
    assert read_by_casadi(nl) is None


@pytest.mark.parametrize("order", [1, 2])
def test_the_branch_free_decay_formula_is_accurate_at_every_rate(order):
    assert at_any_rate(order, 0.0, 3.0) == 3**order / order
    with mpmath.workdps(60):
        for a in np.outer([-1, 1], np.geomspace(1e-15, 200, 200)).ravel().tolist():
            z = mpmath.mpf(a) * 3
            exact = (mpmath.expm1(z) - (order - 1) * z) / mpmath.mpf(a) ** order
            assert at_any_rate(order, a, 3.0) == approx(float(exact), rel=3e-13, abs=0)


def gams_equations(path, point):
    """Each equation's left side less its right, and its relation. GAMS's algebra is Python's."""
    names = {"exp": math.exp, "power": pow, "GAMS_OBJECTIVE": 0, **point}
    found = re.findall(r"(?m)^(\w+)\.\. (.*) =([el])= (.*) ;$", path.read_text())
    return {name: (eval(f"{a} - ({b})", names), kind) for name, a, kind, b in found}


@pytest.mark.parametrize(
    "case",
    ["example1", "tiny_decay", "region3_1", "region5_1", "region6_1"],
)
@pytest.mark.slow
def test_a_gams_file_states_the_profit_that_numerical_integration_gives(case):
    plan = simulate(CASES[case], float(OPTIMA[case]["t1"]))
    (gms,) = export(CASES[case], "gams", "out", regions=[int(OPTIMA[case]["region"])])
    equations = gams_equations(gms, {"t1": plan.t1, "T": plan.T})
    assert -equations.pop("objective")[0] == approx(plan.profit, rel=1e-9)
    assert equations.pop("stock_balance") == (approx(0, abs=1e-9 * plan.peak_stock), "e")
    assert {(excess < 1e-6, kind) for excess, kind in equations.values()} == {(True, "l")}
    assert "USING nlp maximizing" in gms.read_text()


@pytest.mark.slow
def test_gams_names_differ_in_more_than_case_and_are_not_reserved():
    def awkward(m):
        m.s.unfix()
        m.S.unfix()
        m.free = pyo.Var()
        m.größe = pyo.Var(["a b"], domain=pyo.Binary)
        m.all = pyo.Constraint(expr=m.s - 2 * m.S + 3 * m.free + 5 * m.größe["a b"] == 0)

    (gms,) = export(EXAMPLE1, "gams", "out", extensions=[awkward], regions=[1])
    point = {"t1": 1, "T": 2, "s": 1, "S_2": 10, "free_2": 100, "gr_e_a_b": 1000}
    assert gams_equations(gms, point)["all_2"] == (1 - 20 + 300 + 5000, "e")
    assert "USING minlp" in gms.read_text()


@pytest.mark.parametrize(
    ("format", "term", "message"),
    [
        ("gams", lambda m: pyo.asinh(m.T), "cannot represent the unary function asinh"),
        ("nl", lambda m: SmoothIf((m.T >= 1, 0, m.T)), "applies Expr_if to a decision"),
    ],
)
@pytest.mark.slow
def test_what_a_format_cannot_state_is_refused(format, term, message):
    def extend(m):
        m.cost.odd = pyo.Expression(expr=term(m))

    with pytest.raises(ModelError, match=message):
        export(EXAMPLE1, format, "out", extensions=[extend])
    assert not Path("out").exists()


def appendix(parameters=EXAMPLE1, **options):
    return export(parameters, "latex", "out", **options)[1].read_text("ascii")


def read_from_latex(text, region, decisions):
    """Profit, worked out from nothing but the printed tables and equations."""
    rows = [line.removesuffix(r" \\").split(" & ") for line in text.splitlines()]
    known = {row[0].strip("$"): row[4].strip("$") for row in rows if row[0].startswith("$")}
    known |= dict(re.findall(r"\$\\displaystyle (.*?) = (?:.* = )?(.*?)\$ &", text)[::-1])
    heading = next(row for row in rows if row[0].endswith("Region"))
    chosen = next(row for row in rows if row[0] == str(region))
    known |= {h.split("$")[1]: c.strip("$") for h, c in zip(heading[2:], chosen[2:], strict=True)}
    known |= {symbol: repr(float(value)) for symbol, value in decisions.items()}

    functions = {"F_{1}": "F1", "F_{2}": "F2", r"\frac{": "div(", "}{": ",", "e^{": "exp("}
    functions |= {"^{": "**(", "}": ")", r"\,": "*", r"\left": "", r"\right": ""}
    token = "|".join(map(re.escape, sorted([*known, *functions], key=len, reverse=True)))
    names = {
        "F1": lambda a, x: math.expm1(a * x) / a,
        "F2": lambda a, x: (math.expm1(a * x) - a * x) / a**2,
        "div": lambda a, b: a / b,
        "exp": math.exp,
    }

    def python(found):
        return functions[found[0]] if found[0] in functions else f"({value(found[0])})"

    def value(symbol):
        return eval(re.sub(token, python, known[symbol]), names)

    return value(r"\mathit{TP}")


@pytest.mark.parametrize("case", ["example1", "region3_1", "region4_1", "region7_1"])
@pytest.mark.slow
def test_the_appendix_alone_gives_the_reference_profit(case):
    best = OPTIMA[case]
    plan = {"t_{1}": best["t1"], "T": best["T"]}
    profit = read_from_latex(appendix(CASES[case]), best["region"], plan)
    assert profit == approx(float(best["profit"]), rel=2e-5)  # it gives values to six digits


@pytest.mark.slow
def test_the_appendix_has_each_term_once_under_the_papers_symbol():
    text = appendix()
    defined = re.findall(r"\\displaystyle (.*?) = ", text.partition("{Regions}")[0])
    assert len(defined) == len(set(defined))
    assert r"q_{m} = I_{m}(0) = r \, P \, F_{1}(\theta_{m}, t_{1})" in text
    assert r"\mathit{IC}_{1m} = \mathit{IC}_{2m} + " in text
    assert "Additions" not in text


@pytest.mark.slow
def test_an_equation_names_the_papers_that_it_replaces():
    text = appendix(example_for("trending_demand"), extensions=["trending_demand"])
    for number in (4, 6, 15, 16):  # these have the demand
        assert f"in place of Eq.~({number}) &" in text
    assert "in place of Eq.~(1) &" not in text


@pytest.mark.slow
def test_an_edited_equation_stands_once_in_its_place():
    text = appendix(example_for("green_investment"), extensions=["green_investment"])
    assert text.count(r"\displaystyle E = ") == 1
    assert re.search(r"\\displaystyle E = .*in place of Eq.~\(25\)", text)
    plan = {"t_{1}": 0.304408, "T": simulate(EXAMPLE1, 0.304408).T, "g": 554.06}
    assert read_from_latex(text, 1, plan) == approx(18778.200, abs=2e-3)


@pytest.mark.slow
def test_only_the_chosen_regions_terms_are_printed():
    text = appendix(regions=[7])
    assert set(re.findall(r"\\displaystyle \\mathit\{(I.)\}_\{(\w+)\}", text)) == {
        ("IC", "2m"),
        ("IC", "3g"),
        ("IE", "2"),
    }


@pytest.mark.slow
def test_a_users_text_stays_text_and_no_symbol_is_shared():
    @parameter("G", r"50% & \input{x} #1 é 中", unit="$", default=2)
    def extend(m):
        m.u = pyo.Var(["a%b"], bounds=(0, 1))
        m.room = pyo.Constraint(expr=(None, m.G * m.good_rate - (m.u["a%b"] - m.T), 5))

    text = appendix(extensions=[extend])
    assert r"50\% \& \textbackslash{}input\{x\} \#1 \'{e} (U+4E2D) & \$ &" in text
    assert r"b_{1} \, G - (u_{\text{a\%b}} - T) \leq 5" in text


def test_the_manual_is_current():
    page = (ROOT / "docs" / "model.md").read_text("utf-8")
    assert regenerated(page) == page, "Run: python -m formulation.exports.manual docs/model.md"
    assert regenerated(page.replace(r"\lambda", r"\mu")) == page


@pytest.mark.slow
def test_the_command():
    options = ("--format", "nl", "--out", "a/b", "--region", 1, "--with", "carbon_cap")
    done = invoke("export", EXAMPLE1_FILE, *options, "--set", "omega=3700")
    assert done.stdout.split() == ["a/b/region1.nl", "a/b/region1.row", "a/b/region1.col"]
    assert read_by_casadi(Path("a/b/region1.nl"))["profit"] == approx(21478.971, abs=5e-4)
    assert invoke("export", EXAMPLE1_FILE, *options).exit_code == 0  # it replaces its own files
    assert read_by_casadi(Path("a/b/region1.nl")) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--format", "nl", "--out", "new", "--region", 8), "There is no region 8"),
        (("--format", "nl", "--out", "model.tex/below"), "cannot write model.tex/below"),
        (("--format", "latex", "--out", "."), "not from an earlier export"),
    ],
)
def test_bad_input_writes_nothing_and_replaces_nothing(options, message):
    Path("model.tex").write_bytes(EXAMPLE1_FILE.read_bytes())
    done = invoke("export", "model.tex", *options)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert [path.read_bytes() for path in Path().iterdir()] == [EXAMPLE1_FILE.read_bytes()]


@pytest.mark.parametrize("options", [{"format": "lp"}, {"regions": 1}, {"regions": []}])
def test_bad_arguments(options):
    with pytest.raises(InputError):
        export(EXAMPLE1, **{"format": "nl", "out": "out"} | options)
