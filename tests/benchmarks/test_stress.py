"""The stress benchmark: its reference, its verdicts, and a quick slice of it."""

import subprocess
import sys
from dataclasses import replace

import pytest
from marks import slow, slow_except
from oracle import simulate
from plants import CASES, EXAMPLE1, ROOT, read_table

from benchmarks.stress import product, report
from benchmarks.stress.cases import Case
from benchmarks.stress.equations import evaluate
from benchmarks.stress.families import FAMILIES
from benchmarks.stress.model import AtMost, Decision, Model
from benchmarks.stress.pairs import Pair, compare
from benchmarks.stress.plants import in_units
from benchmarks.stress.reference import Answer, optimum, sales
from benchmarks.stress.verdicts import Judge, Proof

PLANT = dict(EXAMPLE1)


def s_curve(rate, middle, high):
    return Model(
        {"x": Decision(middle, high=high)},
        abatement=lambda m, f: 0.6 / (1 + f.exp(-rate * (m.x - middle))),
        spending=lambda m, f: m.x,
    )


def pricing(intercept):
    demand = {"D": lambda m, f: intercept - 100 * m.s}
    return Model({"s": Decision(intercept / 100, reach=1)}, demand, can_close=True)


def cap(limit):
    return Model(constraints={"cap": lambda m, f: AtMost(m.emissions, limit, limit)})


S_CURVE = s_curve(0.01, 1500, 1e6)
ADVERTISING = Model(
    {"x": Decision(200)},
    parameters={"D": lambda m, f: m.given.D + 3 * f.sqrt(m.x)},
    spending=lambda m, f: m.x,
)
CAPACITY = Model(
    {"x": Decision(300, high=1000)},
    spending=lambda m, f: 0.05 * m.x**1.5,
    constraints={"room": lambda m, f: AtMost(m.peak_stock, 600 + m.x, 600)},
)
HIDDEN_PEAK = Model(
    spending=lambda m, f: (
        -10 / (1 + f.exp(50 * (m.T - 0.7))) - 4000 * f.exp(-(((m.T - 2) / 0.002) ** 2))
    )
)


@pytest.mark.slow
def test_the_reference_loads_neither_the_product_nor_pyomo():
    code = "import sys, benchmarks.stress.cases, benchmarks.stress.verdicts; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "benchmarks.stress.reference" in loaded
    assert not {"formulation", "pyomo", "casadi"} & set(loaded)


@pytest.mark.parametrize("row", read_table("optima.csv"), ids=lambda row: row["scenario"])
def test_the_reference_finds_the_known_optima(row):
    best = optimum(Model(), dict(CASES[row["scenario"]]))
    assert best.profit == pytest.approx(float(row["profit"]), rel=1e-9)
    assert best.t1 == pytest.approx(float(row["t1"]), rel=1e-4)
    assert best.region == int(row["region"])


def test_the_reference_agrees_with_integration_in_all_seven_regions():
    regions = set()
    for plant in Case("logistic", 0, seed=0, rows=30).draw()[2]:
        best = optimum(Model(), plant)
        regions.add(best.region)
        ours, integrated = evaluate(Model(), plant, best.plan), simulate(plant, best.t1)
        for name in ("T", "q_m", "peak_stock", "emissions", "profit"):
            assert getattr(ours, name) == pytest.approx(getattr(integrated, name), rel=1e-8, abs=0)
    assert regions == set(range(1, 8))


@pytest.mark.parametrize(
    ("model", "changes", "profit"),
    [
        (S_CURVE, {}, 18685.58),
        (s_curve(5e-4, 30000, float("inf")), {"p_c": 20}, -35862.37),
        (s_curve(0.01, 1000, 1e6), {}, 19185.58),
        (s_curve(0.01, 1000, 1e6), {"p_c": 2}, 18096.07),
        (ADVERTISING, {"M": 0.5}, 18534.52),
        (ADVERTISING, {"s": 20}, -1679.88),
        (CAPACITY, {}, 18200.15),
        (pricing(5000), {}, 20848.533),
        (cap(3700), {"p_c": 0}, 21478.971),
    ],
)
def test_the_reference_matches_quadrature_on_changed_models(model, changes, profit):
    assert optimum(model, PLANT | changes).profit == pytest.approx(profit, abs=0.005)


def test_the_reference_finds_a_narrow_peak():
    assert optimum(HIDDEN_PEAK, PLANT).profit == pytest.approx(20579.7, abs=0.05)


@pytest.mark.parametrize(("theta_f", "intercept"), [(2, 3819.5), (0.05, 2734)])
def test_the_reference_sees_that_closing_down_is_best(theta_f, intercept):
    best = optimum(pricing(intercept), PLANT | {"theta_f": theta_f})
    assert (best.status, best.profit) == ("no_finite_optimum", 500)


def test_the_reference_sees_an_endless_cycle():
    bonus = Model(spending=lambda m, f: -1e5 * m.T**4)
    assert optimum(bonus, PLANT | {"theta_m": 0}).status == "no_finite_optimum"


def test_the_reference_tells_a_thin_feasible_range_from_none():
    # The lowest emissions that Example 1 can reach are 3552.886.
    assert optimum(cap(3552.887), PLANT).status == "optimal"
    assert optimum(cap(3552.885), PLANT).status == "infeasible"


def test_other_units_give_the_same_plant():
    best = optimum(Model(), in_units(PLANT, money=1e-6, time=365, quantity=1e3))
    assert best.profit * 365e6 == pytest.approx(18320.5638737, rel=1e-9)


@pytest.mark.parametrize("family", slow_except(FAMILIES, "logistic"))
def test_a_finer_grid_finds_nothing_better(family):
    model, _, (plant,) = Case(family, 0, seed=1, rows=1).draw()
    usual, finer = optimum(model, plant), optimum(model, plant, fineness=2)
    assert usual.status == finer.status
    if usual.profit is not None:
        assert usual.profit == pytest.approx(finer.profit, rel=0, abs=1e-8 * sales(plant))


def test_each_kind_of_wrong_answer_is_caught():
    best = optimum(S_CURVE, PLANT)
    judge = Judge(S_CURVE, PLANT, best)
    plain = optimum(Model(), PLANT)
    lower_peak = replace(plain, plan=plain.plan | {"x": 0.0})
    assert judge.answer(best)[0] == "right"
    assert judge.answer(Answer("failed"))[0] == "failed"
    for answer, reason in [
        (lower_peak, "but the reference has 18685.5"),
        (replace(best, profit=best.profit + 0.1), "for a plan that earns"),
        (replace(best, t1=best.t1 * 1.001), "stock balance"),
        (replace(best, plan=best.plan | {"x": -1.0}), "outside its bounds"),
        (Answer("infeasible"), "says infeasible"),
        (Answer("no_finite_optimum"), "says no_finite_optimum"),
    ]:
        verdict, why = judge.answer(answer)
        assert verdict == "wrong"
        assert reason in why
    capped = Judge(cap(3700), PLANT, optimum(cap(3700), PLANT))
    assert "breaks a constraint" in capped.answer(plain)[1]
    assert not capped.beats_reference(plain)
    assert Judge(S_CURVE, PLANT, lower_peak).beats_reference(best)


def test_each_kind_of_false_proof_is_caught():
    best = optimum(S_CURVE, PLANT)
    judge = Judge(S_CURVE, PLANT, best)
    above, below = best.profit + 1, best.profit - 1
    assert judge.proof(Proof(best, True, above))[0] == "proved"
    assert judge.proof(Proof(best, False, below, {"x": (0, 100)}))[0] == "not proved"
    assert judge.proof(Proof(best, False, below, {"x": (0, 1e6)}))[0] == "false proof"
    assert judge.proof(Proof(best, True, below, {"x": (0, 100)}))[0] == "false proof"
    assert judge.proof(Proof(Answer("infeasible"), True))[0] == "false proof"
    closed = Judge(S_CURVE, PLANT, Answer("no_finite_optimum", best.profit + 0.5))
    assert closed.proof(Proof(best, True, above))[0] == "false proof"


def test_one_wrong_pair_or_one_failure_in_200_does_not_pass():
    right, wrong, failed = (
        Pair(Case("hill", 0, 0), 0, 1, {}, {"run": (verdict, "")}, {}, False, False)
        for verdict in ("right", "wrong", "failed")
    )
    assert report.passed([right] * 200 + [failed])
    assert not report.passed([right] * 199 + [failed])
    assert not report.passed([right] * 2000 + [wrong])


@pytest.mark.parametrize(
    "family",
    [
        "logistic",
        slow("two_investments"),
        slow("periodic_cycle"),
        slow("advertising"),
        slow("closing_down"),
        slow("free_two_wells"),
    ],
)
def test_run_and_sweep_are_right_on_a_slice(family):
    pairs = compare(Case(family, 0, seed=0, rows=3))
    assert report.faults(pairs) == []
    assert not any(pair.sweep_differs for pair in pairs)


def test_no_proof_is_false_on_a_slice():
    (pair,) = compare(Case("stepped_cycle", 0, seed=0, rows=1), certified=[0], time_limit=3)
    assert pair.verdicts["certify"][0] in ("proved", "not proved")


def test_a_long_sweep_is_right_where_its_pilots_show_no_waves():
    """In two of these rows the charge's period is shorter than the quick search's step."""
    model, base, plants = Case("periodic_cycle", 5, seed=7, rows=50).draw()
    for plant, row in zip(plants, product.sweep(model, base, plants), strict=True):
        assert row.profit == pytest.approx(optimum(model, plant).profit, abs=1e-7 * sales(plant))


@pytest.mark.slow
def test_a_case_with_no_trucks_is_found_empty_from_far_up_an_exponential():
    model, _, plants = Case("trucks", 0, seed=41, rows=6).draw()
    answer, _ = product.run(model, plants[3])
    assert answer.profit == pytest.approx(optimum(model, plants[3]).profit, rel=1e-9)
