"""Solving many scenarios together changes no answer."""

import casadi as ca
import numpy as np
import pytest
from plants import EXAMPLE1
from pytest import approx

from formulation import sweep
from formulation.nlp import attempts, replay
from formulation.nlp.compiled import Compiled
from formulation.studies import random_plants

PLANTS = random_plants(60, seed=5)  # few enough to be one chunk, and so to share stacks


@pytest.mark.parametrize("sizes", [(), (5,), (256, 16)])
def test_any_stack_size_gives_the_closed_form(sizes, monkeypatch):
    monkeypatch.setattr(attempts, "STACK_SIZES", sizes)
    rows, expected = sweep(EXAMPLE1, PLANTS), sweep(EXAMPLE1, PLANTS, solver="closed-form")
    assert list(rows.region) == list(expected.region)
    assert (rows.iterations > 0).all()
    for name in ("profit", "t1"):
        assert list(rows[name]) == approx(list(expected[name]), rel=1e-9)


def test_hard_scenarios_spoil_no_other():
    plants = PLANTS.copy()
    plants.loc[3, ["theta_m", "M"]] = 1e5, 1  # overflows
    plants.loc[4, ["S", "A", "p_c"]] = 0  # a vanishing cycle
    plants.loc[5, ["S", "h1"]] = 1e12, 1e-9  # a vast one
    rows, expected = sweep(EXAMPLE1, plants), sweep(EXAMPLE1, plants, solver="closed-form")
    assert list(rows.status[3:6]) == ["failed", "no_finite_optimum", "optimal"]
    assert list(rows.profit) == approx(list(expected.profit), rel=1e-9, nan_ok=True)


def test_numpy_computes_what_casadi_does():
    x, y = ca.SX.sym("x"), ca.SX.sym("y")
    values = [x + y, x - y, x * y, x / y, -x, 2 * x, x**2, 1 / x, x**y, x**1.5, ca.SX(3)]
    values += [ca.sqrt(x), ca.exp(x), ca.log(x), ca.fabs(x), ca.fmin(x, y), ca.fmax(x, y)]
    values += [ca.tanh(x), ca.sin(x), ca.cos(x), x != y]
    values += [(x < y) + (x <= y) + (x == y), ca.logic_not(x), ca.if_else(x, y, 7)]
    awkward = [-np.inf, -2.5, -1, 0, 1e-300, 0.5, 1, 3, 800, np.inf, np.nan]
    points = [np.tile(axis.ravel(), 40) for axis in np.meshgrid(awkward, awkward)]  # two blocks

    for outputs, is_complete in ((values, True), ([*values, ca.erf(x)], False)):
        function = ca.Function("f", [x, y], [ca.vertcat(*outputs)])
        assert replay.Replay(function).is_complete == is_complete
        expected = function(*(axis[None] for axis in points)).full().T
        np.testing.assert_allclose(Compiled([x, y], *outputs)(*points), expected, rtol=1e-15)
