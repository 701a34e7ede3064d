"""Every way to deactivate, fix, bound or nest a disjunct is obeyed, or else refused."""

import pyomo.environ as pyo
import pytest
from plants import EXAMPLE1
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

from formulation import ModelError, build_model, certify, cycle_of, export, solve
from formulation.building.models import warnings_of
from formulation.cases import cases_of

pytestmark = pytest.mark.usefixtures("shared_baseline")

BEST = 18320.5638737  # of Example 1


def nested(m):
    """The choices are a with u, a with v, and b."""
    m.a, m.b = Disjunct(), Disjunct()
    m.a.u, m.a.v = Disjunct(), Disjunct()
    m.a.inner = Disjunction(expr=[m.a.u, m.a.v])
    m.outer = Disjunction(expr=[m.a, m.b])
    m.spending.rebate = pyo.Expression(expr=-500 * m.a.u.binary_indicator_var)


def cases_after(edit):
    def extend(m):
        exec(edit, {"m": m, "pyo": pyo, "Disjunct": Disjunct, "Disjunction": Disjunction})

    return cases_of({1: build_model(EXAMPLE1, 1, extensions=[nested, extend])})


@pytest.mark.parametrize(
    ("edit", "choices"),
    [
        ("pass", ["a a.u", "a a.v", "b"]),
        ("m.a.deactivate()", ["b"]),
        ("m.a.deactivate(); m.a.activate()", ["a a.u", "a a.v", "b"]),
        ("m.a.u.deactivate()", ["a a.v", "b"]),
        ("m.a.u.deactivate(); m.a.v.deactivate()", ["b"]),
        ("m.a.indicator_var.fix(False)", ["b"]),
        ("m.a.binary_indicator_var.setub(0)", ["b"]),
        ("m.b.binary_indicator_var.setlb(1)", ["b"]),
        ("m.a.v.binary_indicator_var.setlb(1)", ["a a.v"]),
        ("m.a.v.binary_indicator_var.bounds = (0, 0.5)", ["a a.u", "b"]),
        ("m.a.u.indicator_var.fix(True)", ["a a.u"]),
        ("m.a.u.binary_indicator_var.fix(1)", ["a a.u"]),
        ("m.b.indicator_var.value = False; m.b.indicator_var.fixed = True", ["a a.u", "a a.v"]),
        ("m.a.u.indicator_var.fix(True); m.a.deactivate()", [""]),
        ("m.a.deactivate(); m.b.deactivate()", [""]),
        ("m.outer.xor = False; m.b.binary_indicator_var.setlb(1)", ["b", "a a.u b", "a a.v b"]),
        ("m.a.x = pyo.LogicalConstraint(expr=m.a.v.indicator_var)", ["a a.v", "b"]),
        ("m.again = Disjunction(expr=[m.b, m.a.v])", ["a a.v", "b"]),
    ],
)
def test_the_choices_that_remain(edit, choices):
    """Where none remains, the one case has no words, and says that it cannot hold."""
    cases = cases_after(edit)
    assert [" ".join(case.words) for case in cases.smooth] == choices
    assert not cases.discrete.variables


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("m.a.cap = m.T <= 0.5", "m.a.cap holds a relation that is no constraint"),
        ("m.a.u.cap = [m.T <= 0.5]", "m.a.u.cap holds a relation that is no constraint"),
        ("m.both = m.a.indicator_var.implies(m.b.indicator_var)", "pyo.LogicalConstraint"),
        ("m.cycle_disjuncts = Disjunct()", "m.cycle_disjuncts is in no active Disjunction"),
        ("m.a.inner.deactivate()", "m.a.u is in no active Disjunction"),
        ("m.a.deactivate(); m.a.indicator_var.unfix()", "m.outer could select it"),
        ("m.a.goal = pyo.Objective(expr=m.T)", "exactly one active objective"),
        ("m.none = Disjunction(expr=[])", "m.none has no disjunct"),
        (
            "m.x = Disjunction(expr=[[m.T <= 1], [m.T >= 2]]); m.x.deactivate();"
            " m.spending.x = pyo.Expression(expr=-m.x.disjuncts[0].binary_indicator_var)",
            "would be chosen freely",
        ),
    ],
)
def test_what_would_be_lost_is_refused(edit, message):
    with pytest.raises(ModelError, match=message):
        cases_after(edit)


def test_an_indicator_that_is_set_and_not_fixed_gets_a_warning():
    def extend(m):
        m.b.indicator_var = True

    (warning,) = warnings_of(build_model(EXAMPLE1, 1, extensions=[nested, extend]))
    assert f"line {extend.__code__.co_firstlineno + 1}: " in warning
    assert warning.endswith("m.b.indicator_var.fix(True).")


@pytest.mark.slow
def test_a_deactivated_disjunct_earns_no_rebate_through_one_within_it():
    extensions = [nested, lambda m: m.a.deactivate()]
    result = solve(EXAMPLE1, extensions=extensions)
    assert (result.case, result.profit) == ("b", approx(BEST, rel=1e-10))
    (gms,) = export(EXAMPLE1, "gams", "out", extensions=extensions, regions=[1])
    assert "indicator" not in gms.read_text()
    assert certify(result, extensions=extensions)[1].upper_bound == approx(BEST, rel=1e-4)


def test_a_stock_in_a_disjunct_is_refused_as_it_is_outside():
    def extend(m):
        m.either = Disjunction(expr=[[cycle_of(m).stock <= 400], [m.T >= 2]])

    with pytest.raises(ModelError, match=r"py, line \d+: .* changes with the time c.t"):
        build_model(EXAMPLE1, 1, extensions=[extend])


def test_a_model_that_pyomo_has_transformed_keeps_its_binary_variables():
    def extend(m):
        m.T.bounds = (0.01, 5)
        m.either = Disjunction(expr=[[m.T <= 0.5], [m.T >= 1.2]])
        pyo.TransformationFactory("gdp.bigm").apply_to(m)

    discrete = cases_of({1: build_model(EXAMPLE1, 1, extensions=[extend])}).discrete
    assert sorted(discrete.values) == [(0, 1), (1, 0)]
