"""`make` finds a supported Python, or says in one line what to install."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet
from plants import ROOT

MAKE = shutil.which("make")
pytestmark = pytest.mark.skipif(not MAKE or os.name != "posix", reason="needs make and sh")

# A stand-in for one version of Python. It runs `-c` with that version, and notes any other command.
STAND_IN = """#!{real} -IS
import os, sys
sys.version_info = (3, {minor}, 0, "final", 0)
if sys.argv[1] == "-c":
    sys.modules["ensurepip"] = sys if {has_venv} else None
    exec(sys.argv[2])
elif sys.argv[2] == "venv":
    os.makedirs(".venv/bin")
    for name in ("python", "pip"):
        os.symlink(os.path.abspath(__file__), ".venv/bin/" + name)
else:
    print("3.{minor} runs", sys.argv[2])
"""


@pytest.fixture(autouse=True)
def checkout():
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, name)
    Path("bin").mkdir()
    Path("bin/touch").symlink_to(shutil.which("touch"))


def install(path, minor, has_venv=True):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(STAND_IN.format(real=sys.executable, minor=minor, has_venv=has_venv))
    Path(path).chmod(0o755)


def make(*arguments):
    environment = {"PATH": str(Path("bin").resolve()), "HOME": str(Path.cwd())}
    return subprocess.run([MAKE, *arguments], env=environment, capture_output=True, text=True)


def advice(done):
    assert done.returncode and "runs" not in done.stdout
    line, _from_make = done.stderr.splitlines()
    return line


@pytest.mark.parametrize("minor", range(10, 16))
def test_it_takes_the_versions_that_the_package_does(minor):
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    install("bin/python3", minor)
    done = make("run")
    if f"3.{minor}" in SpecifierSet(project["requires-python"]):
        assert f"3.{minor} runs formulation.run" in done.stdout
    else:
        assert advice(done).startswith("Install Python 3.11 or later")
        assert not Path(".venv").exists()


@pytest.mark.parametrize(
    "other", ["bin/python3.12", ".local/bin/python3.12", ".pyenv/versions/3.12.1/bin/python3"]
)
def test_it_passes_over_a_python_that_is_too_old(other):
    install("bin/python3", 10)
    install(other, 12)
    assert "3.12 runs pytest" in make("test").stdout


def test_a_python_that_is_named_is_used():
    install("bin/python3", 13)
    install("mine/python", 11)
    assert "3.11 runs formulation.run" in make("run", "PYTHON=mine/python").stdout


def test_a_python_without_its_venv_module():
    install("bin/python3", 11, has_venv=False)
    assert "python3-venv" in advice(make("run"))


def test_an_environment_of_another_python_is_named_and_kept():
    install("bin/python3", 13)
    for name in ("python", "pip"):
        install(f".venv/bin/{name}", 10)
    assert "Remove that folder" in advice(make("run"))
    assert Path(".venv/bin/python").exists()
