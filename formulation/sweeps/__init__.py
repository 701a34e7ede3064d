"""The one path for solving many scenarios.

a table, grid or sample -> changes -> checked chunks -> workers -> rows of results
"""

from formulation.sweeps.designs import grid, sample
from formulation.sweeps.solving import Progress, sweep

__all__ = ["Progress", "grid", "sample", "sweep"]
