"""Describe the columns that a sweep of one model can have, for its tables and pictures."""

from typing import Any

from formulation.inputs import Parameters
from formulation.results import FIGURES, OBJECTIVE
from formulation.symbols import spelt

# The closed form builds no model to ask.
_OF_CLOSED_FORM = {
    "emissions": "E",
    "profit": r"\mathit{TP}",
    "lot_size": "Q",
    "peak_stock": r"I_{\max}",
}


def legend_of(parameters: Parameters, m: Any) -> dict[str, Any]:
    """Return `symbols`, `docs`, the names of the `quantities`, the `absent` columns and the `aim`.

    `m` is one of the Pyomo models, or None for the closed form. The aim is the name and the sense
    of the objective.
    """
    if m is None:
        symbols = {name: spelt(name) for name in (*parameters, *FIGURES) if spelt(name)}
        return {
            "symbols": symbols | _OF_CLOSED_FORM,
            "docs": {p.symbol: f"{p.words} [{p.unit}]" for p in parameters.table},
            "quantities": list(_OF_CLOSED_FORM.keys() - FIGURES),
            "absent": [],
            "aim": ["profit", "maximize"],
        }
    # Imported on use, as they load Pyomo.
    from formulation.building.quantities import named_parts, quantities_of
    from formulation.components.algebraic import objective_of
    from formulation.components.outline import aim_of, outline_of
    from formulation.exports.notation import symbols_of

    outline, symbols, parts = outline_of(m), symbols_of(m), named_parts(m)
    objective = objective_of(m, either_or=True)
    docs = {name: str(part.parent_component().doc or "") for name, part in parts.items()}
    return {
        "symbols": symbols
        | {f"optimal_{s}": f"{{{symbols[s]}}}^{{*}}" for s in parameters if s in symbols},
        "docs": docs | {OBJECTIVE: str(objective.parent_component().doc or "")},
        "quantities": [name for name in quantities_of(m) if name not in FIGURES],
        "absent": [
            *["region"] * (not outline.bounds),
            *(name for name in FIGURES if name not in (*outline.figures, *parameters)),
        ],
        "aim": list(aim_of(objective)),
    }
