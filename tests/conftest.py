import gc
import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves fill the cores
gc.set_threshold(100_000)  # Pyomo makes so many objects that collecting them is a tenth of the time


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """Each test works in an empty folder, on a terminal of 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def shared_baseline(monkeypatch):
    """Solve the unextended plant once, and not again for the gain of each extended one.

    It is only for tests that leave model.py and the solver's options as they are.
    """
    from solved import solved  # NumPy must load after its threads are set, above

    monkeypatch.setattr(
        "formulation.solvers.ipopt.single.solve", lambda parameters, model: solved(parameters)
    )
