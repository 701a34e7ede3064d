"""From what people type to checked parameters."""

from formulation.inputs.checks import Parameters
from formulation.inputs.dat import load

__all__ = ["Parameters", "load"]
