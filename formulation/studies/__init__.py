"""The numerical section of a paper. Each study returns a DataFrame: see docs/studies.md."""

from formulation.studies.benchmark import benchmark
from formulation.studies.frontier import frontier
from formulation.studies.random_plants import random_plants
from formulation.studies.reproduce import reproduce
from formulation.studies.sensitivity import elasticities, sensitivity

__all__ = ["benchmark", "elasticities", "frontier", "random_plants", "reproduce", "sensitivity"]
