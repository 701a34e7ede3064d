"""What goes wrong around a command ends in a message, with no traceback and nothing half done."""

import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from command import invoke
from plants import EXAMPLE1_FILE

COMMAND = (sys.executable, "-m", "formulation")
QUICK = (EXAMPLE1_FILE, "--solver", "closed-form")
EXPORT = ("--format", "nl", "--out", "nl")


@pytest.mark.parametrize(
    "command", ["run", "sweep --vary=p_c=0:1:2", "sensitivity", "frontier", "benchmark", "export"]
)
@pytest.mark.parametrize("name", ["missing.dat", "folder"])
def test_a_data_file_that_is_not_there(command, name):
    Path("folder").mkdir()
    run = invoke(*command.split(), name, *(EXPORT if command == "export" else ()))
    assert (run.exit_code, name in run.stderr) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["folder"]


def test_a_read_only_folder_still_shows_the_plan(monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError(13, "Permission denied")  # as the tests may run as root

    monkeypatch.setattr(Path, "mkdir", refuse)
    run = invoke("run", *QUICK)
    assert (run.exit_code, "18,320.6" in run.stdout) == (2, True)
    assert "not saved in runs: Permission denied" in run.stderr


@pytest.mark.parametrize("options", [["run"], ["run", "--json"], ["sweep", "--vary=p_c=0:1:3"]])
@pytest.mark.slow
def test_a_closed_pipe_loses_no_run(options):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *options, *QUICK], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert done.stderr == b""
    (folder,) = Path("runs").iterdir()
    assert (folder / "rerun.txt").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.slow
def test_output_to_a_full_disk():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*COMMAND, "run", *QUICK], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert done.stderr.decode().splitlines() == [
        "Error: No space left on device. Check where the output goes."
    ]


def test_a_narrow_terminal_cuts_no_figure_of_the_plan(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    words = invoke("run", *QUICK).stdout.split()
    assert {"0.317043", "1592.78", "18,320.6", "17,605.6", "0.0346482"} <= set(words)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.slow
def test_ctrl_c_within_ipopt():
    Path("slow.py").write_text(
        "import os, signal\n"
        "from formulation.nlp.ipopt import _Stack\n"
        "real = _Stack.gradient\n"
        "_Stack.gradient = lambda *point: signal.raise_signal(signal.SIGINT) or real(*point)\n"
        "def extend(m): pass\n"
    )
    done = subprocess.run(
        [*COMMAND, "run", EXAMPLE1_FILE, "--with", "slow.py"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")
    assert not Path("runs").exists()


def huge_data_file():
    with Path("huge.dat").open("wb") as file:
        file.truncate(4_000_000_000)
    return ["run", "huge.dat"]


def deep_expression():
    return ["run", *QUICK, "--set", f"M={'(' * 20_000}1{')' * 20_000}"]


def packed_workbook():
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(101_000_000))
    return ["sweep", *QUICK, "big.xlsx"]


def endless_grid():
    return ["sweep", *QUICK, "--vary=p_c=0:1:1000000", "--vary=S=1:2:1000000"]


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory and time with ulimit")
@pytest.mark.parametrize(
    ("arguments", "limit"),
    [
        (huge_data_file, "1,000,000 bytes"),
        (deep_expression, "200 characters"),
        (packed_workbook, "100,000,000 bytes"),
        (endless_grid, "10,000,000 scenarios"),
    ],
)
@pytest.mark.slow_after_first
def test_a_limit_is_refused_within_a_gigabyte(arguments, limit):
    capped = ["sh", "-c", 'ulimit -v 1000000; ulimit -t 60; exec "$@"', "sh"]
    done = subprocess.run(
        [*capped, *COMMAND, *arguments()],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert (done.returncode, limit in done.stderr) == (2, True)


def test_init_replaces_nothing():
    Path("scenarios.csv").write_text("mine")
    assert invoke("init").exit_code == 2
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"scenarios.csv": "mine"}
