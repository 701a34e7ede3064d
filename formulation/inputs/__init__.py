"""From what people type to checked parameters."""

from formulation.inputs.checks import Parameters

__all__ = ["Parameters"]
