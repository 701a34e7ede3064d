"""Solve many scenarios of one plant. Every study and the command `sweep` go through here.

A scenario is a row of changes to the base plant. The rows are cut into chunks, and each chunk is
checked, solved by a worker, and turned into rows of results.

- frames.py has `sweep`, which takes those steps. Start there.
- solving.py cuts the rows into chunks, and gives each to a worker.
- designs.py makes a grid or a random sample of scenarios.
- changes.py reads scenarios from a DataFrame or a file.
- checking.py completes a chunk from the base plant, and finds the rows that break a rule.
- job.py holds what a worker needs to solve a chunk, and packs it for another process.
- columns.py is the worker's task: it solves a chunk, and lays out the results.
- legend.py describes those columns, for tables and pictures.
- workers.py runs the chunks in this process, or passes them to processes.py or cluster.py.
- certifying.py proves each row's plan optimal, for `--certify`.
- journal.py keeps the finished chunks on disk, for `--resume`, and gathering.py reads them back.
- digests.py hashes the inputs and the code, and fingerprint.py the models that were built.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formulation.sweeps.designs import grid, sample
    from formulation.sweeps.frames import sweep
    from formulation.sweeps.solving import Progress

__all__ = ["Progress", "grid", "sample", "sweep"]

# Each name is imported on use, so that a new worker does not wait for pandas, which it never needs.
_HOMES = {"grid": "designs", "sample": "designs", "Progress": "solving", "sweep": "frames"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
