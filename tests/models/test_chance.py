"""The outcomes of a random parameter: their moments, and the check of an expectation."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from plants import ROOT
from pytest import approx
from scipy import stats

from formulation import Copies, ModelError, load, outcomes, parameter, solve, sweep

MODEL = ROOT / "data" / "gallery" / "random_defects.py"
DATA = load(MODEL.with_suffix(".dat"), model=MODEL)


def guessing(loss, *distribution, **options):
    """Choose x before the target is known, for the least mean loss."""

    @parameter("target", domain="real")
    def one(m):
        m.x = pyo.Var(bounds=(-50, 50))
        m.loss = pyo.Expression(expr=loss(m.x - m.target))
        m.objective = pyo.Objective(expr=m.loss)

    @parameter("spread", default=1)
    def formulate(m):
        given = (m.spread if each == "spread" else each for each in distribution)
        rows, formulate.weights = outcomes(m, "target", *given, **options)
        m.case = Copies(rows, model=one, shared=["x"])
        terms = zip(formulate.weights, m.case.values(), strict=True)
        m.objective = pyo.Objective(expr=sum(weight * each.loss for weight, each in terms))

    return formulate


@pytest.mark.parametrize(
    ("distribution", "options", "law"),
    [
        (("uniform", 1, 4), {}, stats.uniform(1, 3)),
        (("triangular", 1, 2, 5), {}, stats.triang(0.25, 1, 4)),
        (("triangular", 1, 1, 5), {}, stats.triang(0, 1, 4)),
        (("normal", 3, 2), {}, stats.norm(3, 2)),
        (("normal", 3, 2), {"low": 0, "high": 4}, stats.truncnorm(-1.5, 0.5, 3, 2)),
        (("exponential", 2), {}, stats.expon(0, 2)),
        (("exponential", 2), {"high": 5}, stats.truncexpon(2.5, 0, 2)),
    ],
)
def test_the_least_mean_square_is_the_variance_at_the_mean(distribution, options, law):
    result = solve({}, model=guessing(lambda miss: miss**2, *distribution, points=3, **options))
    assert result.decisions["x"] == approx(law.mean(), rel=1e-9)
    assert result.objective.value == approx(law.var(), rel=1e-9)
    assert result.numerical_error < 1e-12


@pytest.mark.slow
def test_a_random_defective_share():
    result = solve(DATA, model=MODEL)
    assert (result.t1, result.profit) == (approx(0.331181, abs=5e-7), approx(16124.8386, abs=5e-5))


def test_too_few_outcomes_give_no_optimum_in_a_run_or_a_sweep():
    """The mean of 2 cosh(x - target) is least at 0, where it is 2 exp(spread**2 / 2)."""
    model = guessing(lambda miss: pyo.exp(miss) + pyo.exp(-miss), "normal", 0, "spread")
    result = solve({"spread": 3}, model=model)
    assert (result.status, result.objective) == ("failed", None)
    assert "more points" in result.message
    table = sweep({}, pd.DataFrame({"spread": [0.1, 0.5, 3]}), model=model)
    assert list(table.status) == ["optimal", "optimal", "failed"]
    assert list(table.objective[:2]) == approx(2 * np.exp(table.spread[:2] ** 2 / 2), rel=1e-9)


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (("gamma", 1), "no distribution 'gamma'"),
        (("uniform", 2, 1), "high must be at least its low"),
        (("triangular", 0, 3, 1), "mode must lie"),
        (("normal", 0), "normal takes mean, sd"),
    ],
)
def test_a_bad_distribution_is_refused(distribution, message):
    with pytest.raises(ModelError, match=message):
        solve({}, model=guessing(lambda miss: miss**2, *distribution))
