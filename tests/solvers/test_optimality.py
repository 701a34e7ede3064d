"""The conditions of optimality, against finite differences of formulas stated here."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest
from command import invoke
from oracle import simulate
from plants import EXAMPLE1, EXAMPLE1_FILE
from pytest import approx
from textbook import EOQ, PRICED, limited, priced_profit

from formulation import fix, solve


def differences(f, x, share=1e-3):
    """Central differences for the Hessian."""
    steps = np.diag(share * np.array(x))
    return np.array(
        [
            [
                (f(*x + a + b) - f(*x + a - b) - f(*x - a + b) + f(*x - a - b))
                / (4 * a.sum() * b.sum())
                for b in steps
            ]
            for a in steps
        ]
    )


@pytest.mark.slow
def test_example_1_has_the_second_derivative_in_t1_alone():
    shown = json.loads(invoke("run", EXAMPLE1_FILE, "--json", "--no-save").stdout)
    found = shown["optimality"]
    expected = differences(lambda t1: simulate(EXAMPLE1, t1).profit, [shown["t1"]])
    assert found["variables"] == ["t1"]
    assert found["gradient"] == approx([0], abs=1e-6)
    for key in ("hessian", "minors", "eigenvalues"):
        assert np.ravel(found[key]) == approx(expected[0], rel=1e-5)
    assert "strict local maximum" in found["message"]


@pytest.mark.slow
def test_a_price_is_free_and_the_demand_follows():
    result = solve(PRICED, model="retailer", extensions=["pricing"])
    found, expected = result.optimality, differences(priced_profit, [result.T, result.values["s"]])
    assert found.variables == ("T", "s")
    assert np.array(found.hessian) == approx(expected, rel=1e-5)
    assert found.minors == approx((expected[0, 0], np.linalg.det(expected)), rel=1e-5)
    assert found.eigenvalues == approx(np.linalg.eigvalsh(expected), rel=1e-5)


@pytest.mark.slow
def test_a_binding_constraint_settles_a_decision_and_bends_the_objective():
    result = solve(PRICED, model="retailer", extensions=["pricing", limited])
    found = result.optimality
    along_the_limit = differences(
        lambda T: priced_profit(T, (2400 - 300 / T) / 40), [result.T], 1e-4
    )
    assert (found.variables, found.binding) == (("T",), ("space",))
    assert np.array(found.hessian) == approx(along_the_limit, rel=1e-5)
    assert "local maximum at a corner (space)" in found.message


def test_a_kink_with_nothing_left_to_choose():
    plant = EOQ | {"c": 20, "s": 35, "discount": 0.05, "discount_quantity": 600}
    found = solve(plant, model="retailer", extensions=["quantity_discount"]).optimality
    assert (found.variables, found.hessian) == ((), ())
    assert "local maximum at a kink (output >= discount_quantity)" in found.message


@pytest.mark.parametrize(
    ("power", "words"), [(2, "strict local minimum"), (0, "does not show a strict local minimum")]
)
def test_a_minimum_is_called_strict_only_if_the_hessian_shows_it(power, words):
    def formulate(m):
        m.x, m.y = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5))
        m.cost = pyo.Objective(expr=1 + (m.x - m.y) ** 2 + (m.x + m.y - 2) ** power)

    found = solve({}, model=formulate).optimality
    assert found.eigenvalues == approx((2 * power, 4), abs=1e-9)
    assert words in found.message


@pytest.mark.slow
def test_a_decision_that_is_held_is_not_free():
    found = solve(PRICED, model="retailer", extensions=["pricing", fix("T", 0.5)]).optimality
    assert (found.variables, found.hessian) == (("s",), (approx((-80,)),))
