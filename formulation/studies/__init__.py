"""The studies that make up the numerical section of a paper. docs/studies.md describes them.

Each builds a table of scenarios, solves it with `sweep`, and returns a DataFrame. A study has one
name: the command `frontier` is cli/commands/frontier.py, which calls `frontier` in frontier.py here
and draws it with plots/frontier.py.

- sensitivity.py changes one parameter at a time, and ranks the parameters by elasticity.
- compare.py sets variants of a model side by side, and changes.py measures plans against a base.
- thresholds.py locates the values of a parameter at which the plan changes kind.
- surface.py computes the objective over one or two decisions.
- frontier.py traces profit against emissions.
- reproduce.py checks the paper's tables, whose printed figures are in published/.
- benchmark.py compares IPOPT with the closed form, on one plant or on those of random_plants.py.
- curves.py computes the curves of profit and of stock that `run --plot` draws.
"""

from formulation.studies.benchmark import benchmark
from formulation.studies.changes import with_changes
from formulation.studies.compare import compare, ties
from formulation.studies.frontier import frontier
from formulation.studies.random_plants import random_plants
from formulation.studies.reproduce import reproduce
from formulation.studies.sensitivity import elasticities, sensitivity
from formulation.studies.surface import surface
from formulation.studies.thresholds import thresholds

__all__ = [
    "benchmark",
    "compare",
    "elasticities",
    "frontier",
    "random_plants",
    "reproduce",
    "sensitivity",
    "surface",
    "thresholds",
    "ties",
    "with_changes",
]
