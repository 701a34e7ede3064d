"""The tutorial notebook runs, and prints the figures that are saved in it."""

import re
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
from plants import ROOT

# Rounding errors and the proof's bound differ between machines.
UNSTEADY = re.compile(r"\de-\d+|No plan has profit above .*")


def printed(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return UNSTEADY.sub("", "".join(output.get("text", "") for output in outputs))


@pytest.mark.slow
def test_the_tutorial_runs_as_it_is_saved():
    for folder in ("data", "docs"):
        shutil.copytree(ROOT / folder, folder)
    notebook = nbformat.read("docs/tutorial.ipynb", as_version=4)
    saved = printed(notebook)
    nbclient.execute(notebook, cwd="docs")
    assert printed(notebook) == saved
    assert "profit = 18,320.56" in saved  # the paper's Example 1
    assert "Proved optimal" in saved
    assert Path("runs/tutorial/model-appendix.tex").exists()
