"""The production-inventory model of Lu et al. (2024), as seven Pyomo NLPs solved by IPOPT.

The mathematics is in model.py and regions.py.
"""

from typing import TYPE_CHECKING, Any

from formulation.api import load, solve
from formulation.errors import InputError, ModelError
from formulation.extending.extension import parameter
from formulation.extending.freeing import free
from formulation.inputs import Parameters
from formulation.results import Conflict, RegionResult, RegionStatus, Result, Status

if TYPE_CHECKING:
    from formulation.building import build_model

__all__ = [
    "Conflict",
    "InputError",
    "ModelError",
    "Parameters",
    "RegionResult",
    "RegionStatus",
    "Result",
    "Status",
    "build_model",
    "free",
    "load",
    "parameter",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name == "build_model":  # imported on use, so that `--help` does not wait for Pyomo
        from formulation.building import build_model

        return build_model
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
