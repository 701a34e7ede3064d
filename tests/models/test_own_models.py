"""A user's own model goes through every command, and the engine needs no edit for it."""

import json
import re
import shlex
from math import exp, expm1, pi, sqrt
from pathlib import Path
from textwrap import dedent, indent

import numpy as np
import pandas as pd
import pytest
from command import invoke
from marks import slow
from pytest import approx
from scipy.optimize import minimize_scalar

import formulation
from formulation import InputError, ModelError, certify, solve, sweep
from formulation.building.loading import load_extensions
from formulation.studies import frontier
from formulation.studies.curves import stock_curves

HEAD = "import pyomo.environ as pyo\nfrom formulation import *\n"
DATA = {"D": 1000, "theta": 0.1, "A": 100, "h": 2}
DECAYING = """
    m.T = pyo.Var(domain=pyo.PositiveReals, doc="Length of the cycle [time]")
    c = cycle_of(m)
    m.I = Stock(0, m.T, last=0, doc="Goods [units]")
    m.I.rate.expr = -m.D - m.theta * m.I
    m.Q = pyo.Expression(expr=m.I.at(0), doc="Order [units]")
    m.cost = pyo.Objective(expr=(m.A + m.h * c.integral(m.I)) / m.T)
"""


def model_file(body, *parameters):
    """A model's file. After the parameters, its first own line is line 4."""
    declared = "".join(f'@parameter("{name}", unit="1")\n' for name in parameters)
    lines = indent(dedent(body).strip("\n"), "    ")
    Path("mine.py").write_text(f"{HEAD}{declared}def formulate(m):\n{lines}\n")
    return "mine.py"


@pytest.fixture
def files():
    Path("mine.dat").write_text("".join(f"param {k} := {v};\n" for k, v in DATA.items()))
    return "mine.dat", "--model", model_file(DECAYING, *DATA)


def best_order(D=1000, theta=0.1, A=100, h=2):
    """Ghare and Schrader's cost, minimised."""

    def cost(T):
        return (A + h * D * (expm1(theta * T) - theta * T) / theta**2) / T

    return minimize_scalar(cost, bounds=(0.01, 5), options={"xatol": 1e-10})


def saved(*arguments):
    assert invoke(*arguments).exit_code == 0
    (folder,) = Path("runs").iterdir()
    return folder


def test_goods_that_decay(files):
    result, true = json.loads(invoke("run", *files, "--json", "--no-save").stdout), best_order()
    assert result["objective"] == {"name": "cost", "sense": "minimize", "value": approx(true.fun)}
    assert result["T"] == approx(true.x)
    assert result["quantities"]["Q"] == approx(1000 * expm1(0.1 * true.x) / 0.1)
    assert [result[key] for key in ("t1", "q_m", "emissions", "profit", "region")] == [None] * 5
    assert result["audit_error"] < 1e-9


def test_the_run_folder_has_the_model_and_runs_again(files, monkeypatch):
    folder = saved("run", *files, "--plot").resolve()
    assert (folder / "model" / "mine.py").read_text() == Path("mine.py").read_text()
    assert {"stock.pdf", "profit.pdf"} <= {path.name for path in folder.iterdir()}
    Path("mine.py").unlink()
    monkeypatch.chdir(folder)
    again = saved(*shlex.split((folder / "rerun.txt").read_text(), comments=True)[1:])
    first, second = (json.loads((each / "result.json").read_text()) for each in (folder, again))
    assert second["objective"] == first["objective"]


@pytest.mark.parametrize("workers", [1, slow(2)])
def test_a_sweep(files, workers):
    folder = saved("sweep", *files, "--vary", "A=50:500:60", "--workers", workers)
    table = pd.read_csv(folder / "sweep.csv")
    assert list(table.objective) == approx([best_order(A=A).fun for A in table.A], rel=1e-9)


def test_sensitivity(files):
    folder = saved("sensitivity", *files)
    row = pd.read_csv(folder / "sensitivity.csv").query("parameter == 'h'").iloc[0]
    assert row.objective == approx(best_order(h=row.value).fun)
    slopes = pd.read_csv(folder / "elasticities.csv").set_index("parameter")
    assert slopes.elasticity["A"] == approx(100 / best_order().x / best_order().fun)


def test_exports(files):
    for format in ("latex", "nl", "gams"):
        assert invoke("export", *files, "--format", format, "--out", "out").exit_code == 0
    appendix = Path("out/model-appendix.tex").read_text()
    assert r"I'(t) = -D - \theta \, I(t)" in appendix
    assert not re.search("(?i)region|Lu,", appendix)
    assert Path("out/model.col").read_text().split() == ["T"]


def test_a_proof(files):
    _, certificate = certify(solve(DATA, model="mine.py"), model="mine.py")
    assert certificate.proved


def test_an_extension_and_a_freed_parameter(files):
    Path("more.py").write_text(
        f"{HEAD}def extend(m):\n    m.room = pyo.Constraint(expr=m.I.peak <= 200)\n"
    )
    result = solve(DATA, model="mine.py", extensions=["more.py", formulation.free("A", 80, 120)])
    assert (result.T, result.decisions["A"]) == approx((np.log1p(0.1 * 200 / 1000) / 0.1, 80))


def test_a_frontier_needs_emissions(files):
    with pytest.raises(InputError, match=r"^A frontier needs emissions"):
        frontier(DATA, model="mine.py")
    own = model_file(f"{DECAYING}    m.emissions = pyo.Expression(expr=5 / m.T + 10 * m.T)", *DATA)
    table = frontier(DATA, points=3, model=own)
    assert table.profit.iloc[0] == approx(-best_order().fun)
    assert table.emissions.iloc[-1] == approx(2 * sqrt(50), rel=1e-4)


def test_the_starter_runs():
    invoke("init", "--model", "new")
    result = invoke("run", "new/model.dat", "--model", "new/model.py", "--json", "--no-save")
    result = json.loads(result.stdout)
    assert result["T"] == approx(best_order(**result["parameters"]).x)


@pytest.mark.parametrize(
    "arguments",
    [("run", "mine.dat", "--solver", "closed-form"), ("reproduce",), ("benchmark",)],
)
def test_what_needs_the_papers_model_says_so(files, arguments):
    refused = invoke(*arguments, "--model", "mine.py")
    assert refused.exit_code != 0
    assert "the paper's model" in refused.output


def test_its_data_without_the_model_names_the_model(files):
    with pytest.raises(InputError, match=r"belongs to the model mine.py. Add `--model mine.py`"):
        solve(DATA)


def test_its_data_gets_the_same_checks(files):
    with pytest.raises(InputError, match="Did you mean theta"):
        solve({"D": 1000, "thetta": 0.1, "A": 100, "h": 2}, model="mine.py")
    with pytest.raises(InputError, match="h must be at least 0"):
        solve(DATA | {"h": -2}, model="mine.py")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m.theta * m.I", "m.thta * m.I", "line 11: .*Did you mean theta"),
        ("m.I.rate.expr =", "rate =", "line 10: m.I has no rate"),
        (", last=0", "", "line 10: .*exactly one of first and last"),
        ("c.integral(m.I)", "m.I", "line 13: m.cost changes with the time"),
        ("m.cost = pyo.Objective", "m.cost = pyo.Expression", "has no objective"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, message):
    with pytest.raises(ModelError, match=f"mine.py.*{message}"):
        solve(DATA, model=model_file(DECAYING.replace(old, new), *DATA))


UNEQUAL_CYCLES = """
    c, n = cycle_of(m), int(pyo.value(m.n))
    m.K = pyo.RangeSet(n)
    m.t = pyo.Var(pyo.RangeSet(2, n), bounds=(0, 1))
    times = {1: 0, **m.t, n + 1: 1}
    m.I = Stock(m.K, lambda m, k: times[k], lambda m, k: times[k + 1], last=0)
    for k in m.K:
        m.I[k].rate.expr = -900 * c.t
    m.cost = pyo.Objective(expr=9 * n + 2 * c.integral(sum(m.I.values()), 0, 1))
"""


@pytest.mark.slow
def test_unequal_cycles_after_donaldson():
    result = solve({"n": 7}, model=model_file(UNEQUAL_CYCLES, "n"))
    assert result.objective.value == approx(125.26041, abs=5e-6)
    assert result.decisions["t[2]"] == approx(0.2301, abs=5e-5)
    stock = stock_curves(result, load_extensions([], "mine.py"))
    assert stock.I.iloc[0] == approx(450 * result.decisions["t[2]"] ** 2)


@pytest.mark.slow
def test_one_order_more_or_fewer_costs_more():
    table = sweep({"n": 7}, pd.DataFrame({"n": [6, 8]}), model=model_file(UNEQUAL_CYCLES, "n"))
    assert list(table.objective) == approx([127.49065, 125.98894], abs=5e-6)


def test_planned_backorders_as_a_stock_that_may_be_negative():
    own = model_file("""
        m.T = pyo.Var(domain=pyo.PositiveReals)
        m.B = pyo.Var(domain=pyo.NonNegativeReals)
        c = cycle_of(m)
        m.I = Stock(0, m.T, last=-m.B, domain=pyo.Reals)
        m.I.rate.expr = -1000
        out = m.T - m.B / 1000
        held, owed = c.integral(m.I, 0, out), -c.integral(m.I, out, m.T)
        m.cost = pyo.Objective(expr=(100 + 2 * held + 6 * owed) / m.T)
    """)
    assert solve({}, model=own).objective.value == approx(sqrt(2 * 100 * 1000 * 2 * 6 / 8))


# Each has its global optimum from Floudas and Pardalos, or from Hock and Schittkowski.
PROBLEMS = {
    "six-hump camel": (
        """
        x, y = m.x, m.y = pyo.Var(bounds=(-3, 3)), pyo.Var(bounds=(-2, 2))
        f = (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2
        m.f = pyo.Objective(expr=f)
        """,
        -1.0316284535,
    ),
    "Hock and Schittkowski 71": (
        """
        m.x = x = pyo.Var([1, 2, 3, 4], bounds=(1, 5))
        m.product = pyo.Constraint(expr=x[1] * x[2] * x[3] * x[4] >= 25)
        m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
        m.f = pyo.Objective(expr=x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3])
        """,
        17.0140173,
    ),
    "Haverly's pool": (
        """
        m.a, m.b, m.cx, m.cy, m.px, m.py = (pyo.Var(bounds=(0, 300)) for _ in range(6))
        m.s = pyo.Var(bounds=(1, 3))
        m.pool = pyo.Constraint(expr=m.a + m.b == m.px + m.py)
        m.sulphur = pyo.Constraint(expr=3 * m.a + m.b == m.s * (m.px + m.py))
        x, y = m.px + m.cx, m.py + m.cy
        m.clean_x = pyo.Constraint(expr=m.s * m.px + 2 * m.cx <= 2.5 * x)
        m.clean_y = pyo.Constraint(expr=m.s * m.py + 2 * m.cy <= 1.5 * y)
        m.sold_x, m.sold_y = pyo.Constraint(expr=x <= 100), pyo.Constraint(expr=y <= 200)
        margin = 9 * x + 15 * y - 6 * m.a - 16 * m.b - 10 * (m.cx + m.cy)
        m.margin = pyo.Objective(expr=margin, sense=pyo.maximize)
        """,
        400,
    ),
    "Rosenbrock, with no bound": (
        """
        m.x, m.y = pyo.Var(), pyo.Var()
        m.f = pyo.Objective(expr=(1 - m.x) ** 2 + 100 * (m.y - m.x**2) ** 2)
        """,
        0,
    ),
    "a can of least surface": (
        """
        m.r, m.h = pyo.Var(domain=pyo.PositiveReals), pyo.Var(domain=pyo.PositiveReals)
        m.volume = pyo.Constraint(expr=3.141592653589793 * m.r**2 * m.h == 330)
        m.f = pyo.Objective(expr=2 * 3.141592653589793 * m.r * (m.r + m.h))
        """,
        6 * pi * (330 / 2 / pi) ** (2 / 3),
    ),
    "a narrow peak beside a broad one": (
        """
        m.x = pyo.Var()
        f = pyo.exp(-(m.x**2)) + 2 * pyo.exp(-(((m.x - 40) / 0.5) ** 2))
        m.f = pyo.Objective(expr=f, sense=pyo.maximize)
        """,
        2 + exp(-1600),
    ),
    "a knapsack": (
        """
        m.a, m.b = (pyo.Var(domain=pyo.Integers, bounds=(0, 9)) for _ in range(2))
        m.weight = pyo.Constraint(expr=6 * m.a + 4 * m.b <= 25)
        m.f = pyo.Objective(expr=5 * m.a + 3 * m.b, sense=pyo.maximize)
        """,
        20,
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_that_has_no_inventory(name):
    body, optimum = PROBLEMS[name]
    result = solve({}, model=model_file(body))
    assert result.status == "optimal", result.message
    assert result.objective.value == approx(optimum, rel=1e-8, abs=1e-12)
    assert not [name for name in result.shadow_prices if name.startswith("_")]


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        ("m.f = pyo.Objective(expr=m.x)", "no_finite_optimum"),
        ("m.f = pyo.Objective(expr=pyo.exp(-m.x))", "no_finite_optimum"),
        ("m.f = pyo.Objective(expr=m.x); m.no = pyo.Constraint(expr=m.x**2 <= -1)", "infeasible"),
    ],
)
@pytest.mark.slow_after_first
def test_a_verdict_speaks_only_of_what_the_model_has(lines, status):
    result = solve({}, model=model_file(f"m.x = pyo.Var(); {lines}"))
    assert result.status == status
    assert not re.search(r"(?i)\b(profit|cycle|plant|region|T|t1)\b", result.message)


ENGINE = ("audit", "calculus", "cases", "certificates", "nlp", "solvers/ipopt")
MODELS_NAMES = (
    r"""\bm\.(t1|T|q_m|profit|emissions)\b|["'](t1|T|q_m|stock_balance|buyer|theta_f)["']"""
)


@pytest.mark.parametrize("folder", ENGINE)
def test_the_engine_has_no_name_from_a_model(folder):
    sources = list((Path(formulation.__file__).parent / folder).glob("*.py"))
    assert sources
    found = [(p.name, m[0]) for p in sources for m in re.finditer(MODELS_NAMES, p.read_text())]
    assert found == []
