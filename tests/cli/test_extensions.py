"""Extensions from the command line: --with, --free and `formulation extensions`."""

import json
import shlex
from pathlib import Path

import pytest
from command import invoke
from plants import EXAMPLE1_FILE, ROOT
from pytest import approx

from formulation.inputs.declarations import BUILT_IN

pytestmark = pytest.mark.usefixtures("shared_baseline")

WAREHOUSE = """\
import pyomo.environ as pyo
from formulation import parameter

@parameter("capacity", domain="positive")
def extend(m):
    print("extending")
    m.warehouse = pyo.Constraint(expr=m.peak_stock <= m.capacity)
"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P", "write NAME=LOW:HIGH"),
        ("P=9:1", "Swap them"),
        ("lambda=0:2", "below 1"),
        ("disposal_on_all_output=0:1", "not continuous"),
        ("thetaf_=0:x", "--free thetaf_=0:x"),
    ],
)
def test_bounds_that_are_refused(text, message):
    run = invoke("run", EXAMPLE1_FILE, "--free", text)
    assert run.exit_code == 2
    assert message in run.stderr


@pytest.mark.slow
def test_a_saved_run_has_the_extension_and_can_be_run_again(monkeypatch):
    Path("store.py").write_text(WAREHOUSE)
    options = ["--with", "store.py", "--set", "capacity=600", "--free", "h1=2:3", "--json"]
    first = json.loads(invoke("run", EXAMPLE1_FILE, *options).stdout)
    assert first["profit"] == approx(18101.463, abs=5e-4)
    assert first["decisions"] == approx({"h1": 2})

    Path("store.py").unlink()
    (folder,) = Path("runs").iterdir()
    monkeypatch.chdir(folder)
    _, *again = shlex.split(Path("rerun.txt").read_text(), comments=True)
    assert json.loads(invoke(*again, "--json").stdout)["profit"] == first["profit"]


def test_an_extensions_parameter_is_checked_and_names_its_extension():
    Path("store.py").write_text(WAREHOUSE)
    Path("plant.dat").write_text(EXAMPLE1_FILE.read_text() + "param capacity := 600;\n")
    for arguments, message in (
        (["plant.dat"], "--with store.py"),
        ([EXAMPLE1_FILE, "--set", "demand_slope=40"], "--with pricing"),
        ([EXAMPLE1_FILE, "--with", "store.py"], "capacity"),
        (["plant.dat", "--with", "store.py", "--set", "capacity=0"], "above 0"),
    ):
        run = invoke("run", *arguments)
        assert run.exit_code == 2
        assert message in run.stderr


@pytest.mark.slow
def test_the_report_explains_the_answer():
    shown = invoke("run", ROOT / "data/extensions/pricing.dat", "--with", "pricing").stdout
    assert "35.0892" in shown
    assert "Gain over the unextended model: 2527.97" in shown

    refused = invoke("run", EXAMPLE1_FILE, "--with", "carbon_cap")
    assert refused.exit_code == 3
    assert "lowest reachable is 3552.89" in refused.stdout


def test_the_list_of_extensions():
    shown = invoke("extensions").stdout
    assert all(name in shown for name in [*BUILT_IN, "demand_slope", "abatement_rate"])
