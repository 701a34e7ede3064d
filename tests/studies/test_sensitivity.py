"""Sensitivity and elasticities, against textbook formulas and small steps."""

from math import sqrt

import numpy as np
import pytest
from plants import BARE, CASES, EXAMPLE1, example_for
from pytest import approx

from formulation import InputError, solve
from formulation.studies import (
    elasticities,
    sensitivity,
)

pytestmark = pytest.mark.usefixtures("shared_baseline")

TWO_PEAKS = CASES["two_peaks_short_wins"]
EPQ = BARE.replace(S=8, h1=0.225, D=1300, P=2000)


def closed_form(parameters, **changes):
    return solve(parameters.replace(**changes), solver="closed-form")


def test_sensitivity_steps_against_the_epq():
    rows = sensitivity(EPQ, ["setup_cost", "h1"], [-75, "300%"], solver="closed-form")
    assert list(rows.parameter) == ["S", "S", "h1", "h1"]
    assert list(rows.value) == approx([2, 32, 0.05625, 0.9])
    assert list(rows.T_percent) == approx([-50, 100, 100, -50])


@pytest.mark.slow
def test_sensitivity_marks_regions_and_rules():
    rows = sensitivity(TWO_PEAKS, ["S", "N"], [10, 300])
    assert list(rows.status) == ["optimal"] * 3 + ["invalid"]
    assert list(rows.region_changed) == [False, True, False, False]
    assert rows.region[1] == 1
    assert "M >= N" in rows.message[3]
    assert np.isnan(rows.profit_percent[3])


@pytest.mark.slow
def test_a_smaller_loss_is_a_rise():
    [change] = sensitivity(
        CASES["loss_making"], "omega", [100], solver="closed-form"
    ).profit_percent
    assert change == approx(100 * 500 / 11680.1162019)
    assert elasticities(CASES["loss_making"], "omega").elasticity[0] == approx(change / 100)


@pytest.mark.parametrize(
    ("shares", "step", "expected"),
    [((0.2, 0.3, 0.5), 200, (0.6, 0.15, 0.25)), ((1, 0, 0), -50, (0.5, 0.25, 0.25))],
)
def test_other_shares_make_room(shares, step, expected):
    before, after = (
        EXAMPLE1.replace(**dict(zip(("alpha", "beta", "gamma"), values, strict=True)))
        for values in (shares, expected)
    )
    rows = sensitivity(before, ["alpha"], [step, 900], solver="closed-form")
    assert rows.profit[0] == approx(closed_form(after).profit, rel=1e-12)
    assert rows.status[1] == "invalid"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["disposal_on_all_output"],), "0 or 1"),
        ((["thta_f"],), "Did you mean theta_f"),
        (([],), "No parameter"),
        ((None, []), "no step"),
        ((None, ["nan"]), "not a step"),
    ],
)
def test_sensitivity_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        sensitivity(EXAMPLE1, *arguments)


@pytest.mark.slow
def test_elasticities_of_the_epq():
    cost = sqrt(2 * 8 * 1300 * 0.225 * (1 - 1300 / 2000))
    profit = 30 * 1300 - cost
    ranked = elasticities(EPQ, ["S", "s"])
    assert list(ranked.parameter) == ["s", "S"]
    assert list(ranked.elasticity) == approx([30 * 1300 / profit, -cost / 2 / profit])


@pytest.mark.parametrize(
    ("parameters", "names", "options"),
    [
        (EXAMPLE1, None, {"solver": "closed-form"}),
        (example_for("carbon_cap"), ["omega", "S_hat", "gamma"], {"extensions": ["carbon_cap"]}),
        (example_for("pricing"), ["demand_slope", "c", "s"], {"extensions": ["pricing"]}),
    ],
)
@pytest.mark.slow
def test_elasticities_are_the_limit_of_small_steps(parameters, names, options):
    steps = sensitivity(parameters, names, [-0.001, 0.001], **options)
    slopes = steps.groupby("parameter").profit_percent.agg(lambda p: np.diff(p)[0] / 0.002)
    ranked = elasticities(parameters, names, extensions=options.get("extensions", ()))
    assert list(ranked.elasticity) == approx(list(slopes[ranked.parameter]), rel=1e-5, abs=1e-9)
    assert ranked.elasticity.abs().is_monotonic_decreasing
