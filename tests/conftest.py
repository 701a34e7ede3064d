import gc
import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves fill the cores
gc.set_threshold(100_000)  # Pyomo makes so many objects that collecting them is a tenth of the time


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    """Of a test that is marked `slow_after_first`, only the first quick case stays quick."""
    seen = set()
    for item in items:
        if item.get_closest_marker("slow_after_first") and not item.get_closest_marker("slow"):
            if item.function in seen:
                item.add_marker("slow")
            seen.add(item.function)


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
