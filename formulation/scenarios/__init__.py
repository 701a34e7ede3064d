"""The one path for solving many scenarios."""

from formulation.scenarios.solving import Progress, sweep

__all__ = ["Progress", "sweep"]
