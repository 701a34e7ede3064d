"""A constraint is judged against its own terms, whatever its slopes, bounds and units."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from formulation import F1, nlp
from formulation.cases import Case
from formulation.nlp.compiled import column
from formulation.nlp.expressions import Translator
from formulation.nlp.translation import translate


def model(relation):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-1e30, 1e30)), pyo.Var(initialize=1e12)
    m.objective = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y + 2) ** 2)
    m.rule = pyo.Constraint(expr=relation(m.x, m.y))
    return m


def miss(relation, x, y):
    (program,) = translate([Case.unsplit(model(relation))], Translator(), column([]))
    return program.at(np.array([[x, y]], float), np.empty((1, 0))).miss.item()


@pytest.mark.parametrize(
    ("relation", "x", "y", "share"),
    [
        (lambda x, y: x + y <= 4, 2, 4, 2 / 10),
        (lambda x, y: x + y <= 4, 1, 2, 0),
        (lambda x, y: 1e-20 * x + 1e-20 * y <= 4e-20, 2, 4, 2 / 10),
        (lambda x, y: 1e20 * (x - y) <= 0, 3, 1, 2 / 4),
        (lambda x, y: (x - 1) / y == 0, 3, 1e-30, 2 / 4),
        (lambda x, y: (x - 1) ** 2 + (y - 1) ** 2 <= 0, 3, 1, 2 / 4),
        (lambda x, y: 3 + x * y**2 <= 1, 0, 1e30, 2 / 4),  # a steep slope at x = 0
        (lambda x, y: 3 + (1 - x) * y**2 <= 1, 1, 1e30, 2 / 4),  # and at x = 1
        (lambda x, y: 3 + 0 * x == 2 * pyo.sin(y) ** 2 + 2 * pyo.cos(y) ** 2, 0, 1e30, 1 / 5),
        (lambda x, y: F1(0.1, x - y) == 5, 1e20, 1e20, 1),  # a difference that rounding has lost
        (lambda x, y: (x - 1) * pyo.exp(-y) == 0, 3, 1e4, 2 / 4),  # and one that underflows
        (lambda x, y: pyo.log(x / y) == 0, 1, 1.001, np.log(1.001)),
    ],
)
def test_the_share_by_which_a_constraint_is_broken(relation, x, y, share):
    assert miss(relation, x, y) == approx(share, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("relation", "best"),
    [
        (lambda x, y: y >= 0, (3, 0)),
        (lambda x, y: 0.3 * y == 0, (3, 0)),
        (lambda x, y: x * pyo.exp(y / 1e3) <= 0, (0, -2)),
        (lambda x, y: 1e15 * (x - 3 * y) == 0, (2.1, 0.7)),
    ],
)
def test_a_constraint_with_one_term_is_met(relation, best):
    m = model(relation)
    m.x.value = m.y.value = 1.3
    nlp.solve(m)
    assert (m.x.value, m.y.value) == approx(best, rel=1e-12, abs=0)
