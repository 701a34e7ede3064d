"""The numerical section of a paper. Each study returns a DataFrame: see docs/studies.md."""

from formulation.studies.plants import random_plants

__all__ = ["random_plants"]
