"""The numerical section of a paper. Each study returns a DataFrame: see docs/studies.md."""

from formulation.studies.abatement import frontier
from formulation.studies.agreement import benchmark
from formulation.studies.perturbation import elasticities, sensitivity
from formulation.studies.plants import random_plants
from formulation.studies.reproduction import reproduce

__all__ = ["benchmark", "elasticities", "frontier", "random_plants", "reproduce", "sensitivity"]
