"""The collocation rules have the orders that Hairer and Wanner give for them."""

import numpy as np
import pytest
from pytest import approx

from formulation.calculus.rules import DRAFT_RULE, RULES, STAGES, tableau


@pytest.mark.parametrize(("is_radau", "order"), [(False, 12), (True, 11)])
def test_a_rule_is_exact_below_its_order_and_not_at_it(is_radau, order):
    points, weights, _ = tableau(is_radau)
    errors = [weights @ points**k - 1 / (k + 1) for k in range(order + 1)]
    assert errors[:-1] == approx([0] * order, abs=1e-14)
    assert abs(errors[-1]) > 1e-8


@pytest.mark.parametrize("is_radau", [False, True])
def test_the_matrix_integrates_up_to_each_point(is_radau):
    points, _, matrix = tableau(is_radau)
    for k in range(STAGES):
        assert matrix @ points**k == approx(points ** (k + 1) / (k + 1), abs=1e-14)


@pytest.mark.parametrize("rule", [DRAFT_RULE, *RULES])
@pytest.mark.parametrize("at_end", [False, True])
def test_a_graded_rule_covers_its_span_with_the_slope_that_it_states(rule, at_end):
    share, u = rule._replace(is_graded_at_end=at_end).share, np.linspace(0.1, 0.9, 9)
    assert (share(0.0)[0], share(1.0)[0]) == (0, 1)
    assert share(u)[1] == approx((share(u + 1e-6)[0] - share(u - 1e-6)[0]) / 2e-6, rel=1e-6)
