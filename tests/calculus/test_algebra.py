"""What is proved of a formula holds at random points, and what is plainly true is proved."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from formulation.calculus.algebra import difference, linear_in, substituted
from formulation.calculus.signs import is_non_negative


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.a = pyo.Var(domain=pyo.NonNegativeReals, initialize=2)
    m.b = pyo.Var(domain=pyo.PositiveReals, initialize=3)
    m.x = pyo.Var(initialize=5)
    return m


def test_a_line_has_its_intercept_and_slope(m):
    line = pyo.exp(m.a) + (m.x - 1) * m.b / m.a
    assert [pyo.value(each) for each in linear_in(line, m.x)] == approx([np.e**2 - 1.5, 1.5])


def test_a_curve_is_no_line(m):
    for curve in (m.x * m.x, 1 / m.x, pyo.exp(m.x), m.a**m.x):
        assert linear_in(curve, m.x) is None


def test_terms_cancel(m):
    assert difference(m.a + m.b, m.b + m.a) == 0
    assert str(difference(m.a + m.b, m.b)) == "a"


def test_a_substitution_goes_through_names_and_leaves_them_as_they_are(m):
    m.square = pyo.Expression(expr=m.x**2)
    assert pyo.value(substituted(m.square + m.x, (m.x, m.a))) == 6
    assert pyo.value(m.square) == 25


def test_what_is_plainly_non_negative_is_proved(m):
    for formula in (m.a * m.b, m.a / m.b, pyo.exp(m.x), m.a + m.b**0.5):
        assert is_non_negative((1, formula))
    assert is_non_negative((1, m.a + m.x), (-1, m.x))


def test_no_false_sign_is_proved(m):
    rng, proved = np.random.default_rng(0), 0
    joins = [
        *(lambda u, v: u + v, lambda u, v: u - v, lambda u, v: u * v, lambda u, v: -u),
        *(lambda u, v: u / m.b, lambda u, v: u**3, lambda u, v: pyo.exp(u / 100) - v),
    ]

    def drawn(depth):
        if not depth:
            return (m.a, m.b, m.x)[rng.integers(3)]
        return joins[rng.integers(len(joins))](drawn(depth - 1), drawn(rng.integers(depth)))

    for formula in (drawn(2) for _ in range(400)):
        if is_non_negative((1, formula)):
            proved += 1
            for m.a.value, m.b.value, m.x.value in rng.uniform([0, 0.1, -3], 3, (20, 3)):
                assert pyo.value(formula) >= -1e-12, str(formula)
    assert proved > 20
