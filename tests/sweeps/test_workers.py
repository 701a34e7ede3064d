"""Workers end quietly, and a cluster that cannot take the work says why."""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from plants import EXAMPLE1, EXAMPLE1_FILE, ROOT

from formulation.sweeps import grid, job, solving, sweep

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends signals")

# The command line as on macOS and Windows, and with neither psutil nor any program on the path.
SPAWNING = """
import os, sys
sys.modules["psutil"], os.environ["PATH"] = None, ""
from formulation.__main__ import start
from formulation.sweeps import processes
processes.can_fork = lambda: False
start()
"""
SWEEP = ("sweep", EXAMPLE1_FILE, "--solver=closed-form", "--no-save", "--output=out.csv")


@contextmanager
def python(*arguments):
    with psutil.Popen(
        [sys.executable, *arguments],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as running:
        try:
            yield running
        finally:
            if running.poll() is None:
                running.kill()


def spawned_worker(parent):
    while parent.poll() is None:
        for child in parent.children():
            with suppress(psutil.NoSuchProcess):  # another child may have just ended
                if "--process-name" in child.cmdline():
                    return child
        time.sleep(0.005)
    pytest.fail("no worker was started")


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize(
    ("act", "status", "first_words"),
    [
        (lambda parent: None, 0, []),
        (lambda parent: spawned_worker(parent).kill(), 4, ["Error: a wo", "0 of 20,000", "To f"]),
        (
            lambda parent: (spawned_worker(parent), os.killpg(parent.pid, signal.SIGINT)),
            130,
            ["0 of 20,000", "To finish", "Interrupted."],
        ),
    ],
    ids=["success", "a killed worker", "Ctrl-C as they start"],
)
def test_spawned_workers_end_quietly(act, status, first_words):
    with python("-c", SPAWNING, *SWEEP, "--vary=S=1:500:20000", "--workers=2") as running:
        act(running)
        lines = running.stderr.read().splitlines()  # which ends only when every worker has
        assert running.wait() == status
    assert len(lines) == len(first_words), lines
    assert all(map(str.startswith, lines, first_words)), lines


@posix_only
@pytest.mark.slow
def test_spawned_workers_that_have_imported_pyomo_leave_no_semaphore():
    command = ("sweep", EXAMPLE1_FILE, "--no-save", "--vary=S=1:500:101", "--workers=2")
    with python("-c", SPAWNING, *command) as running:
        lines = running.stderr.read().splitlines()
        assert running.wait() == 0
    assert [line for line in lines if not line.startswith("Solving")] == []


@pytest.mark.skipif(sys.platform != "linux", reason="the fault reaches only a forked worker")
def test_an_exception_in_a_worker_is_raised_with_its_place(monkeypatch):
    def broken_solver(job, varied, shortcuts):
        return 1 / 0

    monkeypatch.setitem(solving._PACE, "closed-form", solving._Pace(1, 1, 1))
    monkeypatch.setattr(job.Job, "solve", broken_solver)
    monkeypatch.setattr("formulation.sweeps.processes.can_fork", lambda: True)
    with pytest.raises(ZeroDivisionError) as raised:
        sweep(EXAMPLE1, grid({"S": [1, 2]}), solver="closed-form", workers=2)
    assert "broken_solver" in raised.value.__notes__[0]
    assert not multiprocessing.active_children()


@contextmanager
def scheduler():
    options = ("--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
    with python("-m", "distributed.cli.dask_scheduler", *options) as running:
        found = (re.search(r"Scheduler at: +(\S+)", line) for line in running.stderr)
        yield running, next(filter(None, found))[1]


@posix_only
@pytest.mark.slow
def test_a_scheduler_that_has_no_workers_and_is_then_killed():
    with (
        scheduler() as (dask, address),
        python("-m", "formulation", *SWEEP, "--vary=S=1:2:3", "--scheduler", address) as running,
    ):
        assert f"Start one with `dask worker {address}" in running.stderr.readline()
        dask.kill()
        assert running.stderr.read().splitlines()[0::2] == [
            f"Error: the scheduler at {address} was lost, with the chunks that it was solving.",
            "To finish, run the same command with --resume.",
        ]
        assert running.wait() == 4
    assert not Path("out.csv").exists()
