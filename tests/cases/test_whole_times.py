"""A run or a cycle whose length has a discrete domain."""

import pyomo.environ as pyo
import pytest
from oracle import simulate
from piecewise import plan_where
from plants import EXAMPLE1
from pytest import approx

from formulation import certify, grid, solve, sweep

pytestmark = pytest.mark.usefixtures("shared_baseline")


def quarters(m):
    m.T.domain = pyo.RangeSet(0, 2, 0.25)


def test_a_cycle_from_a_set_in_a_run_a_sweep_and_a_proof():
    result, profit = solve(EXAMPLE1, extensions=[quarters]), plan_where("T", 0.75).profit
    assert (result.T, result.case, result.decisions) == (0.75, "T = 0.75", {})
    assert result.profit == approx(profit, rel=1e-10)
    table = sweep(EXAMPLE1, grid({"S": [500, 1900]}), extensions=[quarters])
    assert (list(table["T"]), table.profit[0]) == ([0.75, 1], approx(profit, rel=1e-10))
    pytest.importorskip("pyscipopt")
    _, certificate = certify(result, extensions=[quarters])
    assert (certificate.proved, certificate.variable_bounds["T"]) == (True, (0.25, 2))
    assert certificate.upper_bound == approx(profit, rel=1e-4)


def test_a_run_from_a_set_with_a_fee_for_each_length():
    def extend(m):
        m.t1.domain = [0.25, 0.3, 0.5]
        m.fee = pyo.Param([0.25, 0.3, 0.5], initialize={0.25: 1, 0.3: 200, 0.5: 0})
        m.spending.fee = pyo.Expression(expr=m.fee[m.t1])

    result = solve(EXAMPLE1, extensions=[extend])
    assert (result.t1, result.warnings) == (approx(0.25, rel=1e-12), ())
    assert result.profit == approx(simulate(EXAMPLE1, 0.25).profit - 1, rel=1e-10)
