"""Measure the time and memory of whole commands, each in a process of its own."""

import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import NamedTuple

import pandas as pd

_ROOT = Path(__file__).resolve().parent.parent  # from where the peers can be imported
DATA = _ROOT / "data"
_MEASURE = _ROOT / "benchmarks" / "measure.py"


class Command(NamedTuple):
    arguments: tuple  # what follows `python -m`
    output: Path | None = None  # the table that it writes


class Timing(NamedTuple):
    seconds: float
    megabytes: float  # at the peak, of its largest process
    table: pd.DataFrame | None


def in_turns(repeats, *commands):
    """The median timing of each command. Turns spread the machine's noise over all of them."""
    rounds = [[_timed(command) for command in commands] for _ in range(repeats)]
    return [
        timings[0]._replace(seconds=median(each.seconds for each in timings))
        for timings in zip(*rounds, strict=True)
    ]


def _timed(command):
    arguments = [sys.executable, _MEASURE, sys.executable, "-m", *map(str, command.arguments)]
    seconds, megabytes = map(float, subprocess.check_output(arguments, cwd=_ROOT).split())
    return Timing(seconds, megabytes, pd.read_csv(command.output) if command.output else None)
