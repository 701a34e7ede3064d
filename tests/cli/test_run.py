"""The command: what it prints, how it exits and what it saves."""

import csv
import json
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import pyomo.environ as pyo
import pytest
from command import invoke, process
from plants import EXAMPLE1, EXAMPLE1_FILE
from pytest import approx

from formulation import load, model
from formulation.cli.run_folder import save
from formulation.nlp import ipopt

QUICK = ("--solver", "closed-form")


@pytest.fixture
def constrain(monkeypatch):
    """Stands for an edit to `add_constraints` in model.py."""
    original = model.add_constraints

    def constrain(rule):
        def edited(m, region):
            original(m, region)
            m.mine = pyo.Constraint(expr=rule(m))

        monkeypatch.setattr(model, "add_constraints", edited)

    return constrain


def run(*arguments, data=EXAMPLE1_FILE):
    return invoke("run", data, *arguments)


@pytest.mark.slow
def test_example_1_on_one_screen():
    shown = run()
    assert shown.exit_code == 0
    for text in ("region 1", "0.317043", "0.74493", "1592.78", "3766.65", "18,320.6", "17,605.6"):
        assert text in shown.stdout
    assert "The closed form agrees" in shown.stdout
    assert shown.stdout.count("disposal_on_all_output") == 1
    assert len(shown.stdout.splitlines()) <= 40
    assert "disposal_on_all_output" not in run(*QUICK, "--set", "disposal_on_all_output=0").stdout


@pytest.mark.parametrize(
    "command",
    [
        (sys.executable, "-m", "formulation.run"),
        (sys.executable, "-m", "formulation", "run"),
        (Path(sys.executable).with_name("formulation"), "run"),
    ],
)
@pytest.mark.slow
def test_three_spellings_print_only_json_even_when_verbose(command):
    done = process(*command, EXAMPLE1_FILE, "--json", "--verbose", "--no-save")
    document = json.loads(done.stdout)
    expected = {"t1": 0.317043, "T": 0.7449302, "q_m": 1592.778, "emissions": 3766.647}
    assert {name: document[name] for name in expected} == approx(expected, rel=1e-6)
    assert (document["status"], document["region"]) == ("optimal", 1)
    assert [(r["region"], r["status"]) for r in document["regions"]][1:3] == [
        (2, "optimal"),
        (3, "empty"),
    ]
    assert "This is Ipopt" in done.stderr
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_set_turns_one_example_into_the_other():
    changes = ["--set=M=55/365", "--set", "l = 15/365", "--set=disposal_on_all_output=0"]
    assert json.loads(run("--json", *changes).stdout)["profit"] == approx(22363.8557034, rel=1e-10)


def test_set_comes_before_the_checks_and_the_remaining_share():
    text = EXAMPLE1_FILE.read_text().replace("param gamma", "#").replace("param P ", "#")
    Path("partial.dat").write_text(text)
    shown = run(*QUICK, "--json", "--set=P=5000", "--set=alpha=0.7", data="partial.dat")
    assert json.loads(shown.stdout)["parameters"]["gamma"] == approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "pc"], "Write NAME=VALUE"),
        (["--set", "omga=1"], "--set omga=1: unknown parameter 'omga'. Did you mean omega"),
        (["--set", "M=55 days"], "write 55/365"),
        (["--set", "s=1", "--set", "s=2"], "Keep one"),
        (["--set", "N=1"], "M >= N"),
        (["--solver", "scip"], "closed-form"),
        (["--out", EXAMPLE1_FILE], "is a file"),
    ],
)
def test_bad_input_exits_2_and_saves_nothing(arguments, message):
    shown = run(*arguments)
    assert (shown.exit_code, shown.stdout) == (2, "")
    assert message in shown.stderr
    assert not Path("runs").exists()


@pytest.mark.slow
def test_no_finite_optimum_exits_3():
    shown = run(*(f"--set={name}=0" for name in ("S", "A", "S_hat", "A_hat")))
    assert shown.exit_code == 3
    assert "No finite optimum" in shown.stdout
    assert "Optimal plan" not in shown.stdout


@pytest.mark.slow
def test_no_feasible_plan_exits_3(constrain):
    constrain(lambda m: m.emissions <= 500)
    shown = run("--json")
    assert (shown.exit_code, json.loads(shown.stdout)["status"]) == (3, "infeasible")


def test_solver_failure_exits_4(monkeypatch):
    monkeypatch.setitem(ipopt.OPTIONS, "max_iter", 0)
    shown = run()
    assert shown.exit_code == 4
    assert "Optimal plan" not in shown.stdout


@pytest.mark.slow
def test_an_edited_model_keeps_ipopts_answer_and_says_that_it_differs(constrain):
    constrain(lambda m: m.peak_stock <= 600)
    shown = run()
    assert shown.exit_code == 0
    assert "18,101.5" in shown.stdout
    assert "The closed form differs (regions: 1). Its profit is 18,320.6" in shown.stdout


def test_a_model_that_is_not_smooth_exits_2(constrain):
    constrain(lambda m: pyo.floor(m.T) <= 0.1)
    shown = run()
    assert shown.exit_code == 2
    assert "mine uses floor" in shown.stderr


@pytest.mark.slow
def test_a_saved_run_is_complete_and_can_be_repeated():
    shown = run("--json", "--set", "p_c=1/3", "--out", "deep/down")
    (folder,) = Path("deep/down").iterdir()
    saved = json.loads((folder / "result.json").read_text())
    assert saved == json.loads(shown.stdout)
    assert saved["format_version"] == 1
    assert load(folder / "parameters.dat") == EXAMPLE1.replace(p_c=1 / 3)
    with (folder / "regions.csv").open() as file:
        profits = [float(row["profit"]) if row["profit"] else None for row in csv.DictReader(file)]
    assert profits == [region["profit"] for region in saved["regions"]]
    environment = json.loads((folder / "environment.json").read_text())
    assert {"formulation", "python", "pyomo", "casadi", "ipopt"} <= environment["versions"].keys()
    assert environment["solver_options"] == ipopt.OPTIONS
    assert environment["ipopt_through"] == ("cyipopt" if find_spec("cyipopt") else "casadi")
    assert json.loads(run("--json", data=folder / "parameters.dat").stdout) == saved


def test_a_run_with_the_official_cyipopt_keeps_every_key(monkeypatch):
    def version(package):
        if package == "cyipopt-wheels":
            raise metadata.PackageNotFoundError
        return "1.7.0"

    monkeypatch.setattr(metadata, "version", version)
    run(*QUICK)
    (saved,) = Path("runs").glob("*/environment.json")
    versions = json.loads(saved.read_text())["versions"]
    assert (versions["cyipopt-wheels"], versions["cyipopt"]) == (None, "1.7.0")


def test_simultaneous_runs_overwrite_nothing():
    with ThreadPoolExecutor(8) as pool:
        folders = list(pool.map(lambda n: save(Path("runs"), "same", {"n": str(n)}), range(24)))
    assert [int((f / "n").read_text()) for f in folders] == list(range(24))
    assert set(Path("runs").iterdir()) == set(folders)


def test_a_full_disk_leaves_no_half_run_and_still_shows_the_plan(monkeypatch):
    open_file = Path.open

    def fills_up(path, *arguments, **options):
        if path.name == "parameters.dat":
            raise OSError(28, "No space left on device")
        return open_file(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", fills_up)
    shown = run(*QUICK)
    assert shown.exit_code == 2
    assert "18,320.6" in shown.stdout
    assert "not saved in runs: No space left on device" in shown.stderr
    assert not list(Path("runs").iterdir())


@pytest.mark.slow
def test_a_file_name_stays_text_on_an_ascii_terminal():
    name = "[bold]θ:smile:\x1b[2J.dat"
    shutil.copy(EXAMPLE1_FILE, name)
    done = process(sys.executable, "-m", "formulation.run", name, *QUICK, PYTHONIOENCODING="ascii")
    assert r"[bold]\u03b8:smile:\x1b[2J.dat" in done.stdout
    assert "18,320.6" in done.stdout


@pytest.mark.slow
def test_a_long_run_shows_that_it_is_alive(monkeypatch):
    monkeypatch.setattr("formulation.cli.output._LOG_INTERVAL", 0)
    shown = run("--json")
    assert re.match(r"Solving: \d+ s so far\n", shown.stderr)
    assert json.loads(shown.stdout)["status"] == "optimal"
