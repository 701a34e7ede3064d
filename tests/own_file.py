"""Write an extension file from a few lines."""

from pathlib import Path

_HEAD = "import pyomo.environ as pyo\nfrom formulation import *\ndef extend(m):\n"


def file_with(*lines, cycle=True):
    """An extension file, whose first own line is line 5."""
    first = "c = cycle_of(m); t = c.t" if cycle else "pass"
    Path("own.py").write_text(_HEAD + "".join(f"    {line}\n" for line in (first, *lines)))
    return "own.py"
