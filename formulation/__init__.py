"""The production-inventory model of Lu et al. (2024), as Pyomo NLPs solved by IPOPT.

The mathematics is in four files: parameters.py, model.py, regions.py and decay.py. Each folder is
one stage of a run, and docs/code.md shows how they fit together.
This file gathers the public names.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formulation import plots, studies
    from formulation.api import load, solve
    from formulation.building.chance import outcomes
    from formulation.building.copies import Copies
    from formulation.building.fixing import fix
    from formulation.building.freeing import free
    from formulation.building.loading import parameters_from
    from formulation.building.models import build_model
    from formulation.certificates import Certificate, certify
    from formulation.components.game import Game
    from formulation.components.piecewise import maximum, minimum
    from formulation.components.strict import Terms
    from formulation.decay import F1, F2
    from formulation.errors import InputError, ModelError
    from formulation.exports import export
    from formulation.files.tables import write_table
    from formulation.inputs import Parameters
    from formulation.inputs.declarations import paper_parameters, parameter
    from formulation.results import (
        Conflict,
        LocalOptimum,
        Optimality,
        RegionResult,
        RegionStatus,
        Result,
        Status,
    )
    from formulation.stocks import Rate, Stock, after_rates, cycle_of
    from formulation.sweeps import grid, sample, sweep
    from formulation.symbols import symbol

__all__ = [
    "F1",
    "F2",
    "Certificate",
    "Conflict",
    "Copies",
    "Game",
    "InputError",
    "LocalOptimum",
    "ModelError",
    "Optimality",
    "Parameters",
    "Rate",
    "RegionResult",
    "RegionStatus",
    "Result",
    "Status",
    "Stock",
    "Terms",
    "after_rates",
    "build_model",
    "certify",
    "cycle_of",
    "export",
    "fix",
    "free",
    "grid",
    "load",
    "maximum",
    "minimum",
    "outcomes",
    "paper_parameters",
    "parameter",
    "parameters_from",
    "plots",
    "sample",
    "solve",
    "studies",
    "sweep",
    "symbol",
    "write_table",
]

# Each name is imported on use. So `--help` does not wait for Pyomo, pandas or matplotlib, and a
# command is ready for Ctrl-C from its first moment.
_HOMES = {
    "api": ("load", "solve"),
    "building.chance": ("outcomes",),
    "building.copies": ("Copies",),
    "building.fixing": ("fix",),
    "building.freeing": ("free",),
    "building.loading": ("parameters_from",),
    "building.models": ("build_model",),
    "certificates": ("Certificate", "certify"),
    "components.game": ("Game",),
    "components.piecewise": ("maximum", "minimum"),
    "components.strict": ("Terms",),
    "decay": ("F1", "F2"),
    "errors": ("InputError", "ModelError"),
    "exports": ("export",),
    "files.tables": ("write_table",),
    "inputs": ("Parameters",),
    "inputs.declarations": ("paper_parameters", "parameter"),
    "results": (
        "Conflict",
        "LocalOptimum",
        "Optimality",
        "RegionResult",
        "RegionStatus",
        "Result",
        "Status",
    ),
    "stocks": ("Rate", "Stock", "after_rates", "cycle_of"),
    "sweeps": ("grid", "sample", "sweep"),
    "symbols": ("symbol",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
