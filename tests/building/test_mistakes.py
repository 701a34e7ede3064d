"""Whatever is written in `extend` takes effect, or gets a message with its file, line and fix."""

import json
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from command import invoke
from oracle import brute_force
from plants import (
    EXAMPLE1,
    EXAMPLE1_FILE,
    FOR_PLANT,
    FOR_RETAILER,
    RETAILER,
    example_for,
    values_for,
)
from pyomo.core.base.component import Component
from pytest import approx

from formulation import ModelError, build_model, free, grid, plots, solve, sweep
from formulation.building.loading import load_extensions
from formulation.building.models import build_models, warnings_of
from formulation.components.algebraic import objective_of
from formulation.decay import F1, F2
from formulation.inputs.declarations import BUILT_IN
from formulation.studies.curves import UnknownCurveError, stock_curves

pytestmark = pytest.mark.usefixtures("shared_baseline")

HEAD = """\
import math, numpy as np, pandas as pd, pyomo.environ as pyo
from math import inf, nan
from pyomo import dae
from pyomo.environ import Constraint, Expression, Param, Var
def extend(m):
"""
WAREHOUSE_PROFIT = 18101.463  # of Example 1 with a peak stock of at most 600
X = "m.x = Var(bounds=(0, 1)); m.cost.x = Expression(expr=m.x)"


def file_with(body):
    """Lines are separated by " / ". The one that is at fault, if not the last, ends in "#"."""
    lines = body.split(" / ")
    Path("mine.py").write_text(HEAD + "".join(f"    {line}\n" for line in lines))
    marked = [i for i, line in enumerate(lines) if line.endswith("#")] or [len(lines) - 1]
    return f"mine.py, line {HEAD.count(chr(10)) + 1 + marked[0]}: "


def built(*more, region=1):
    return build_model(EXAMPLE1, region, extensions=["mine.py", *more])


REFUSED = {
    "To multiply": [
        f"m.cost.x = Expression(expr={call})"
        for call in (
            *("m.k(m.output)", "m.k(1)", "m.given.k(m.output)", "m.T(m.k)", "m.output(m.k)"),
            *("(1 - m.k)(m.output)", "math.pi(m.T)", "m.k(m.T, m.t1)"),
        )
    ],
    "m.D.unfix() and m.NAME = pyo.Constraint(expr=m.D == ...)": [
        "m.s.unfix() / m.D = 5000 - 100 * m.s",
        "m.D = 5000 - 100 * m.s  # / m.s.unfix()",
        "m.s.unfix() / m.D.fix(5000 - 100 * m.s)",
        "m.s.unfix() / m.D.value = 5000 - 100 * m.s",
    ],
    "pyo.Constraint(expr=m.D == ": [
        "m.s.unfix(); m.D.unfix() / m.D = 5000 - 100 * m.s",
        "m.D.unfix() / m.D = 3000",
    ],
    "m.T.fix(0.5)": ["m.T = 0.5", "m.T *= 0.5", "m.T.fixed = 0.5"],
    "pyo.Constraint(expr=m.peak_stock == ": ["m.peak_stock = 600", "m.peak_stock = 0.3 * m.D"],
    "replaces its formula": ["m.objective = 5", "m.profit = 2e4"],
    "m.stock_balance.deactivate()": ["m.stock_balance = None", "m.stock_balance = 0"],
    "is no constraint. Write": ["m.T = m.T <= 1", "m.emissions = m.emissions <= 3700"],
    "block": ["m.cost = 5", "m.cost += 5"],
    ".expr to 0": ["m.cost.deactivate()", "m.cost.setup.deactivate()"],
    "defined through itself": [
        "m.emissions = 0.5 * m.emissions",
        "m.cost.setup.expr = m.cost.setup + 1",
        "m.spending.tax = Expression(expr=0.3 * m.profit)",
    ],
    "pyo.ConstraintList()": [
        "m.limits = [m.peak_stock <= 600]",
        "m.limits = [] / m.limits.append(m.T <= 1)  # / m.note = 1",
        "m.limits = {'a': (m.T <= 1,)}",
        "m.limits = {m.T <= 1}",
        "m._limits = [m.T <= 1]",
        "m.limits = (x <= 1 for x in (m.T, m.t1))",
        "m.limits = pd.Series([m.T <= 1, m.t1 <= 1])",
        "m.b = pyo.Block() / m.b.limit = m.T <= 1",
        "m.b = pyo.Block([1, 2]) / m.b[2].limits = [m.T <= 1]",
        "m.region.limit = m.T <= 1",
    ],
    "is not part of the model": [
        "m.limits = [Constraint(expr=m.peak_stock <= 600)]",
        "m.limit = Constraint(expr=m.T <= 1),",
        "m.xs = {i: Var() for i in range(2)}",
        "m.fees = [Expression(expr=50)]",
    ],
    "Put it on the model": [
        "m.T <= 0.5",
        "m.T == 0.5",
        "Constraint(expr=m.T <= 0.5)",
        "limit = pyo.Constraint(expr=m.T <= 0.5)",
        "limits = [m.T <= 0.5]",
        "limits = [] / limits.append(m.T <= 0.5)",
        "def cap(m): /     m.T <= 0.5  # / cap(m)",
    ],
    "this Var is not on the model": ["x = Var()  # / m.cost.x = Expression(expr=x)"],
    "returns is not used": [
        "return Constraint(expr=m.T <= 1)",
        "return [m.T <= 1]",
        "return m.profit - 5",
        "return m.clone()",
        "yield m.T <= 1",
    ],
    "computed and dropped": ["m.cost.setup.expr * 2"],
    "Add ()": ["m.D.unfix", "m.stock_balance.deactivate"],
    "Write = for": ["m.limit: Constraint(expr=m.T <= 1)"],
    "Write expr=": ["m.a = Constraint(m.T <= 1)", "m.cost.a = Expression(50)"],
    ".expr = ...": [
        "m.emissions.exp = pyo.exp(m.T)",
        "m.peak_stock.value = 600",
        "m.peak_stock.ub = 600",
        "m.objective.sence = pyo.minimize",
    ],
    ".setub(...)": ["m.T.upper_bound = 1", "m.T.fix = 0.5", f"{X} / m.x.max = 0.5"],
    "would not count": ["m.cost.fee = [50]", "m.cost.fee = Param(initialize=50)"],
    "must be at least 0 and below 1": [
        "m.lambda_.fix(-0.5)",
        "m.lambda_ = 1",
        "m.lambda_.fix(-0.5)  # / m.P.fix(6000)",
    ],
    "must be above 0": ["m.T.fix(0)", "m.T.setub(0)", "m.D.fix(0)"],
    "must be in Binary": ["m.y = Var(domain=pyo.Binary) / m.y.fix(0.5)"],
    "outside its bounds": [
        f"{X} / m.x.fix(2)",
        f"{X} / m.x.fix(0.5) / m.x.setub(0.2)",
        "m.y = Var([1, 2], bounds=(0, 1)) / m.y[2].fix(-1)",
        "m.P.setub(4000)",
    ],
    "at least 2 and at most 1": ["m.y = Var(bounds=(2, 1))", "m.T.setlb(2) / m.T.setub(1)"],
    "None for no bound": ["m.T.setub(nan)", "m.T.setlb(inf)", "m.y = Var(bounds=(nan, 1))"],
    "Give it a finite number": ["m.P = None", "m.P = '6000'", "m.S.fix(inf)", "m.S.fix(nan)"],
    "m.a has NaN": [
        "m.a = Constraint(expr=m.T <= pd.Series([1, None])[1])",
        "m.a = Constraint(expr=nan * m.T <= 1)",
        "m.q = Param(initialize=nan) / m.a = Constraint(expr=m.T <= m.q)",
        "m.q = Param(initialize=nan, mutable=True) / m.a = Constraint(expr=m.T <= m.q)",
    ],
    "m.a[2] has NaN": [
        "m.a = pyo.ConstraintList() / for x in (1, nan, 2): /     m.a.add(m.T <= x)",
        "m.a = Constraint([1, 2], rule=lambda m, i: m.T <= [0, 1, nan][i])",
    ],
    "in place of a number": [
        "m.cost.setup.expr *= nan",
        "m.cost.setup = None",
        "m.cost.x = Expression()",
        "m.q = Param(mutable=True) / m.a = Constraint(expr=m.T <= m.q)",
    ],
    "a value is missing": [f"m.a = Constraint(expr=m.T <= {x})" for x in ("None", "pd.NA")],
    "not NaN": ["m.a = Constraint(expr=(0, m.T, nan))"],
    "has an infinite number": [
        "m.a = Constraint(expr=m.T >= inf)",
        "m.a = Constraint(expr=m.T == inf)",
        "m.a = Constraint(expr=inf * m.T <= 1)",
        "m.cost.x = Expression(expr=inf)",
        "m.cost.x = Expression(expr=inf * m.S)",
    ],
    "Use pyo.exp": [
        f"m.cost.x = Expression(expr={call})"
        for call in ("np.exp(m.t1)", "np.sqrt(2 * m.T)", "np.log1p(m.given.D)", "math.log(m.T)")
    ],
    "For a formula, use a pyo.Expression": [
        "m.q = Param(mutable=True, within=pyo.Any) / m.q = 2 * m.T"
        " / m.cost.x = Expression(expr=m.q)"
    ],
    "To tie m.D to a formula": ["m.s.unfix() / m.given.D = 5000 - 100 * m.s", "m.given.D = nan"],
    "m.given.theta_f is set to -1": ["m.given.theta_f = -1"],
    "always the sum": ["m.cost.total = 5", "m.cost.total.expr *= 2"],
    "Change the one that is given": ["m = pyo.ConcreteModel()", "m = m.clone()"],
    "Write m.cost.NAME": ["m.cost['fee'] = 5"],
    "Write **": ["m.cost.x = Expression(expr=m.T ^ 2)"],
    "exactly one active objective": ["m.second = pyo.Objective(expr=m.T)"],
    "Discretise the model": ["m.t = dae.ContinuousSet(bounds=(0, 1))"],
}
WARNED = {
    "only says where the search starts": ["m.T.value = 0.5", f"{X} / m.x = 0.5"],
    "before it is solved": [
        "m.cost.x = Expression(expr=pyo.value(m.T))",
        "m.s.unfix() / m.D.fix(5000 - 100 * m.s.value)",
        "m.q = Param(initialize=2 * m.T)",
    ],
    "replaces its formula": ["m.emissions = 0"],
    "is not on the model": ["options = [Constraint(expr=m.T <= 1)]  # / print(len(options))"],
    "is not used": [
        "m.fee = Expression(expr=50)",
        "m.costs = pyo.Block() / m.costs.fee = Expression(expr=50)",
        "m.cost.add_component('fee', Param(initialize=50))",
        "m.x = Var()",
    ],
    "this Constraint is not on": ["b = pyo.Block() / b.a = Constraint(expr=m.T <= 1)"],
    "pyo.Constraint(rule=...)": ["m.cap = lambda m: m.T <= 1"],
    "is empty": ["m.a = Constraint()"],
    "Did you mean m.p_c?": ["m.p_C = 2"],
    "Did you mean m.emissions?": ["m.emission = 0.5 * m.emissions"],
    "setting m.T.ceiling has no effect": ["m.T.ceiling = 1"],
    "m.P.unfix()": ["m.P.bounds = (3000, 8000)"],
    "m.P.fix(4000)": ["m.given.P = 4000"],
    "good output must exceed demand": ["m.P = 1000"],
    "M >= N": ["m.N.fix(1)"],
    "must be 1": ["m.alpha.fix(0.9)"],
    "outside the bounds": [f"{X} / m.x.set_value(2)"],  # Pyomo's own warning
}


def cases(table):
    return [(body, message) for message, bodies in table.items() for body in bodies]


@pytest.mark.parametrize(("body", "message"), cases(REFUSED))
def test_a_mistake_is_refused_with_its_line_and_fix(body, message):
    place = file_with(body)
    with pytest.raises(ModelError) as refusal:
        objective_of(built())
    assert str(refusal.value).startswith(place)
    assert message in str(refusal.value)


@pytest.mark.parametrize(("body", "message"), cases(WARNED))
def test_what_may_be_meant_gets_a_warning_with_its_line(body, message):
    place = file_with(body)
    [warning] = warnings_of(built())
    assert warning.startswith(place)
    assert message in warning


@pytest.mark.parametrize(
    ("body", "same"),
    [
        ("m.P = 6000", {"P": 6000}),
        ("m.P *= 1.2", {"P": 6000}),
        ("m.N.fix(1) / m.M.fix(2)", {"N": 1, "M": 2}),
        ("m.lambda_.fix(0)", {"lambda_": 0}),
        ("m.S = 2 * m.A", {"S": 2 * EXAMPLE1["A"]}),
        ("m.cost.setup = 0", {"S": 0}),
        ("m.cost.setup *= 2", {"S": 1000}),
        ("m.cost.setup += 100", {"S": 600}),
        ("m.emissions *= 0.5", {"p_c": EXAMPLE1["p_c"] / 2, "omega": 2 * EXAMPLE1["omega"]}),
        ("m.emissions += 100", {"omega": EXAMPLE1["omega"] - 100}),
        ("m.fee = Expression(expr=50) / m.cost.setup.expr += m.fee.expr", {"S": 550}),
        ("m.twice = 2 * m.S / m.cost.setup = m.twice", {"S": 1000}),
        (
            "m.cost.add_component('b', pyo.Block()) / m.cost.b.setup = Expression(expr=100)",
            {"S": 600},
        ),
    ],
)
def test_an_assignment_that_takes_effect_passes_in_silence(body, same):
    file_with(body)
    m, expected = built(), build_model(EXAMPLE1.replace(**same), 1)
    assert warnings_of(m) == ()
    assert pyo.value(m.profit) == approx(pyo.value(expected.profit), rel=1e-12)
    assert sum(map(pyo.value, m.cost.terms().values())) == approx(pyo.value(expected.cost.total))


@pytest.mark.parametrize(
    "body",
    [
        "m.note, m.trucks, m.sizes, m.helper = 'x', 3, [1, 2], 2 * m.T",
        "m.watched = [m.T, m.stock_balance, m.cost.setup] / m.watched.append(m.watched)",
        "m.table = pd.DataFrame({'a': [1, None]}) / m.squares = (i * i for i in range(3))",
        "m.limits = [m.T <= 1] / m.a = Constraint([0], rule=lambda m, i: m.limits[i])",
        "m.T.unit = 'years'",
        "print(m.T.value) / m.same = pyo.Reference(m.T)",
        "m.T.max = 1 / m.a = Constraint(expr=m.T <= m.T.max)",
        "m.T = 0.5 / m.T.fix()",
        "m.P.unfix() / m.P.bounds = (3000, 8000) / m.P.set_value(4000)",
        "m.a = Constraint(expr=m.T <= inf) / m.b = Constraint(expr=(None, m.T, 1))",
        "m.q = Param([1, 2], initialize={1: 1, 2: nan}, within=pyo.Any)"
        " / m.a = Constraint(expr=m.T <= m.q[1])",
        "m.x = Var(initialize=pyo.value(m.output)) / m.cost.x = Expression(expr=m.x**2)",
        "m.h1.domain = pyo.Reals / m.h1.fix(-0.1)",
        "m.rule.credit_periods.deactivate() / m.N.fix(1)",
        "m.a = Constraint(rule=lambda m: Constraint.Skip) / m.b = pyo.ConstraintList()",
        "side = pyo.ConcreteModel() / side.x = Var() / side.a = Constraint(expr=side.x <= 1)",
        "def old(m): /     m.T <= 0.5",
        "m.a = Constraint(expr=m.T <= 1) / return m.a",
        "return m",
    ],
)
def test_what_is_harmless_passes_in_silence(body):
    file_with(body)
    assert warnings_of(built()) == ()


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_extensions_have_no_mistakes(name):
    if name not in FOR_RETAILER:
        assert warnings_of(build_model(example_for(name), 4, extensions=[name])) == ()
    if name not in FOR_PLANT:
        values = dict(RETAILER) | values_for(name)
        assert warnings_of(build_model(values, extensions=[name], model="retailer")) == ()


@pytest.mark.slow
def test_a_later_extension_can_complete_or_spoil_an_earlier_one():
    file_with("m.limits = [m.peak_stock <= 600]")

    def attach(m):
        m.a = pyo.Constraint(expr=m.limits[0])

    result = solve(EXAMPLE1, extensions=["mine.py", attach])
    assert result.profit == approx(WAREHOUSE_PROFIT, abs=5e-4)

    place = file_with("m.D = 5000 - 100 * m.s")
    with pytest.raises(ModelError, match=f"{place}.*would not follow m.s"):
        built(free("s", 20, 40))


def test_a_function_is_told_its_line_and_leaves_no_hook_behind():
    def extend(m):
        m.T.upper_bound = 1

    before = sys.gettrace(), Component.__init__
    with pytest.raises(
        ModelError, match=f"mistakes.py, line {extend.__code__.co_firstlineno + 1}:"
    ):
        build_model(EXAMPLE1, 1, extensions=[extend])
    assert (sys.gettrace(), Component.__init__) == before


def test_a_mistake_exits_2_and_is_said_once():
    place = file_with("m.warehouse = Constraint(expr=m.peak_stock <= nan)")
    run = invoke("run", EXAMPLE1_FILE, "--with", "mine.py", "--no-save")
    assert (run.exit_code, run.stderr.count(f"{place}m.warehouse has NaN")) == (2, 1)


@pytest.mark.slow
def test_a_sweep_follows_an_assigned_formula_and_checks_each_row():
    file_with("m.D = 5000 - 100 * m.s")
    rows = sweep(EXAMPLE1, grid({"s": [30, 35, 60]}), extensions=["mine.py"])
    plants = [EXAMPLE1.replace(s=s, D=5000 - 100 * s) for s in (30, 35)]
    assert list(rows.profit[:2]) == approx([solve(p, solver="closed-form").profit for p in plants])
    assert "m.D is fixed at -1000" in rows.message[2]

    file_with("m.P.setub(6000)")
    with pytest.warns(UserWarning, match="m.P has bounds, but stays fixed"):
        rows = sweep(EXAMPLE1, grid({"P": [5500, 7000]}), extensions=["mine.py"])
    assert list(rows.status == "optimal") == [True, False]


def test_the_checks_do_not_tie_a_model_to_its_data():
    file_with("m.x = Var(bounds=(0, m.given.P)) / m.goods_held.expr += m.x")
    m = built()
    assert len(warnings_of(m)) == 1
    parts = [*m.component_objects(pyo.Var), *m.given.component_objects(pyo.Param)]
    assert [part.name for part in parts if hasattr(part, "symbol") and part.touched] == []
    assert (m.t1.value, m.T.value, m.x.value) == (0.5, 1, None)


def backorders(m):
    """A backlog is cleared in the first t0 of the run, and builds up again at the cycle's end."""
    m.backlog = pyo.Var(bounds=(0, 1000), initialize=0)
    t0, wait = m.backlog / (m.good_rate - m.D), m.backlog / m.D
    making, selling = m.t1 - t0, m.T - m.t1 - wait
    m.peak_stock.expr = (m.good_rate - m.D) * F1(-m.theta_f, making)
    m.goods_held.expr = (m.good_rate - m.D) * F2(-m.theta_f, making) + m.D * F2(m.theta_f, selling)
    m.stock_balance.set_value(m.peak_stock == m.D * F1(m.theta_f, selling))
    m.in_stock = pyo.Constraint(expr=making >= 0)
    m.cost.backorders = pyo.Expression(expr=5 * m.backlog * (t0 + wait) / 2)


@pytest.mark.slow
def test_backorders_name_the_interest_that_is_left_on_the_old_curve():
    models = build_models(EXAMPLE1, load_extensions([backorders]))
    assert [region for region, m in models.items() if warnings_of(m)] == [1, 2, 3, 4, 5]
    [warning] = {warning for m in models.values() for warning in warnings_of(m)}
    assert "restated in peak_stock, goods_held and stock_balance, but" in warning
    assert "still used in cost.goods_interest" in warning

    def without_interest(m):
        m.cost.goods_interest.expr = 0

    assert warnings_of(build_model(EXAMPLE1, 4, extensions=[backorders, without_interest])) == ()


@pytest.mark.slow
def test_backorders_get_no_stock_picture(caplog):
    result = solve(EXAMPLE1, extensions=[backorders])
    assert result.decisions["backlog"] > 10
    with pytest.warns(UserWarning, match="The curve of good stock is restated"):
        assert list(plots.run_figures(result, [backorders])) == ["profit", "breakdown"]
    assert (
        "no stock picture: an extension restates goods_held, peak_stock and stock_" in caplog.text
    )


@pytest.mark.parametrize("name", ["goods_held", "material_held", "defectives_held"])
@pytest.mark.slow
def test_no_curve_is_drawn_that_does_not_enclose_the_stock_held(name):
    file_with(f"m.{name}.expr *= 1.05")
    extensions = load_extensions(["mine.py"])
    with pytest.raises(UnknownCurveError, match=name):
        stock_curves(solve(EXAMPLE1, extensions=extensions), extensions)


@pytest.mark.slow
def test_a_curve_that_is_restated_throughout_is_solved():
    def no_decay(m):
        m.peak_stock.expr = (m.good_rate - m.D) * m.t1
        m.goods_held.expr = m.peak_stock * m.T / 2
        m.stock_balance.set_value(m.peak_stock == m.D * (m.T - m.t1))

    plant = EXAMPLE1.replace(I_c=0)
    assert solve(plant, extensions=[no_decay]).profit == approx(
        solve(plant.replace(theta_f=0), solver="closed-form").profit, rel=1e-10
    )


@pytest.mark.parametrize(
    "scheme",
    [
        "'dae.collocation').apply_to(m, nfe=2, ncp=2",
        "'dae.finite_difference').apply_to(m, nfe=2",
    ],
)
@pytest.mark.slow
def test_a_discretised_model_is_solved(scheme):
    """y rises in a line from 0 to 100 T^2, so its integral is 50 T^2 in any scheme."""
    file_with(
        "m.t = dae.ContinuousSet(bounds=(0, 1)); m.y = Var(m.t); m.slope = dae.DerivativeVar(m.y)"
        " / m.rise = Constraint(m.t, rule=lambda m, t: m.slope[t] == 100 * m.T**2); m.y[0].fix(0)"
        " / m.area = dae.Integral(m.t, wrt=m.t, rule=lambda m, t: m.y[t])"
        " / m.cost.wear = Expression(expr=m.area)"
        f" / pyo.TransformationFactory({scheme})"
    )
    assert warnings_of(built()) == ()
    result = json.loads(invoke("run", EXAMPLE1_FILE, "--with", "mine.py", "--json").stdout)
    best = brute_force(EXAMPLE1, 0.1, 1, lambda plan: plan.profit - 50 * plan.T)
    assert result["profit"] == approx(best.profit - 50 * best.T, rel=1e-9)
