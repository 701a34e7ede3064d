"""Boolean variables, logic and variable indices mean what Pyomo computes for them."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracle import brute_force
from piecewise import pallets, plan_where, spending
from plants import EXAMPLE1
from pytest import approx

from formulation import ModelError, build_model, cycle_of, export, solve
from formulation.components.conditions import RESTATED, with_plain_conditions
from formulation.components.trees import nodes_in

pytestmark = pytest.mark.usefixtures("shared_baseline")


@pytest.mark.parametrize(
    "condition",
    [
        lambda m: True,
        lambda m: np.False_,
        lambda m: ~m.b[0] | m.b[1] & m.b[2],
        lambda m: m.b[0].implies(m.b[1]),
        lambda m: m.b[0].equivalent_to(m.n >= 1),
        lambda m: m.b[0].xor(m.b[1]),
        lambda m: pyo.exactly(2, m.b),
        lambda m: pyo.atmost(m.n, m.b),
        lambda m: pyo.atleast(2, m.b[0], True, m.b[2]),
        lambda m: pyo.all_different(m.n, pyo.count_if(m.b), 2),
        lambda m: m.fee[2 - m.n, "van"] >= 20,
        lambda m: m.fee[m.next[m.n], "van"] >= 20,
    ],
)
def test_a_restated_condition_has_the_value_of_the_original(condition):
    m = pyo.ConcreteModel()
    m.b, m.n = pyo.BooleanVar(range(3)), pyo.Var(domain=pyo.Integers, bounds=(0, 2), initialize=0)
    m.fee = pyo.Param(range(3), ["van"], initialize=lambda m, n, kind: 15 * n)
    m.next = pyo.Param(range(3), initialize={0: 2, 1: 0, 2: 1})
    original = pyo.Expr_if(condition(m), 1, 750)
    restated = with_plain_conditions(original)
    assert not any(isinstance(node, RESTATED) for node in nodes_in(restated))
    for m.n.value, *truths in product(range(3), *[(False, True)] * 3):
        for b, truth in zip(m.b.values(), truths, strict=True):
            b.value = truth
            if (binary := b.get_associated_binary()) is not None:
                binary.value = int(truth)
        assert pyo.value(restated) == pyo.value(original)


@pytest.mark.slow
def test_a_condition_that_is_simply_true():
    result = solve(EXAMPLE1, extensions=[spending(lambda m: pyo.Expr_if(True, 0, 750))])
    assert result.profit == approx(18320.5638737, rel=1e-10)


@pytest.mark.slow
def test_boolean_decisions_under_logical_constraints():
    def grants(m):
        m.b = pyo.BooleanVar([1, 2, 3])
        m.spending.grant = pyo.Expression(expr=-sum(pyo.Expr_if(m.b[i], 10 * i, 0) for i in m.b))
        m.two = pyo.LogicalConstraint(expr=pyo.atmost(2, m.b))
        m.short = pyo.LogicalConstraint(expr=m.b[3].implies(m.T <= 0.73))

    result = solve(EXAMPLE1, extensions=[grants])
    assert (result.decisions, result.warnings) == ({"b[1]": 0, "b[2]": 1, "b[3]": 1}, ())
    assert result.profit == approx(plan_where("T", 0.73).profit + 50, rel=1e-10)


def fees(m):
    m.fee = pyo.Param(range(1, 21), initialize=lambda m, n: 200 * (n % 4 == 0) + n)
    m.spending.fee = pyo.Expression(expr=m.fee[m.n])


@pytest.mark.slow
def test_an_entry_that_a_whole_number_chooses():
    result = solve(EXAMPLE1, extensions=[pallets, fees])
    assert (result.decisions, result.warnings) == ({"n": 3}, ())
    assert result.profit == approx(plan_where("q_m", 1350).profit - 3, rel=1e-10)
    _, tex = export(EXAMPLE1, "latex", "out", extensions=[pallets, fees])
    assert r"204 & \text{if } n \leq 4" in tex.read_text()


@pytest.mark.slow
def test_an_entry_in_a_rate():
    def cooling(m):
        m.n = pyo.Var(domain=pyo.Binary)
        m.share = pyo.Param([0, 1], initialize={0: 1, 1: 0.5})
        cycle_of(m).decay.expr *= m.share[m.n]

    cooled = brute_force(EXAMPLE1.replace(theta_f=EXAMPLE1["theta_f"] / 2), 0.1, 0.5)
    result = solve(EXAMPLE1, extensions=[cooling])
    assert (result.profit, result.warnings) == (approx(cooled.profit, rel=1e-9), ())


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (lambda m: m.fee[m.n + 1], r"m.fee has no entry \[21\]"),
        (lambda m: m.fee[m.T], "indexed by m.T, which is continuous"),
        (lambda m: [1, 2][m.n], "Put the numbers in a pyo.Param"),
    ],
)
def test_an_index_that_cannot_be_followed_is_refused(entry, message):
    with pytest.raises(ModelError, match=rf"py, line \d+: .*{message}"):
        build_model(EXAMPLE1, 1, extensions=[pallets, fees, spending(entry)])
