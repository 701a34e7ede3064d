"""A variable takes the members of its domain that lie within its bounds, and no other value."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from piecewise import plan_where
from plants import EXAMPLE1
from pyomo.core.base.range import NumericRange
from pytest import approx

from formulation import ModelError, certify, export, solve, sweep
from formulation.components.domains import is_integer, values_of

pytestmark = pytest.mark.usefixtures("shared_baseline")


def members(*values):
    return pyo.Set(initialize=values)


def variable(domain, bounds=None):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a"], domain=domain(), bounds=bounds)
    return m, m.x["a"]


@pytest.mark.parametrize(
    ("domain", "bounds", "values"),
    [
        (lambda: members(0.5, 1.5, 2.5), None, [0.5, 1.5, 2.5]),
        (lambda: members(3.0, 1.0, 2.0), None, [1, 2, 3]),
        (lambda: members(*np.array([4, 1, 2])), (2, 9), [2, 4]),
        (lambda: pyo.RangeSet(0.5, 3.5, 1), (1, None), [1.5, 2.5, 3.5]),
        (lambda: pyo.RangeSet(0.1, 0.5, 0.1), (0.2, 0.3), [0.2, 0.3]),
        (lambda: pyo.RangeSet(0, 1, 0.5), None, [0, 0.5, 1]),
        (lambda: pyo.RangeSet(9, 0, -4), None, [1, 5, 9]),
        (lambda: pyo.RangeSet(1, 10**9, 3), (2, 11), [4, 7, 10]),
        (lambda: pyo.RangeSet(ranges=[NumericRange(0.5, None, 1)]), (0, 2), [0.5, 1.5]),
        (lambda: pyo.RangeSet(2) | pyo.RangeSet(5, 6), None, [1, 2, 5, 6]),
        (lambda: pyo.RangeSet(2) | members(1.5), None, [1, 1.5, 2]),
        (lambda: pyo.RangeSet(0, 6, 2) | pyo.RangeSet(0, 6, 3), None, [0, 2, 3, 4, 6]),
        (lambda: pyo.RangeSet(4) - members(2), None, [1, 3, 4]),
        (lambda: pyo.Integers - members(0), (-2, 1), [-2, -1, 1]),
        (lambda: pyo.Integers & pyo.RangeSet(0.5, 3.5, 0), None, [1, 2, 3]),
        (lambda: pyo.Integers, (-1.5, 1.5), [-1, 0, 1]),
    ],
)
def test_the_values_of_a_domain(domain, bounds, values):
    _, x = variable(domain, bounds)
    assert not x.is_continuous()
    assert list(values_of(x)) == approx(values, rel=1e-15)
    assert is_integer(x) == (values in ([1, 2, 3], [-1, 0, 1]))


@pytest.mark.parametrize(
    ("domain", "bounds", "message"),
    [
        (lambda: members("van", "rail"), None, "needs a set of numbers"),
        (lambda: members(0) | pyo.RangeSet(5, 9, 0), None, "state the gap as in .*Disjunction"),
        (lambda: members(0.5, 1.5), (0.6, 1.4), "can take no value from 0.6 to 1.4"),
        (lambda: pyo.RangeSet(0.5, 1e9, 1), None, "more than 20,000 values"),
    ],
)
@pytest.mark.slow_after_first
def test_a_domain_that_cannot_be_listed_is_refused(domain, bounds, message):
    def extend(m):
        m.x = pyo.Var(domain=domain(), bounds=bounds)
        m.order = pyo.Constraint(expr=m.q_m == 1000 * m.x)

    with pytest.raises(ModelError, match=rf"test_domains.py, line \d+: m.x .*{message}"):
        solve(EXAMPLE1, extensions=[extend])


def test_integers_are_not_listed_to_be_recognised():
    assert is_integer(variable(lambda: pyo.Integers)[1])
    for low, high in ((-(10**9), 10**9), (0, 10**9), (-(10**9), 0)):
        _, x = variable(lambda: pyo.Integers, (low, high))
        assert values_of(x) == range(low, high + 1)


def halves(m):
    m.x = pyo.Var(domain=pyo.RangeSet(0.5, 3.5, 1))
    m.order = pyo.Constraint(expr=m.q_m == 1000 * m.x)


@pytest.mark.slow
def test_a_step_of_one_makes_no_integers_in_a_run_a_sweep_or_a_proof():
    result, profit = solve(EXAMPLE1, extensions=[halves]), plan_where("q_m", 1500).profit
    assert (result.decisions, result.profit) == ({"x": 1.5}, approx(profit, rel=1e-10))
    table = sweep(EXAMPLE1, pd.DataFrame({"S": [500, 2500]}), extensions=[halves])
    assert (list(table.x), table.profit[0]) == ([1.5, 2.5], approx(profit, rel=1e-10))
    _, certificate = certify(result, extensions=[halves])
    assert certificate.proved
    assert certificate.upper_bound == approx(profit, rel=1e-4)


@pytest.mark.slow
def test_a_value_that_rounding_puts_past_its_bound_is_solved_and_proved():
    def extend(m):
        m.x = pyo.Var(domain=pyo.RangeSet(0.1, 0.5, 0.1), bounds=(0, 0.3))  # 0.1 * 3 > 0.3
        m.order = pyo.Constraint(expr=m.q_m == 5000 * m.x)

    result = solve(EXAMPLE1, extensions=[extend])
    assert result.profit == approx(plan_where("q_m", 1500).profit, rel=1e-10)
    certificate = certify(result, extensions=[extend])[1]
    assert (certificate.proved, certificate.upper_bound) == (True, approx(result.profit, rel=1e-4))


@pytest.mark.slow
def test_a_step_of_one_makes_no_integers_in_an_export():
    (gms,) = export(EXAMPLE1, "gams", "out", extensions=[halves], regions=[1])
    assert "INTEGER" not in gms.read_text()
    assert "0.5*x_is_0_5 + 1.5*x_is_1_5 + 2.5*x_is_2_5 + 3.5*x_is_3_5" in gms.read_text()
    _, tex = export(EXAMPLE1, "latex", "out", extensions=[halves])
    assert r"\{0.5,\allowbreak 1.5,\allowbreak 2.5,\allowbreak 3.5\}" in tex.read_text()
