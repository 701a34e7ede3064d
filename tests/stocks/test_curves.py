"""Declared stocks and integrals have the values of textbook solutions. Nothing is optimised."""

from math import e, erf, exp, log, pi, sqrt

import pyomo.environ as pyo
import pytest
from pytest import approx

from formulation import ModelError, Stock, build_model, cycle_of, maximum, minimum
from formulation.calculus.node import Integration
from formulation.components.trees import nodes_in

T = 2


def stated(rate, wanted, **level):
    """The formula of `wanted(c, I)`, for a stock I over a cycle of 2 with the rate `rate(t, I)`."""

    def formulate(m):
        m.T = pyo.Var(domain=pyo.PositiveReals, initialize=T)
        c = cycle_of(m)
        m.I = Stock(0, m.T, domain=pyo.Reals, **level)
        m.I.rate.expr = rate(c.t, m.I)
        m.objective = pyo.Objective(expr=wanted(c, m.I))

    return build_model({}, model=formulate).objective.expr


def is_numerical(formula):
    return any(isinstance(node, Integration) for node in nodes_in(formula))


# The rate, the level that is given, the level at time 1, and the area under it.
CLOSED = {
    "constant": (lambda t, y: -5, {"last": 0}, 5, 10),
    "decay": (lambda t, y: -5 - y, {"last": 0}, 5 * (e - 1), 5 * (e**2 - 3)),
    "build-up": (lambda t, y: 5 - y, {"first": 0}, 5 * (1 - 1 / e), 5 * (1 + e**-2)),
    "next to no decay": (lambda t, y: -5 - 1e-14 * y, {"last": 0}, 5, 10),
    "a jump": (lambda t, y: pyo.Expr_if(t <= 0.5, 6, -2), {"first": 0}, 2, 3),
}
NUMERICAL = {
    "Weibull": (lambda t, y: -2 * t * y, {"first": 1}, 1 / e, sqrt(pi) / 2 * erf(2)),
    "expiry": (lambda t, y: -y / (3 - t), {"first": 3}, 2, 4),
    "a root of the time": (lambda t, y: t**0.5, {"first": 0}, 2 / 3, 4 / 15 * 2**2.5),
    "logistic": (lambda t, y: y * (1 - y), {"first": 0.5}, 1 / (1 + 1 / e), log((1 + e**2) / 2)),
    "a root of the level": (lambda t, y: -2 * y**0.5, {"last": 0}, 1, 8 / 3),
    "a jump at a level": (lambda t, y: -pyo.Expr_if(y >= 3, 4, 2), {"last": 0}, 2, 4.25),
}


@pytest.mark.parametrize("name", [*CLOSED, *NUMERICAL])
def test_a_level_and_an_area(name):
    rate, given, level, area = (CLOSED | NUMERICAL)[name]
    formulas = [
        stated(rate, wanted, **given)
        for wanted in (lambda c, y: y.at(1), lambda c, y: c.integral(y))
    ]
    assert [pyo.value(each) for each in formulas] == approx([level, area], rel=1e-9)
    assert is_numerical(formulas[1]) == (name in NUMERICAL)


@pytest.mark.parametrize(
    ("wanted", "value"),
    [
        (lambda c, y: c.integral(y, 0.5, 1), 0.625),
        (lambda c, y: c.integral(y, -3, 7), 2),  # only times within the cycle count
        (lambda c, y: c.integral(y, 1.5, 1) + y.at(0), 2),
        (lambda c, y: c.integral(c.t * y), 4 / 3),
        (lambda c, y: c.integral(y**2), 8 / 3),
        (lambda c, y: c.integral(pyo.exp(-c.t) * y), 1 + exp(-2)),
        (lambda c, y: c.integral(minimum(c.t, 1)), 1.5),
        (lambda c, y: c.integral(abs(c.t - 0.5)), 1.25),
        (lambda c, y: c.integral(maximum(y - 1.5, 0)), 0.125),
    ],
)
def test_an_integral_along_a_stock_that_falls_from_2_to_0(wanted, value):
    assert pyo.value(stated(lambda t, y: -1, wanted, last=0)) == approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("rate", "peak"),
    [
        (lambda t, y: 3, 7),
        (lambda t, y: -0.1, 1),
        (lambda t, y: pyo.Expr_if(t <= 0.5, 6, -2), 4),
        (lambda t, y: 0.7 - t, 1 + 0.7**2 / 2),
        (lambda t, y: (1 - t) * y, exp(0.5)),
    ],
)
def test_a_peak_at_an_end_a_kink_or_a_summit(rate, peak):
    assert pyo.value(stated(rate, lambda c, y: y.peak, first=1)) == approx(peak, rel=1e-9)


@pytest.mark.parametrize(
    ("rate", "wanted", "level", "message"),
    [
        (lambda t, y: 1, lambda c, y: y.peak, {}, "exactly one of first and last"),
        (lambda t, y: -y.peak, lambda c, y: y.at(1), {"last": 0}, "through itself"),
        (lambda t, y: 1, lambda c, y: y.at(c.t), {"last": 0}, "changes with the time"),
        (lambda t, y: 1, lambda c, y: c.integral(y, 0, c.t), {"last": 0}, "Give two times"),
    ],
)
def test_what_has_no_meaning_is_refused_with_its_line(rate, wanted, level, message):
    with pytest.raises(ModelError, match=rf"test_curves.py, line \d+: .*{message}"):
        stated(rate, wanted, **level)
