"""Programs, extensions and run folders that were written for release 0.1 keep working."""

import json
import shlex
import shutil
from pathlib import Path

import interface
import pandas as pd
import pyomo.environ as pyo
import pytest
from command import invoke

import formulation

RELEASE = Path(__file__).parent / "data" / "release_0_1"
RELEASED = json.loads((RELEASE / "interface.json").read_text())
EXAMPLE1 = Path(__file__).parents[1] / "data" / "example1.dat"
FIGURES = ["t1", "T", "q_m", "emissions", "profit"]


def rerun(folder, monkeypatch):
    """Run the command of a saved folder again, from within a copy. Returns the new folder."""
    copy = Path(shutil.copytree(RELEASE / folder, folder)).resolve()
    monkeypatch.chdir(copy)
    _, *arguments = shlex.split((copy / "rerun.txt").read_text(), comments=True)
    assert invoke(*arguments).exit_code == 0
    (saved,) = (copy / "runs").iterdir()
    return saved


def files_in(folder):
    files = (path for path in folder.rglob("*.*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in files}


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_keeps_its_members_and_arguments(name):
    then, now = RELEASED["names"][name], interface.public_names()[name]
    assert set(then.get("members", ())) <= set(now.get("members", ()))

    old, new = then.get("arguments", []), now.get("arguments", [])
    positional = [argument for argument in old if argument[1].startswith("POSITIONAL")]
    assert new[: len(positional)] == positional
    assert all(argument in new for argument in old)
    assert all(argument[2] is not None for argument in new if argument not in old)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    assert set(RELEASED["flags"][command]) <= set(interface.flags()[command])


def test_the_model_keeps_its_names_and_takes_no_new_one():
    m = formulation.build_model(formulation.load(EXAMPLE1), region=1)
    names = set(dir(m)) - set(dir(pyo.ConcreteModel()))
    assert {name for name in names if not name.startswith("_")} == set(RELEASED["model"])


def test_a_plain_run_keeps_its_json_keys():
    now = json.loads(invoke("run", EXAMPLE1, "--json", "--no-save").stdout)
    then = json.loads((RELEASE / "plain.json").read_text())
    assert interface.keys(then) <= interface.keys(now)
    assert now["format_version"] == then["format_version"]


def test_an_infeasible_run_keeps_its_json_keys():
    Path("tight.py").write_text(
        "import pyomo.environ as pyo\n"
        "def extend(m):\n"
        "    m.limit = pyo.Constraint(expr=m.emissions <= 1)\n"
    )
    now = json.loads(invoke("run", EXAMPLE1, "--with", "tight.py", "--json", "--no-save").stdout)
    then = json.loads((RELEASE / "infeasible.json").read_text())
    assert interface.keys(then) <= interface.keys(now)
    assert now["status"] == then["status"]


def test_a_saved_run_whose_extension_has_names_of_its_own_runs_again(monkeypatch):
    saved = rerun("run", monkeypatch)
    assert files_in(RELEASE / "run") <= files_in(saved)
    for name in ("environment.json", "result.json"):
        then, now = (json.loads((folder / name).read_text()) for folder in (RELEASE / "run", saved))
        assert interface.keys(then) <= interface.keys(now)

    assert now["parameters"] == then["parameters"]
    assert now["certificate"]["proved"]
    assert [now[key] for key in FIGURES] == pytest.approx([then[key] for key in FIGURES], rel=1e-8)
    for key in ("profit_terms", "emission_terms", "shadow_prices"):  # which may gain names
        assert {name: now[key][name] for name in then[key]} == pytest.approx(then[key], rel=1e-8)


def test_a_saved_sweep_runs_again(monkeypatch):
    saved = rerun("sweep", monkeypatch)
    assert files_in(RELEASE / "sweep") <= files_in(saved)
    then, now = (pd.read_csv(folder / "sweep.csv") for folder in (RELEASE / "sweep", saved))
    assert [column for column in now if column in then] == list(then)
    columns = ["scenario", "p_c", "status", "region", *FIGURES]
    pd.testing.assert_frame_equal(now[columns], then[columns], rtol=1e-8)
