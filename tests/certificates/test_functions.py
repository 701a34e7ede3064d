"""The bound on each kind of function is true and tight, in any unit."""

from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from marks import slow

from formulation import certify, fix, solve

# A function to maximise, written for NumPy and Pyomo alike, and the range of x.
CURVES = {
    "a step that has levelled off": (lambda f, x: x + 10 / (1 + f.exp(50 * (x - 0.7))), 1.9, 2.1),
    "tanh": (lambda f, x: 3 * f.tanh(40 * (x - 2)) - x, 0, 1e3),
    "e^z / (1 + e^z)": (lambda f, x: 5 * f.exp(9 * x - 20) / (1 + f.exp(9 * x - 20)) - x, 0, 60),
    "Gompertz": (lambda f, x: 9 * f.exp(-f.exp(20 - 5 * x)) - x, 0, 100),
    "Hill": (lambda f, x: 9 * x**8 / (3**8 + x**8) - x, 0, 1e3),
    "a narrow bell": (lambda f, x: 9 * f.exp(-(((x - 3) / 1e-3) ** 2)) - x, 0, 100),
    "softplus": (lambda f, x: x - f.log(1 + f.exp(4 * x - 8)), 0, 20),
    "cosh": (lambda f, x: x - f.cosh(x - 3), -50, 50),
    "sinh": (lambda f, x: 9 * x - f.sinh(x), 0, 100),
    "a tiny factor of exp": (lambda f, x: 1e-15 * f.exp(x) - x / 9, 0, 37),
    "a huge factor of exp": (lambda f, x: 50 - x - 1e15 * f.exp(-x), 0, 100),
    "a tiny factor of a power": (lambda f, x: 1e-14 * x**5 - x / 200, 0, 1e3),
    "a root at zero": (lambda f, x: x**0.1 - 1e4 * x, 0, 10),
    "sqrt": (lambda f, x: 2 * f.sqrt(x) - x, 0, 1e3),
    "a negative power": (lambda f, x: 9 - x**-1.5 - x, 0, 1e3),
    "log": (lambda f, x: 3 + f.log(x) + f.log10(x) - x, 0, 1e3),
    "a variable exponent": (lambda f, x: 3 - (x + 0.01) ** x, 0, 5),
    "sin": (lambda f, x: f.sin(30 * x) + 2 - (x - 3) ** 2, 0, 1e3),
    "cos": (lambda f, x: x * f.cos(x), 0, 20),
    "tan": (lambda f, x: 3 * x - f.tan(x), 0, 1.5),
    "atan": (lambda f, x: 3 * f.atan(50 * (x - 2)) - x, 0, 1e3),
    "asin and acos": (lambda f, x: 3 * x - f.asin(x) + f.acos(x), -1, 1),
    "asinh": (lambda f, x: 3 * f.asinh(x) - x, -2, 100),
}


@cache
def highest(curve, low, high):
    x = np.concatenate([np.linspace(low, high, 10**6), low + np.geomspace(1e-9, high - low, 10**6)])
    with np.errstate(all="ignore"):
        best = x[np.nanargmax(curve(np, x))]
        closer = (best + np.linspace(-1, 1, 1001) * (high - low) / 10**6).clip(low, high)
        return float(np.nanmax(curve(np, closer)))


def proof_from_a_poor_plan(curve, low, high, unit=1):
    """Maximise the curve, with x and its value in `unit`."""

    def formulate(m):
        m.x = pyo.Var(bounds=(low * unit, high * unit))
        m.height = pyo.Objective(expr=unit * curve(pyo, m.x / unit), sense=pyo.maximize)

    poor = fix("x", unit * (low + min(1, (high - low) / 2)))
    return certify(solve({}, model=formulate, extensions=[poor]), model=formulate, gap=1e-3)[1]


@pytest.mark.parametrize("unit", [slow(1e-9), 1, slow(1e9)])
@pytest.mark.parametrize("name", CURVES)
def test_the_bound_is_true_and_tight(name, unit):
    best, certificate = highest(*CURVES[name]), proof_from_a_poor_plan(*CURVES[name], unit)
    assert certificate.proved, certificate.message
    assert best * (1 - 1e-6) <= certificate.upper_bound / unit <= best * (1 + 1e-3)


@pytest.mark.parametrize("curve", [lambda f, x: -x * f.log(x), lambda f, x: f.sqrt(x - 0.2) - x])
def test_it_gives_up_with_the_cause_where_the_model_has_no_value(curve):
    certificate = proof_from_a_poor_plan(curve, 0, 1)
    assert not certificate.proved
    assert "has no value near x = " in certificate.message
