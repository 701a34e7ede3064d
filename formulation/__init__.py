"""The production-inventory model of Lu et al. (2024), as seven Pyomo NLPs solved by IPOPT.

The mathematics is in model.py and regions.py.
"""

from typing import TYPE_CHECKING, Any

from formulation.errors import InputError, ModelError
from formulation.inputs import Parameters, load
from formulation.results import RegionResult, RegionStatus, Result, Status
from formulation.solvers import solve

if TYPE_CHECKING:
    from formulation.model import build_model

__all__ = [
    "InputError",
    "ModelError",
    "Parameters",
    "RegionResult",
    "RegionStatus",
    "Result",
    "Status",
    "build_model",
    "load",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name == "build_model":  # imported on use, so that `--help` does not wait for Pyomo
        from formulation.model import build_model

        return build_model
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
