"""The cases of small models that have nothing to do with inventory."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from formulation import maximum, minimum
from formulation.cases import cases_of


def model(objective):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-10, 10)), pyo.Var(bounds=(-10, 10))
    m.objective = pyo.Objective(expr=objective(m))
    return m


def words(m):
    return [", ".join(case.words) for case in cases_of({1: m}).smooth]


def test_a_condition_that_occurs_twice_splits_once():
    m = model(lambda m: pyo.Expr_if(m.x >= 2, 1, 0) + pyo.Expr_if(2 * m.x < 4, m.y, 0))
    assert words(m) == ["x >= 2", "x < 2"]


@pytest.mark.slow
def test_thirty_price_breaks_make_thirty_one_cases():
    m = model(lambda m: sum(pyo.Expr_if(pyo.exp(m.x) >= k, 1, 0) for k in range(1, 31)))
    assert len(words(m)) == 31


def test_bounds_and_constraints_rule_cases_out():
    m = model(lambda m: abs(m.x - 20) + abs(m.y))
    m.positive = pyo.Constraint(expr=m.y >= 1)
    assert len(words(m)) == 1


def test_a_constraint_on_whole_numbers_rules_combinations_out():
    m = model(lambda m: m.x)
    m.pick = pyo.Var(range(30), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.pick.values()) == 1)
    assert sorted(cases_of({1: m}).discrete.values, reverse=True) == list(map(tuple, np.eye(30)))


def test_logical_constraints_rule_selections_out():
    m = model(lambda m: m.x)
    m.a, m.b, m.c, m.d = (Disjunct() for _ in range(4))
    m.first, m.second = Disjunction(expr=[m.a, m.b]), Disjunction(expr=[m.c, m.d])
    m.logic = pyo.LogicalConstraint(expr=m.a.indicator_var.implies(m.c.indicator_var))
    assert words(m) == ["a, c", "b, c", "b, d"]


def random_formula(rng, m, depth):
    if depth == 0:
        return (
            int(rng.integers(-2, 3)) * m.x + int(rng.integers(-2, 3)) * m.y + int(rng.integers(3))
        )
    a, b, c = (random_formula(rng, m, rng.integers(depth)) for _ in range(3))
    return [
        lambda: abs(a) - b,
        lambda: maximum(a, b, c),
        lambda: minimum(a, b) * c,
        lambda: pyo.Expr_if(a + m.x <= b, c, a),
        lambda: pyo.Expr_if(a + m.y < b, c + 1, b),
    ][rng.integers(5)]()


@pytest.mark.parametrize("seed", range(20))
def test_each_point_lies_in_one_case_whose_formula_is_the_models(seed):
    """The points are whole, so that many of them lie exactly on a border."""
    rng = np.random.default_rng(seed)
    m = model(lambda m: m.x + random_formula(rng, m, depth=3))
    cases = cases_of({1: m}).smooth

    def holds(relation):
        left, right = map(pyo.value, relation.sides)
        return {"<": left < right, "<=": left <= right, "==": left == right}[relation.sense]

    for m.x.value, m.y.value in rng.integers(-3, 4, (25, 2)).tolist():
        (case,) = (each for each in cases if all(map(holds, each.constraints)))
        assert pyo.value(case.objective) == pyo.value(m.objective)


@pytest.mark.parametrize(
    ("largest_share", "least_x", "count"),
    [(1, 0, 3), (2, 0, 4), (1, -10, 4)],  # only in the first can the product not exceed x
)
def test_a_share_of_a_decision_is_at_most_the_whole(largest_share, least_x, count):
    m = model(lambda m: pyo.Expr_if(m.y * m.x >= 2, 1, 0) + pyo.Expr_if(m.x >= 2, 1, 0))
    m.y.setub(largest_share)
    m.x.setlb(least_x)
    assert len(words(m)) == count
