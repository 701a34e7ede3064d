"""With no sampled point to catch it out, SCIP's bound on a restated function is still true."""

import math
import time
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from marks import slow

from formulation.cases import Case, DiscreteVariables
from formulation.cases.settling import Settled
from formulation.certificates.box import Evaluated, box_around
from formulation.certificates.samples import FeasiblePoints
from formulation.certificates.search import Claim, Search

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
        return float(np.nanmax(curve(np, x)))


def bounded(curve, low, high, unit, best, monkeypatch):
    """The finished search of a model that maximises the curve, with x and its value in `unit`."""
    m = pyo.ConcreteModel()
    m.t1, m.T = pyo.Var(initialize=0.5), pyo.Var(initialize=1)
    m.t1.fix(), m.T.fix()
    m.x = pyo.Var(bounds=(low * unit, high * unit))
    m.objective = pyo.Objective(expr=unit * curve(pyo, m.x / unit), sense=pyo.maximize)
    point = {"t1": 0.5, "T": 1.0, "x": max(low, 0) * unit or unit * min(1, high / 2)}
    at, size = Evaluated(Settled(Case.unsplit(m), {}), point), abs(best) * unit
    claim = Claim(best * unit, allowance=1e-3 * size, unit=size, noise=1e-6 * size)
    monkeypatch.setattr(FeasiblePoints, "_add", lambda *_: None)
    search = Search([at], box_around([at], point, DiscreteVariables({}, [()], {})), claim)
    assert not list(search.rivals([], time.monotonic() + 120))
    return search


@pytest.mark.parametrize("unit", [slow(1e-9), 1, slow(1e9)])
@pytest.mark.parametrize("name", CURVES)
def test_the_bound_is_true_and_tight(name, unit, monkeypatch):
    curve, low, high = CURVES[name]
    best = highest(curve, low, high)
    search = bounded(curve, low, high, unit, best, monkeypatch)
    assert search.fault == ""
    assert best * (1 - 1e-6) <= search.bound / unit <= best * (1 + 1e-3)


def test_it_gives_up_with_the_cause_where_intervals_give_no_bound(monkeypatch):
    search = bounded(lambda f, x: -x * f.log(x), 0, 1, 1, 1 / math.e, monkeypatch)
    assert search.bound == math.inf
    assert "is too large or too close to zero near x = 0" in search.fault
