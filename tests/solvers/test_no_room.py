"""A region is empty if a decided credit period leaves the cycle no room above zero."""

import pyomo.environ as pyo
import pytest
from plants import EXAMPLE1

from formulation import solve


def for_large_orders(m):
    m.M.unfix()
    m.credit = pyo.Constraint(expr=m.M == pyo.Expr_if(m.q_m >= 5000, m.given.M, m.given.N))


def by_a_binary(m):
    m.M.unfix()
    m.granted = pyo.Var(domain=pyo.Binary)
    m.credit = pyo.Constraint(expr=m.M == m.N + 0.2 * m.granted)
    m.order = pyo.Constraint(expr=m.q_m >= 5000 * m.granted)


def cash_for_small_orders(m):
    m.M.unfix()
    m.N.unfix()
    m.credit = pyo.Constraint(expr=m.M == pyo.Expr_if(m.q_m >= 5000, m.given.M, 0))
    m.passed_on = pyo.Constraint(expr=m.N == m.M / 2)


@pytest.mark.parametrize(
    ("extend", "same"),
    [
        (for_large_orders, {"M": EXAMPLE1["N"]}),
        (by_a_binary, {"M": EXAMPLE1["N"]}),
        (cash_for_small_orders, {"M": 0, "N": 0}),
    ],
)
@pytest.mark.slow_after_first
def test_credit_that_is_not_worth_a_large_order(extend, same):
    expected = solve(dict(EXAMPLE1) | same, solver="closed-form")
    assert solve(EXAMPLE1, extensions=[extend]).profit == pytest.approx(expected.profit, rel=1e-9)
