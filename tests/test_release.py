"""Programs, extensions and run folders that were written for a release keep working."""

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

SAVED = Path(__file__).parent / "data"
RELEASES = {
    folder.name: json.loads((folder / "interface.json").read_text())
    for folder in sorted(SAVED.glob("release_*"))
}
DATA = Path(__file__).parents[1] / "data"
EXAMPLE1 = DATA / "example1.dat"
FIGURES = ["t1", "T", "q_m", "emissions", "profit"]


def released(part):
    """Each release, with each entry that its interface has in this part."""
    return [(release, entry) for release, then in RELEASES.items() for entry in then.get(part, ())]


def saved_folders(pattern):
    return [f"{release}/{f.name}" for release in RELEASES for f in (SAVED / release).glob(pattern)]


def names_on(m):
    return {name for name in set(dir(m)) - set(dir(pyo.ConcreteModel())) if name[0] != "_"}


def rerun(folder, monkeypatch):
    """Run the command of a saved folder again, from within a copy. Returns the new folder."""
    copy = Path(shutil.copytree(SAVED / folder, folder)).resolve()
    monkeypatch.chdir(copy)
    _, *arguments = shlex.split((copy / "rerun.txt").read_text(), comments=True)
    assert invoke(*arguments).exit_code == 0
    (saved,) = (copy / "runs").iterdir()
    return saved


def files_in(folder):
    files = (path for path in folder.rglob("*.*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in files}


@pytest.mark.parametrize(("release", "name"), released("names"))
def test_a_public_name_keeps_its_members_and_arguments(release, name):
    then, now = RELEASES[release]["names"][name], interface.public_names()[name]
    assert set(then.get("members", ())) <= set(now.get("members", ()))

    old, new = then.get("arguments", []), now.get("arguments", [])
    required = {argument[0] for argument in old if argument[2] is None}  # each may gain a default
    new = [[name, kind, None if name in required else default] for name, kind, default in new]
    positional = [argument for argument in old if argument[1].startswith("POSITIONAL")]
    assert new[: len(positional)] == positional
    assert all(argument in new for argument in old)
    assert all(argument[2] is not None for argument in new if argument not in old)


@pytest.mark.parametrize(("release", "command"), released("flags"))
def test_a_command_keeps_its_flags(release, command):
    assert set(RELEASES[release]["flags"][command]) <= set(interface.flags()[command])


@pytest.mark.parametrize("release", RELEASES)
def test_the_model_keeps_its_names_and_takes_no_new_one(release):
    m = formulation.build_model(formulation.load(EXAMPLE1), region=1)
    assert names_on(m) == set(RELEASES[release]["model"])


@pytest.mark.parametrize(("release", "name"), released("extensions"))
def test_a_built_in_extension_keeps_its_names_and_takes_no_new_one(release, name):
    plant = formulation.load(DATA / "extensions" / f"{name}.dat", extensions=[name])
    m = formulation.build_model(plant, region=1, extensions=[name])
    assert names_on(m) == {*RELEASES[release]["model"], *RELEASES[release]["extensions"][name]}


@pytest.mark.parametrize("release", RELEASES)
def test_a_plain_run_keeps_its_json_keys(release):
    now = json.loads(invoke("run", EXAMPLE1, "--json", "--no-save").stdout)
    then = json.loads((SAVED / release / "plain.json").read_text())
    assert interface.keys(then) <= interface.keys(now)
    assert now["format_version"] == then["format_version"]


def test_a_certified_run_with_cases_keeps_its_json_keys():
    discount = ("--set", "discount=0.02", "--set", "discount_quantity=1700")
    options = ("--with", "quantity_discount", *discount, "--certify", "--json", "--no-save")
    now = json.loads(invoke("run", EXAMPLE1, *options).stdout)
    then = json.loads((SAVED / "release_0_2" / "certified.json").read_text())
    assert interface.keys(then) <= interface.keys(now)
    assert now["case"] == then["case"]
    assert now["certificate"]["proved"]


@pytest.mark.parametrize("release", RELEASES)
def test_an_infeasible_run_keeps_its_json_keys(release):
    Path("tight.py").write_text(
        "import pyomo.environ as pyo\n"
        "def extend(m):\n"
        "    m.limit = pyo.Constraint(expr=m.emissions <= 1)\n"
    )
    now = json.loads(invoke("run", EXAMPLE1, "--with", "tight.py", "--json", "--no-save").stdout)
    then = json.loads((SAVED / release / "infeasible.json").read_text())
    assert interface.keys(then) <= interface.keys(now)
    assert now["status"] == then["status"]


@pytest.mark.parametrize("run", saved_folders("run*"))
def test_a_saved_run_whose_extension_has_names_of_its_own_runs_again(run, monkeypatch):
    saved = rerun(run, monkeypatch)
    assert files_in(SAVED / run) <= files_in(saved)
    for name in ("environment.json", "result.json"):
        then, now = (json.loads((folder / name).read_text()) for folder in (SAVED / run, saved))
        assert interface.keys(then) <= interface.keys(now)

    assert now["parameters"] == then["parameters"]
    assert then["certificate"] is None or now["certificate"]["proved"]
    assert [now[key] for key in FIGURES] == pytest.approx([then[key] for key in FIGURES], rel=1e-8)
    for key in ("profit_terms", "emission_terms", "shadow_prices", "decisions", "quantities"):
        old = then.get(key, {})  # each may gain names
        if key == "shadow_prices" and run.startswith("release_0_2"):
            # With its own rates, 0.2 priced a surplus at T under this name, and not Eq. (8) at t1.
            del old["stock_balance"]
        assert {name: now[key][name] for name in old} == pytest.approx(old, rel=1e-8)


@pytest.mark.parametrize("sweep", saved_folders("sweep"))
def test_a_saved_sweep_runs_again(sweep, monkeypatch):
    saved = rerun(sweep, monkeypatch)
    assert files_in(SAVED / sweep) <= files_in(saved)
    then, now = (pd.read_csv(folder / "sweep.csv") for folder in (SAVED / sweep, saved))
    assert [column for column in now if column in then] == list(then)
    columns = ["scenario", "p_c", "status", "region", *FIGURES]
    pd.testing.assert_frame_equal(now[columns], then[columns], rtol=1e-8)
