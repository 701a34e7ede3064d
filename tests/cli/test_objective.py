"""The objective in the report and in the JSON, whether it is the profit or has been replaced."""

import json

import pytest
from command import invoke
from own_file import file_with
from plants import EXAMPLE1_FILE
from pytest import approx


@pytest.mark.slow
def test_a_replaced_objective_is_the_headline():
    greenest = file_with(
        "m.objective.deactivate()", "m.footprint = pyo.Objective(expr=m.emissions)", cycle=False
    )
    lines = invoke("run", EXAMPLE1_FILE, "--with", greenest, "--no-save").stdout.splitlines()
    assert " ".join(lines[2].split()) == "footprint 3552.89 the objective, which is minimised"
    assert "Objective" in next(line for line in lines if line.startswith("Region "))

    done = invoke("run", EXAMPLE1_FILE, "--with", greenest, "--no-save", "--json")
    least = {"name": "footprint", "sense": "minimize", "value": approx(3552.886, abs=5e-4)}
    assert json.loads(done.stdout)["objective"] == least


@pytest.mark.parametrize("solver", ["ipopt", "closed-form"])
@pytest.mark.slow_after_first
def test_the_usual_objective_is_the_profit(solver):
    done = invoke("run", EXAMPLE1_FILE, "--solver", solver, "--no-save", "--json")
    profit = {"name": "profit", "sense": "maximize", "value": approx(18320.564, abs=5e-4)}
    assert json.loads(done.stdout)["objective"] == profit
