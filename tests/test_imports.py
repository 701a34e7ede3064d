"""Importing one part of the package loads only what that part needs."""

import sys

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
        slow("import formulation.nlp", {"formulation.model", "formulation.regions"}),
        slow("import formulation.solvers.ipopt", {"formulation.solvers.closed_form"}),
    ],
)
def test_imports_point_one_way(code, unwanted):
    done = process(sys.executable, "-c", f"{code}, sys; print(*sys.modules)", PYTHONPATH=str(ROOT))
    assert not unwanted & set(done.stdout.split())
