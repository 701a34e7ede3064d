"""reproduce, sensitivity, benchmark and frontier, from the command line."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from command import invoke
from marks import slow
from plants import EXAMPLE1_FILE, ROOT
from pytest import approx

from formulation import model

NUMBER = re.compile(r"-?\d+\.\d+")


def saved():
    [folder] = Path("runs").iterdir()
    return folder


@pytest.mark.slow
def test_runs_paper_is_current():
    """To renew it, see docs/studies.md."""
    assert invoke("reproduce").exit_code == 0
    new, kept = saved(), ROOT / "runs" / "paper"
    tables = (pd.read_csv(folder / "comparison.csv") for folder in (new, kept))
    pd.testing.assert_frame_equal(*tables, rtol=1e-9, atol=2e-7)

    ours, theirs = ((folder / "report.txt").read_text("utf-8") for folder in (new, kept))
    assert NUMBER.sub("", ours).split() == NUMBER.sub("", theirs).split()
    for a, b in zip(NUMBER.findall(ours), NUMBER.findall(theirs), strict=True):
        assert float(a) == approx(float(b), abs=1.5 / 10 ** len(b.partition(".")[2]))


def test_reproduce_fails_on_a_mismatch():
    ran = invoke("reproduce", "--solver", "closed-form", "--set", "M=55/365", "--no-save")
    assert ran.exit_code == 1
    assert "!0.317043" in ran.stdout and "differ from the paper" in ran.stdout
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_sensitivity_shows_saves_and_draws():
    ran = invoke("sensitivity", EXAMPLE1_FILE, "-p", "P,M", "--steps=-75,-50,200", "--plot")
    assert ran.exit_code == 0
    assert "157.644" in ran.stdout  # Table 3
    assert re.search(r"\+200% +0.493151 +2\*", ran.stdout)
    assert "P -75%: good output must exceed demand" in ran.stdout
    assert list(pd.read_csv(saved() / "elasticities.csv").parameter) == ["P", "M"]
    assert {"tornado.png", "tornado.pdf"} < {path.name for path in saved().iterdir()}


@pytest.mark.parametrize("ending", ["csv", "xlsx", "tex"])
@pytest.mark.slow
def test_sensitivity_output(ending):
    options = ["-p", "c", "--solver", "closed-form", "--no-save", "--output", f"table.{ending}"]
    assert invoke("sensitivity", EXAMPLE1_FILE, *options).exit_code == 0
    if ending == "tex":
        assert re.search(r"\\toprule.*58\.09", Path("table.tex").read_text(), re.DOTALL)
    else:
        table = (pd.read_csv if ending == "csv" else pd.read_excel)(f"table.{ending}")
        assert table.profit_percent[0] == approx(58.0980, abs=1e-3)


@pytest.mark.parametrize("command", [["frontier"], slow(["sensitivity", "-p", "omega"])])
def test_a_plant_with_no_plan(command):
    ran = invoke(*command, EXAMPLE1_FILE, "--with", "carbon_cap", "--plot")
    assert ran.exit_code == 3
    assert "No feasible plan" in ran.stdout


def test_benchmark_region_by_region(monkeypatch):
    ran = invoke("benchmark", EXAMPLE1_FILE, "--no-save")
    assert ran.exit_code == 0
    assert ran.stdout.count("17605.55") == 2

    def add_trade(m, original=model.add_trade):
        original(m)
        m.cost.fee = model.Expression(expr=0.01)

    monkeypatch.setattr(model, "add_trade", add_trade)
    ran = invoke("benchmark", EXAMPLE1_FILE, "--no-save")
    assert ran.exit_code == 1
    assert "disagree, or fail, in 6 of 7 regions" in ran.stdout


@pytest.mark.parametrize(
    ("command", "table"),
    [
        (["reproduce", "--solver", "closed-form", "--set", "s=60/2"], "comparison.csv"),
        (["benchmark", "--plants", 4, "--seed", 5, "--set", "θ_f=0"], "benchmark.csv"),
        (["sensitivity", EXAMPLE1_FILE, "-p", "λ", "--steps", "-5%"], "sensitivity.csv"),
        (["frontier", EXAMPLE1_FILE, "--points", 3, "--set", "S=400", "--plot"], "frontier.csv"),
    ],
)
@pytest.mark.slow
def test_a_saved_study_runs_again(command, table, monkeypatch):
    assert invoke(*command).exit_code == 0
    monkeypatch.chdir(saved())
    assert (
        invoke(*shlex.split(Path("rerun.txt").read_text("utf-8"), comments=True)[1:]).exit_code == 0
    )
    assert (saved() / table).read_bytes() == Path(table).read_bytes()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sensitivity plant.csv --plot --no-save", "Leave out one"),
        ("frontier plant.csv --plot --no-save", "Leave out one"),
        ("sensitivity plant.csv --steps 10,ten", "'ten' is not a step"),
        ("sensitivity plant.csv -p h3", "unknown parameter 'h3'"),
        ("sensitivity plant.csv --with carbon_tax --solver closed-form", "published model"),
        ("sensitivity plant.csv --output plant.csv", "input"),
        ("frontier plant.csv --output table.doc", ".xlsx"),
        ("reproduce --out plant.csv/runs", "plant.csv/runs"),
        ("frontier plant.csv --points 1", "--points"),
        ("benchmark plant.csv --plants 5", "random plants"),
        ("benchmark --set P=1", "200 of the 200 plants break a rule"),
        ("benchmark --set theta_f", "--set theta_f"),
    ],
)
def test_bad_input(command, message):
    shutil.copy(EXAMPLE1_FILE, "plant.csv")
    ran = invoke(*command.split())
    assert ran.exit_code == 2
    assert message in ran.stderr
    assert [path.name for path in Path().rglob("*.*")] == ["plant.csv"]
