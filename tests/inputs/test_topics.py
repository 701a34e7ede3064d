"""A topic that is left out whole is one that the plant has none of."""

import json
from itertools import combinations
from math import sqrt
from pathlib import Path

import pandas as pd
import pytest
from command import invoke
from plants import EXAMPLE1, ROOT

from formulation import InputError, Parameters, free, load, solve, studies, sweep

EPQ_FILE = ROOT / "data" / "epq.dat"
EPQ = load(EPQ_FILE)
LOT, COST = sqrt(2 * 500 * 2000 / (2 * 0.6)), sqrt(2 * 500 * 2000 * 2 * 0.6)
BELONGING = {
    "material": "A c_m r h_m theta_m A_hat c_m_hat h_m_hat",
    "defects": "lambda k h2 h2_hat k_hat",
    "decay": "theta_f theta_m",
    "payment": "alpha beta gamma I_c I_e l M N",
    "carbon": "S_hat A_hat c_hat c_m_hat h1_hat h2_hat h_m_hat k_hat p_c omega",
    "prices": "s c",
}
CARBON = {"S_hat": 300, "c_hat": 0, "h1_hat": 0.5, "p_c": 2, "omega": 0}


@pytest.mark.parametrize("solver", ["ipopt", "closed-form"])
def test_four_parameters_give_the_textbook_epq(solver):
    result = solve({"P": 5000, "D": 2000, "S": 500, "h1": 2}, solver=solver)
    assert (5000 * result.t1, -result.profit) == pytest.approx((LOT, COST), rel=1e-8)
    assert result.to_dict()["left_out"] == list(BELONGING)
    assert not result.warnings


def test_any_topics_may_be_left_out():
    for topics in (each for n in range(7) for each in combinations(BELONGING, n)):
        off = {s: float(s == "beta") for topic in topics for s in BELONGING[topic].split()}
        plant = Parameters({s: value for s, value in EXAMPLE1.items() if s not in off})
        assert plant == {**EXAMPLE1, **off}
        assert plant.left_out == plant.replace(S=1).left_out == topics
        assert Parameters({**EXAMPLE1, **off}).left_out == ()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"c": 10}, r"for s \(selling_price\)\. .*no prices, leave out c too"),
        ({"theta_m": 0.1}, "for theta_f "),
        ({"p_c": 1}, r"for S_hat \S+ c_hat \S+ h1_hat \S+ omega \S+ Give"),
        ({"M": 0.1, "alpha": 0, "beta": 0}, r"for I_c \S+ I_e \S+ l \S+ N \S+ Give"),
        ({**CARBON, "lambda": 0.1, "k": 1, "h2": 1}, r"for h2_hat \S+ Give"),
    ],
)
def test_a_topic_given_in_part_lists_what_is_missing(given, message):
    with pytest.raises(InputError, match=message):
        EPQ.replace(**given)


@pytest.mark.parametrize("infinite", ["inf", "Infinity", "∞", float("inf")])
def test_an_infinite_rate_is_told_how_to_state_an_eoq(infinite):
    with pytest.raises(InputError, match="EOQ, give a P that is a million times D"):
        EPQ.replace(P=infinite)


def test_the_advice_for_an_eoq_holds():
    result = solve(EPQ.replace(P=2000e6))
    assert 2000 * result.T == pytest.approx(sqrt(2 * 500 * 2000 / 2), rel=1e-6)


def test_the_report_speaks_of_cost_and_the_run_is_saved_as_small(monkeypatch):
    shown = " ".join(invoke("run", EPQ_FILE).stdout.split())
    assert "left out: material, defects, decay, payment, carbon, prices." in shown
    assert "lot_size 1290.99" in shown
    assert "setup 774.597 goods holding 774.597 total 1549.19" in shown
    assert not {"-1549.19", "Warning:", "emissions", "q_m", "sales", "empty"} & set(shown.split())
    (folder,) = Path("runs").iterdir()
    assert load(folder / "parameters.dat").left_out == EPQ.left_out
    assert json.loads((folder / "result.json").read_text())["parameters"] == EPQ


@pytest.mark.slow
def test_the_proof_and_the_closed_form_speak_of_cost():
    shown = " ".join(invoke("run", EPQ_FILE, "--certify", "--no-save").stdout.split())
    assert "The closed form agrees: cost within" in shown
    assert "No plan has cost below 1,549." in shown


@pytest.mark.slow
def test_a_gain_is_a_saving_in_cost():
    run = invoke("run", EPQ_FILE, "--with", "shortages", "--set", "backorder_cost=6")
    saving = COST * (1 - sqrt(6 / (2 + 6)))
    assert f"Saving over the unextended model: {saving:.3f}, from a cost of 1549.19" in run.stdout


def test_a_sweep_adds_a_topic_whole_or_not_at_all():
    rows = sweep(EPQ, pd.DataFrame([{}, CARBON]), solver="closed-form")
    taxed = sqrt(2 * (500 + 2 * 300) * 2000 * (2 + 2 * 0.5) * 0.6)
    assert list(-rows["profit"]) == pytest.approx([COST, taxed])
    run = invoke("sweep", EPQ_FILE, "--vary", "p_c=0:2:3")
    assert run.exit_code == 2
    assert "leaves out carbon, and the scenarios give no S_hat, c_hat, h1_hat, omega" in run.stderr


@pytest.mark.parametrize(
    ("extension", "message"),
    [
        ("carbon_cap", "carbon_cap needs carbon.* Give S_hat, c_hat, h1_hat, p_c, omega in"),
        (free("M", 0, 1), "--free M=0:1 needs payment"),
    ],
)
def test_an_extension_with_nothing_to_work_on_is_refused(extension, message):
    with pytest.raises(InputError, match=message):
        solve(EPQ, extensions=[extension])


def test_studies_keep_to_the_topics_that_are_given():
    steps = studies.sensitivity(EPQ, steps=[10], solver="closed-form")
    assert list(steps["parameter"]) == ["P", "D", "S", "h1"]
    with pytest.raises(InputError, match="a frontier needs carbon"):
        studies.frontier(EPQ)
