"""SCIP's bound holds, is as tight as it says, and finds out a plan that is not the best."""

import json
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from command import invoke
from oracle import brute_force
from plants import CASES, EXAMPLE1, EXAMPLE1_FILE, ROOT, in_other_units, read_table
from pytest import approx

from formulation import InputError, certificates, certify, load, solve
from formulation.certificates import scip
from formulation.results import FIGURES

OPTIMA = {row["scenario"]: float(row["profit"]) for row in read_table("optima.csv")}
PROFIT = 18320.5638737  # of Example 1


def assert_proves(certificate, profit, gap=1e-4):
    assert certificate.proved
    assert profit - 1e-7 * abs(profit) <= certificate.upper_bound <= profit + gap * abs(profit)
    assert certificate.gap == approx((certificate.upper_bound - profit) / abs(profit), abs=1e-7)


def test_example_1_from_the_command_line():
    run = invoke("run", EXAMPLE1_FILE, "--certify", "--gap", "1e-5", "--json")
    certificate = certificates.Certificate(**json.loads(run.stdout)["certificate"])
    assert_proves(certificate, PROFIT, gap=1e-5)
    assert certificate.variable_bounds.keys() == {"t1", "T"}
    assert "subject to SCIP's tolerances" in certificate.message


@pytest.mark.parametrize("name", ["two_peaks_short_wins", "two_peaks_long_wins"])
def test_the_lower_of_two_peaks_is_rejected_and_the_higher_proved(name):
    best = solve(CASES[name], solver="closed-form")
    peaks = [r for r in best.regions if r.profit and not r.binding and r.region != best.region]
    (lower,) = peaks
    handed = replace(best, region=lower.region, **{f: getattr(lower, f) for f in FIGURES})

    result, certificate = certify(handed)
    assert certificate.improved
    assert "SCIP found a better plan" in certificate.message
    assert result.profit == approx(OPTIMA[name], rel=1e-10)
    assert_proves(certificate, OPTIMA[name])


@pytest.mark.parametrize(("name", "profit"), [("pricing", 20848.533), ("carbon_cap", 21478.971)])
@pytest.mark.slow
def test_extensions(name, profit):
    result = solve(load(ROOT / "data" / "extensions" / f"{name}.dat"), extensions=[name])
    certified, certificate = certify(result, extensions=[name])
    assert certified is result
    assert_proves(certificate, profit)


@pytest.mark.parametrize("rate", [0, 1e-12, 1e-6])
def test_zero_and_tiny_decay(rate):
    p = EXAMPLE1.replace(theta_f=rate, theta_m=rate)
    assert_proves(certify(solve(p, solver="closed-form"))[1], brute_force(p, 0.2, 0.6).profit)


def test_other_units():
    p = in_other_units(EXAMPLE1, time=8760, money=1e-3)
    assert_proves(certify(solve(p, solver="closed-form"))[1], PROFIT / 8760 * 1e-3)


def test_a_peak_too_narrow_for_the_search_is_found():
    def bonus(m):
        m.spending.bonus = pyo.Expression(expr=-3000 * pyo.exp(-(((m.T - 2.02) / 1e-3) ** 2)))

    missed = solve(EXAMPLE1, extensions=[bonus])
    assert missed.profit == approx(PROFIT)
    result, certificate = certify(missed, extensions=[bonus])
    assert (certificate.improved, result.T) == (True, approx(2.02, abs=1e-5))
    assert result.profit > PROFIT + 1000


def test_no_plan_is_proved_too():
    _, certificate = certify(solve(EXAMPLE1, extensions=["carbon_cap"]), extensions=["carbon_cap"])
    assert (certificate.proved, certificate.upper_bound) == (True, None)


def test_nothing_is_claimed_at_the_time_limit():
    run = invoke("run", EXAMPLE1_FILE, "--certify", "--time-limit", "1e-3")
    assert run.exit_code == 0
    assert "Not proved: the time limit was reached." in run.stdout


def test_the_bound_reached_at_the_time_limit_is_given(monkeypatch):
    result = solve(CASES["two_peaks_long_wins"], solver="closed-form")
    clock = SimpleNamespace(monotonic=count().__next__)  # a second for each of the 49 pieces
    for module in ("proof", "search"):
        monkeypatch.setattr(f"formulation.certificates.{module}.time", clock)
    bound = scip.bound
    monkeypatch.setattr(scip, "bound", lambda *task: bound(*task[:3], nodes=1, seconds=60))
    _, certificate = certify(result, gap=1e-6, time_limit=49.5)
    assert not certificate.proved
    assert certificate.upper_bound > OPTIMA["two_peaks_long_wins"] * (1 + 1e-6)


def test_a_result_of_another_model_is_refused():
    with pytest.raises(InputError, match="give `certify` the same extensions"):
        certify(solve(EXAMPLE1, solver="closed-form"), extensions=["carbon_tax"])


def test_without_scip_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(certificates, "find_spec", lambda name: None)
    run = invoke("run", EXAMPLE1_FILE, "--certify")
    assert run.exit_code == 2
    assert "pip install pyscipopt" in run.stderr
