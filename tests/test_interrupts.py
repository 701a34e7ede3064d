"""Ctrl-C is never lost, and an exception in one of IPOPT's callbacks reaches the caller."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from command import invoke, process
from plants import EXAMPLE1, EXAMPLE1_FILE, ROOT

from formulation import grid, interrupts, nlp, solve, sweep
from formulation.nlp import ipopt

CALLBACKS = [
    *("objective", "gradient", "constraints", "jacobian", "hessian"),
    *("jacobianstructure", "hessianstructure"),
]


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    """A test runner that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    interrupts.check()


def press(*_):
    signal.raise_signal(signal.SIGINT)


def press_and_drop(*_):
    with suppress(KeyboardInterrupt):  # as CasADi does while it converts an argument
        press()


def press_and_replace(*_):
    try:
        press()
    except KeyboardInterrupt:
        raise NotImplementedError("Wrong number or type of arguments") from None


def press_in_a_destructor(*_):
    type("Doomed", (), {"__del__": press})()


def overflow(*_):
    raise OverflowError


def circle():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=2), pyo.Var(initialize=0.5)
    m.objective = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 4) ** 2)
    m.circle = pyo.Constraint(expr=m.x**2 + m.y**2 == 1)
    return m


@pytest.mark.parametrize("callback", CALLBACKS)
@pytest.mark.parametrize(
    ("fault", "raised"), [(press, KeyboardInterrupt), (overflow, OverflowError)]
)
def test_a_fault_in_a_callback_is_raised_after_the_solve(callback, fault, raised, monkeypatch):
    m, real = circle(), getattr(ipopt._Stack, callback)
    with monkeypatch.context() as patch, pytest.raises(raised):
        patch.setattr(ipopt._Stack, callback, lambda *point: fault() or real(*point))
        nlp.solve(m)
    assert m.x.value == 2
    nlp.solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((0.6, 0.8))


@pytest.mark.skipif(ipopt.BINDING != "cyipopt", reason="needs cyipopt")
def test_ctrl_c_in_cyipopts_own_code(monkeypatch):
    """It makes an array of the structure, and IPOPT would crash if that were interrupted."""

    class Structure:
        def __init__(self, indices):
            self.indices = indices

        def __len__(self):
            return len(self.indices)

        def __array__(self, *arguments, **options):
            press()
            return np.array(self.indices, *arguments)

    real = ipopt._Stack.hessianstructure
    monkeypatch.setattr(ipopt._Stack, "hessianstructure", lambda s: [*map(Structure, real(s))])
    with pytest.raises(KeyboardInterrupt):
        nlp.solve(circle())


@pytest.mark.parametrize("lose", [press_and_drop, press_and_replace, press_in_a_destructor])
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.slow
def test_ctrl_c_that_a_library_loses(lose):
    with pytest.raises(KeyboardInterrupt):
        solve(EXAMPLE1, extensions=[lose])


def test_a_sweep_stops_before_its_search_after_a_lost_ctrl_c(monkeypatch):
    from formulation.solvers.ipopt import case_search

    real = case_search.search
    monkeypatch.setattr(case_search, "search", lambda *a, **k: press_and_drop() or real(*a, **k))
    monkeypatch.delattr(ipopt, "_Stack")  # IPOPT must not be reached
    with pytest.raises(KeyboardInterrupt) as raised:
        sweep(EXAMPLE1, grid({"p_c": [1, 2]}))
    assert not isinstance(raised.value.__context__, NameError)


def test_a_command_ends_with_130_after_a_lost_ctrl_c():
    Path("lose.py").write_text(
        "import signal\n"
        "try: signal.raise_signal(signal.SIGINT)\n"
        "except KeyboardInterrupt: raise ImportError('DLL load failed')\n"
    )
    done = invoke("run", EXAMPLE1_FILE, "--with", "lose.py")
    assert (done.exit_code, done.output) == (130, "Interrupted.\n")


def test_a_programs_own_handler_is_left_alone():
    presses = []
    signal.signal(signal.SIGINT, lambda *_: presses.append(1))
    with interrupts.watched(), interrupts.deferred():
        press()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert presses == [1]


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("start", [["formulation", "run"], ["formulation.run"]])
@pytest.mark.parametrize("module", ["click", "formulation.results"])
@pytest.mark.slow_after_first
def test_ctrl_c_while_the_program_starts(start, module):
    Path("sitecustomize.py").write_text(
        "import signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def hook(event, arguments):\n"
        f"    if event == 'import' and arguments[0] == {module!r}:\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "sys.addaudithook(hook)\n"
    )
    path = f"{Path.cwd()}{os.pathsep}{ROOT}"
    done = process(sys.executable, "-m", *start, EXAMPLE1_FILE, check=False, PYTHONPATH=path)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")
