"""The production-inventory model of Lu et al. (2024), as seven Pyomo NLPs solved by IPOPT.

The mathematics is in model.py and regions.py.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from formulation.api import load, solve
from formulation.certificates import Certificate, certify
from formulation.errors import InputError, ModelError
from formulation.exports import export
from formulation.extending.extension import parameter
from formulation.extending.freeing import free
from formulation.inputs import Parameters
from formulation.results import Conflict, LocalOptimum, RegionResult, RegionStatus, Result, Status

if TYPE_CHECKING:
    from formulation import plots, studies
    from formulation.building import build_model
    from formulation.scenarios import grid, sample, sweep
    from formulation.tables import write_table

__all__ = [
    "Certificate",
    "Conflict",
    "InputError",
    "LocalOptimum",
    "ModelError",
    "Parameters",
    "RegionResult",
    "RegionStatus",
    "Result",
    "Status",
    "build_model",
    "certify",
    "export",
    "free",
    "grid",
    "load",
    "parameter",
    "plots",
    "sample",
    "solve",
    "studies",
    "sweep",
    "write_table",
]

# These are imported on use, so that `--help` does not wait for Pyomo, pandas or matplotlib.
_HOMES = {
    "build_model": "building",
    "grid": "scenarios",
    "sample": "scenarios",
    "sweep": "scenarios",
    "write_table": "tables",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
