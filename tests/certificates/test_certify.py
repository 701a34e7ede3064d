"""The bound holds, is as tight as it says, and finds out a plan that is not the best."""

import json
import math
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from command import invoke
from marks import slow
from oracle import brute_force
from plants import CASES, EXAMPLE1, EXAMPLE1_FILE, example_for, in_other_units, read_table
from pytest import approx
from solved import solved

from formulation import InputError, certificates, certify, solve
from formulation.certificates import proof, search
from formulation.results import FIGURES

pytestmark = pytest.mark.usefixtures("shared_baseline")

OPTIMA = {row["scenario"]: float(row["profit"]) for row in read_table("optima.csv")}
PROFIT = 18320.5638737  # of Example 1


def assert_proves(certificate, profit, gap=1e-4):
    assert certificate.proved
    assert profit - 1e-7 * abs(profit) <= certificate.upper_bound <= profit + gap * abs(profit)
    assert certificate.gap == approx((certificate.upper_bound - profit) / abs(profit), abs=1e-7)


def short_cycles(m):
    """Solved with this and certified without, a result stands for one that the search got wrong."""
    m.short_cycles = pyo.Constraint(expr=m.T <= 1)


@pytest.mark.slow
def test_example_1_from_the_command_line():
    run = invoke("run", EXAMPLE1_FILE, "--certify", "--gap", "1e-5", "--json")
    certificate = certificates.Certificate(**json.loads(run.stdout)["certificate"])
    assert_proves(certificate, PROFIT, gap=1e-5)
    assert certificate.variable_bounds.keys() == {"t1", "T"}
    assert "within the variable bounds" in certificate.message


@pytest.mark.parametrize("name", ["two_peaks_short_wins", "two_peaks_long_wins"])
@pytest.mark.slow
def test_the_lower_of_two_peaks_is_rejected_and_the_higher_proved(name):
    best = solve(CASES[name], solver="closed-form")
    peaks = [r for r in best.regions if r.profit and not r.binding and r.region != best.region]
    (lower,) = peaks
    handed = replace(best, region=lower.region, **{f: getattr(lower, f) for f in FIGURES})

    result, certificate = certify(handed)
    assert certificate.improved
    assert "found a better plan" in certificate.message
    assert result.profit == approx(OPTIMA[name], rel=1e-10)
    assert_proves(certificate, OPTIMA[name])


@pytest.mark.parametrize(("name", "profit"), [("pricing", 20848.533), ("carbon_cap", 21478.971)])
@pytest.mark.slow
def test_extensions(name, profit):
    result = solved(example_for(name), name)
    certified, certificate = certify(result, extensions=[name])
    assert certified is result
    assert_proves(certificate, profit)


@pytest.mark.parametrize("rate", [0, 1e-12, 1e-6])
@pytest.mark.slow
def test_zero_and_tiny_decay(rate):
    p = EXAMPLE1.replace(theta_f=rate, theta_m=rate)
    assert_proves(certify(solve(p, solver="closed-form"))[1], brute_force(p, 0.2, 0.6).profit)


@pytest.mark.parametrize(("time", "money"), [(8760, 1e-3), (1e7, 1e-9), (1e-4, 1e12)])
@pytest.mark.slow
def test_other_units(time, money):
    p = in_other_units(EXAMPLE1, time=time, money=money)
    assert_proves(certify(solve(p, solver="closed-form"))[1], PROFIT / time * money)


@pytest.mark.slow
def test_a_peak_too_narrow_for_the_search_is_found():
    def bonus(m):
        m.spending.bonus = pyo.Expression(expr=-3000 * pyo.exp(-(((m.T - 2.02) / 1e-3) ** 2)))

    missed = solve(EXAMPLE1, extensions=[bonus, short_cycles])
    assert missed.profit == approx(PROFIT)
    result, certificate = certify(missed, extensions=[bonus])
    assert (certificate.improved, result.T) == (True, approx(2.02, abs=1e-5))
    assert result.profit > PROFIT + 1000


@pytest.mark.slow
def test_no_plan_is_proved_too():
    _, certificate = certify(solved(EXAMPLE1, "carbon_cap"), extensions=["carbon_cap"])
    assert (certificate.proved, certificate.upper_bound) == (True, None)


@pytest.mark.slow
def test_nothing_is_claimed_at_the_time_limit():
    run = invoke("run", EXAMPLE1_FILE, "--certify", "--time-limit", "1e-3")
    assert run.exit_code == 0
    assert "Not proved: the time limit was reached." in run.stdout


@pytest.mark.slow
def test_the_bound_reached_at_the_time_limit_is_given_with_the_open_boxes(monkeypatch):
    result = solve(CASES["two_peaks_long_wins"], solver="closed-form")
    clock = SimpleNamespace(monotonic=count().__next__)  # a second for each batch
    for module in ("proof", "search"):
        monkeypatch.setattr(f"formulation.certificates.{module}.time", clock)
    monkeypatch.setattr(search, "_FEW", 500)
    _, certificate = certify(result, gap=1e-6, time_limit=28)
    assert not certificate.proved
    assert certificate.upper_bound > OPTIMA["two_peaks_long_wins"] * (1 + 1e-6)
    low, high = certificate.open_bounds["T"]
    assert low <= result.T <= high
    assert "The open boxes lie within t1 from" in certificate.message


def s_curve(share, most=1e6):
    def extend(m):
        m.x = pyo.Var(bounds=(0, most))
        m.spending.green = pyo.Expression(expr=m.x)
        m.emissions.expr *= 1 - 0.6 * share(m.x)

    return extend


def spend_nothing(m):
    m.x.setub(1e-3)


@pytest.mark.parametrize(
    ("extension", "p_c", "x", "profit"),
    [
        (s_curve(lambda x: 1 / (1 + pyo.exp(-0.01 * (x - 1500)))), 1, 1803.61, 18685.58),
        (s_curve(lambda x: (1 + pyo.tanh(0.005 * (x - 1500))) / 2), 1, 1803.61, 18685.58),
        (s_curve(lambda x: 1 / (1 + pyo.exp(-5e-4 * (x - 30000))), None), 20, 35950.1, -35862.37),
    ],
)
@pytest.mark.slow
def test_s_shaped_returns_are_found_and_proved(extension, p_c, x, profit):
    handed = solve(EXAMPLE1.replace(p_c=p_c), extensions=[extension, spend_nothing])
    result, certificate = certify(handed, extensions=[extension], time_limit=600)
    assert (certificate.proved, certificate.improved) == (True, True)
    assert (result.decisions["x"], result.profit) == approx((x, profit), rel=3e-6)
    assert certificate.upper_bound >= result.profit


@pytest.mark.parametrize(
    "step",
    [
        lambda T: 10 / (1 + pyo.exp(50 * (T - 0.7))),
        lambda T: 5 - 5 * pyo.tanh(25 * (T - 0.7)),
    ],
)
@pytest.mark.slow
def test_a_steep_step_does_not_hide_a_peak(step):
    def hidden_peak(m):
        peak = 4000 * pyo.exp(-(((m.T - 2) / 0.002) ** 2))
        m.cost.bonus = pyo.Expression(expr=-(step(m.T) + peak) * m.T)

    handed = solve(EXAMPLE1, extensions=[hidden_peak, short_cycles])
    result, certificate = certify(handed, extensions=[hidden_peak], time_limit=600)
    assert certificate.proved
    assert (result.T, result.profit) == approx((2, 20579.7), rel=1e-5)


@pytest.mark.slow
def test_a_variable_exponent_is_bounded():
    def learning(m):
        m.x = pyo.Var(bounds=(0, 3))
        m.spending.training = pyo.Expression(expr=300 * m.x + 1000 * 0.3**m.x)

    rate = -math.log(0.3)
    least_cost = 300 / rate * (1 + math.log(1000 * rate / 300))
    _, certificate = certify(solve(EXAMPLE1, extensions=[learning]), extensions=[learning])
    assert_proves(certificate, PROFIT - least_cost)


def stay_open(m):
    m.stay_open = pyo.Constraint(expr=m.D >= 100)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("pricing", {"theta_f": 2, "demand_intercept": 3819.5}),
        slow("pricing", {"theta_f": 0.05, "demand_intercept": 2734}),
        slow("isoelastic_pricing", {"theta_f": 2, "demand_scale": 1e7, "demand_elasticity": 3}),
    ],
)
def test_nothing_is_proved_when_closing_down_is_better(name, changes, monkeypatch):
    plant = example_for(name).replace(**changes)
    handed = solve(plant, extensions=[name, stay_open, short_cycles])
    assert handed.profit < 500  # closing down tends to p_c omega = 500
    monkeypatch.setattr(proof.ipopt, "solve", lambda *_, **__: handed)  # the search is no help
    result, certificate = certify(handed, extensions=[name])
    assert (certificate.proved, certificate.upper_bound) == (False, None)
    assert "beyond the variable bounds" in certificate.message
    assert (result.status, result.profit) == ("failed", None)
    assert "profit reaches or tends to 500 at" in result.message


@pytest.mark.slow
def test_a_better_plan_far_beyond_the_box_is_not_overlooked(monkeypatch):
    def jackpot(m):
        m.x = pyo.Var(domain=pyo.NonNegativeReals)
        m.spending.bet = pyo.Expression(expr=m.x - 1e14 / (1 + pyo.exp(100 - m.x / 1e10)))

    handed = solve(EXAMPLE1, extensions=[jackpot, spend_nothing])
    monkeypatch.setattr(proof.ipopt, "solve", lambda *_, **__: handed)
    _, certificate = certify(handed, extensions=[jackpot])
    assert certificate.variable_bounds["x"][1] < 1e11
    assert (certificate.proved, certificate.upper_bound) == (False, None)


@pytest.mark.parametrize("lie", [5000, math.inf])
@pytest.mark.slow
def test_a_bound_that_a_feasible_point_beats_is_not_reported(lie, monkeypatch):
    """Every box but the first is bounded too well, or is called empty."""

    def relaxed(*arguments):
        outcome = honest(*arguments)
        outcome.bound[1:] += lie
        return outcome

    honest = search.relaxed
    monkeypatch.setattr(search, "relaxed", relaxed)
    _, certificate = certify(solve(EXAMPLE1, solver="closed-form"))
    assert (certificate.proved, certificate.upper_bound) == (False, None)
    assert "a feasible point beats a bound" in certificate.message


@pytest.mark.slow
def test_no_plan_is_not_proved_of_a_model_that_has_one():
    result, certificate = certify(solved(EXAMPLE1, "carbon_cap"))
    assert certificate.improved
    assert result.profit == approx(PROFIT)


@pytest.mark.slow
def test_the_memory_is_limited(monkeypatch):
    monkeypatch.setattr(search, "_MEMORY", 100)
    _, certificate = certify(solve(EXAMPLE1, solver="closed-form"))
    assert not certificate.proved
    assert "more open boxes than the memory allows" in certificate.message


def test_a_result_of_another_model_is_refused():
    with pytest.raises(InputError, match="give `certify` the same extensions"):
        certify(solve(EXAMPLE1, solver="closed-form"), extensions=["carbon_tax"])
