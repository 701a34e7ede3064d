"""Importing one part of the package loads only what that part needs."""

import sys
from importlib.util import find_spec

import pytest
from command import process
from marks import slow
from plants import ROOT


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import formulation.cli", {"pyomo", "casadi", "cyipopt", "numpy", "pandas"}),
        ("import formulation.solvers.closed_form", {"pyomo", "casadi", "formulation.decay"}),
        ("import formulation.model", {"casadi", "cyipopt", "click"}),
        ("import formulation.cli.commands.sweep_running", {"pandas"}),
        slow("import formulation.nlp", {"formulation.model", "formulation.regions"}),
        slow("import formulation.solvers.ipopt", {"formulation.solvers.closed_form"}),
    ],
)
@pytest.mark.slow_after_first
def test_imports_point_one_way(code, unwanted):
    done = process(sys.executable, "-c", f"{code}, sys; print(*sys.modules)", PYTHONPATH=str(ROOT))
    assert not unwanted & set(done.stdout.split())


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("cyipopt"), reason="needs cyipopt")
def test_scipy_is_left_for_a_program_that_wants_it():
    code = (
        "import sys, formulation.nlp\n"
        "print('scipy' in sys.modules)\n"
        "from cyipopt import minimize_ipopt\n"
        "print(minimize_ipopt(lambda x: (x[0] - 3) ** 2, [0.0], options={'sb': 'yes'}).x.round(4))"
    )
    assert process(sys.executable, "-c", code, PYTHONPATH=str(ROOT)).stdout == "False\n[3.]\n"
