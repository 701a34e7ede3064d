"""The stress benchmark's generator, verdicts and command."""

import json
import re
import signal
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from marks import slow_except
from plants import EXAMPLE1

import formulation
from benchmarks.stress import product, report
from benchmarks.stress.__main__ import main
from benchmarks.stress.balance import balanced
from benchmarks.stress.equations import Equations
from benchmarks.stress.extension import source
from benchmarks.stress.generator import generate
from benchmarks.stress.model import Decision, Model, statements
from benchmarks.stress.reference import FINE, Answer, optimum
from benchmarks.stress.trials import Outcome, Trial, outcomes
from benchmarks.stress.verdicts import Judge, Proof
from formulation.inputs.declarations import BUILT_IN

PLANT = dict(EXAMPLE1)
S_CURVE = "m.emissions *= 1 - 0.6 / (1 + pyo.exp(15 - m.x / 100))\nm.spending.own = m.x"


def judge_of(text, **decisions):
    equations = Equations(Model(decisions, statements(text)), PLANT)
    return Judge(equations, optimum(equations))


@np.errstate(all="ignore")
def claim(judge, T, **decisions):
    """Return a plan that meets the stock balance, called optimal with its true profit."""
    plan = {"c.t2": T} | {f"m.{name}": value for name, value in decisions.items()}
    plans = balanced(judge.equations, {k: np.array([v], float) for k, v in plan.items()}, FINE)
    return Answer("optimal", plans.profit[0], plan | {"m.t1": plans["m.t1"][0]})


def test_a_seed_and_a_number_determine_the_model_and_its_first_plant():
    model, plants = generate(3, 7, rows=5)
    assert generate(3, 7) == (model, plants[:1])
    assert generate(4, 7)[0] != model != generate(3, 8)[0]


@pytest.mark.slow
def test_every_kind_of_part_is_drawn():
    drawn = [generate(0, number) for number in range(700)] + [generate(76, 63)]  # a rare supply
    assert {name for model, _ in drawn for name in model.built_in} == set(BUILT_IN) - {
        "discounting"
    }
    assert {model.name for model, _ in drawn} == {"plant", "retailer"}
    text = "".join(source(model, plant) for model, (plant,) in drawn)
    for kind in (
        r"demand_trend.bounds = \(-.*, 0.0\)",  # a falling trend that can be decided away
        r"c.supply.expr \+= -.*m.x",  # a supply less a decision
        r"c.demand.expr \*= pyo.Expr_if\(c.t >=? [^,]*, 0, 1\)",  # demand that drops to zero
        r"c.\w+.expr \*= pyo.Expr_if\(c.t [^,]*, .*m.x",  # a step whose height is a decision
        r"c.\w+.expr .= .*c.stock / [\d.e+-]+\)\*\*0",  # a rate that is a root of the stock
        r"pyo.Expr_if\(c.stock [<>]",  # a jump at a level
        r"c.supply.expr \+= [\d.e+-]+ \* m.added",  # an added stock that feeds the goods
        r"c.t [<>]=? m.x",  # a step whose time is one
        r"c.t [<>]=? [\d.]+ \* m.t1",
        r"c.demand.expr \+= .* \* c.stock",
        r"c.integral\(.*, m.T / m.x",
        *("Disjunction\\(", "pyo.Binary", "pyo.Integers", "pyo.Set", "pyo.RangeSet", r", None\)"),
    ):
        assert re.search(kind, text), kind


def test_each_kind_of_wrong_answer_is_caught():
    judge = judge_of(S_CURVE, x=Decision(1500))
    best = judge.reference
    assert judge.answer(best)[0] == "right"
    assert judge.answer(Answer("failed"))[0] == "failed"
    for answer, reason in [
        (claim(judge, 0.745, x=0), "but the reference has 18685.5"),
        (replace(best, profit=best.profit + 0.1), "for a plan that earns"),
        (replace(best, plan=best.plan | {"m.t1": best.plan["m.t1"] * 1.0001}), "stock balance"),
        (replace(best, plan=best.plan | {"m.x": -1.0}), "outside its bounds"),
        (Answer("infeasible"), "says infeasible"),
        (Answer("no_finite_optimum"), "says no_finite_optimum"),
    ]:
        verdict, why = judge.answer(answer)
        assert verdict == "wrong"
        assert reason in why
    assert Judge(judge.equations, claim(judge, 0.745, x=0)).answer(best)[0] == "better"


@pytest.mark.parametrize(
    ("text", "T", "reason"),
    [
        ("m.cap holds m.emissions <= 3700", 0.745, "m.emissions <= 3700"),
        ("m.either holds [[m.T <= 0.5], [m.T >= 1.2]]", 0.745, "m.either"),
        ("c.demand += -100 * c.t", 20.1, "no negative demand"),
        ("c.demand += -1e-25 * c.t", 5.6e29, "breaks"),
        ("c.decay += -0.1 * c.t", 0.745, "no negative decay"),
        ("c.defective_share += -c.t", 0.745, "defective share"),
        ("c.supply *= pyo.Expr_if(pyo.inequality(0.01, c.t, 0.1), 0, 1)", 0.745, "negative stock"),
    ],
)
@pytest.mark.slow_after_first
def test_a_plan_that_breaks_a_rule_is_wrong(text, T, reason):
    judge = judge_of(text)
    verdict, why = judge.answer(claim(judge, T))
    assert verdict == "wrong"
    assert reason in why


def test_a_value_outside_a_finite_domain_is_wrong():
    judge = judge_of("m.cost.own = m.x", x=Decision(1, 0.5, 2.5, values=(0.5, 1.5, 2.5)))
    assert "not in its domain" in judge.answer(claim(judge, 0.745, x=2))[1]


def test_a_plan_just_across_a_jump_is_wrong():
    judge = judge_of("m.cost.charge = pyo.Expr_if(m.T > 0.7, 100, 0)")
    on_it = claim(judge, 0.7)
    across = replace(on_it, plan=on_it.plan | {"c.t2": np.nextafter(0.7, 1)})
    assert judge.answer(on_it)[0] == "right"
    assert "for a plan that earns" in judge.answer(across)[1]


@pytest.mark.slow
def test_an_endless_cycle_is_no_optimum_though_it_earns_its_limit():
    judge = judge_of("c.demand *= pyo.Expr_if(c.t < 0.4, 1, 0)\nm.income.sales *= 0.1")
    assert judge.answer(Answer("no_finite_optimum"))[0] == "right"
    assert "calls 499.99" in judge.answer(claim(judge, 1e8))[1]


@pytest.mark.slow
def test_each_kind_of_false_proof_is_caught():
    judge = judge_of(S_CURVE, x=Decision(1500))
    best = judge.reference
    above, below = best.profit + 1, best.profit - 1
    assert judge.proof(Proof(best, True, above))[0] == "proved"
    assert judge.proof(Proof(best, False, below, {"m.x": (0, 100)}))[0] == "not proved"
    assert judge.proof(Proof(best, False, below, {"m.x": (0, 1e6)}))[0] == "false proof"
    assert judge.proof(Proof(best, True, below, {"m.x": (0, 100)}))[0] == "false proof"
    assert judge.proof(Proof(Answer("infeasible"), True))[0] == "false proof"


def test_one_wrong_answer_or_one_failure_in_200_does_not_pass():
    right, wrong, failed = (
        Outcome(Trial(0, 0), "run", 0, verdict, "", Answer(""), Answer(""), 0, 0)
        for verdict in ("right", "wrong", "failed")
    )
    assert report.passed([right] * 200 + [failed])
    assert not report.passed([right] * 199 + [failed])
    assert not report.passed([right] * 199 + [failed] + [replace(right, method="sweep")] * 200)
    assert not report.passed([right] * 2000 + [wrong])


def test_a_fault_of_the_reference_is_counted_and_does_not_pass(monkeypatch):
    monkeypatch.setattr("benchmarks.stress.trials.optimum", lambda equations: 1 / 0)
    (outcome,) = outcomes(Trial(0, 0))
    assert "unjudged" in report.fault(outcome)
    assert "ZeroDivisionError" in report.fault(outcome)
    assert not report.passed([outcome])


def test_a_refusal_is_a_failure():
    answer, _ = product.run(Model(statements=statements("c.demand += m.peak_stock")), PLANT)
    assert (answer.status, "through itself" in answer.message) == ("failed", True)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="Windows has no such timer")
@pytest.mark.slow
def test_a_run_without_end_is_a_failure():
    endless = Model(statements=statements("m.cost.own = sum(1 for _ in iter(int, 1))"))
    answer, _ = product.run(endless, PLANT, patience=0.5)
    assert (answer.status, "no answer in 0.5 seconds" in answer.message) == ("failed", True)


@pytest.mark.parametrize("number", slow_except(range(1, 8), 3))
def test_runs_are_right_on_a_slice(number):
    assert [each.verdict for each in outcomes(Trial(1, number))] == ["right"]


@pytest.mark.slow
def test_the_command_logs_each_run_row_and_certificate(tmp_path):
    log = tmp_path / "log.jsonl"
    options = "--seed 1 --first 3 --models 1 --sweeps 1 --rows 2 --certify-every 1 --time-limit 2"
    done = CliRunner().invoke(main, [*options.split(), "--workers", "2", "--log", str(log)])
    assert done.exit_code == 0
    assert "| sweep | 2 | 2 | 0 |" in done.stdout
    methods = [json.loads(line)["method"] for line in log.read_text().splitlines()]
    assert sorted(methods) == ["certify", "run", "sweep", "sweep"]


def test_the_saved_files_are_the_model_and_its_plant(tmp_path):
    done = CliRunner().invoke(main, ["--seed", "1", "--only", "3:2", "--save", str(tmp_path)])
    assert done.exit_code == 0
    model, plants = generate(1, 3, rows=50)
    extensions = [*model.built_in, tmp_path / "extension.py"]
    plant = formulation.load(tmp_path / "plant.dat", extensions=extensions, model=model.name)
    profit = formulation.solve(plant, extensions=extensions, model=model.name).profit
    assert profit == pytest.approx(optimum(Equations(model, plants[2])).profit, rel=1e-7)
