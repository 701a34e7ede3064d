"""The paper's model as the rest of the package sees it. model.py and regions.py have its equations.

- outline.py has what it says of itself to the search, the proof and the reports.
- additions.py has what extensions can add to its cycle: limits on rates, a backlog and rework.
- any_region.py joins its regions into one NLP, for copies.
- by_hand.py serves the extensions that restate a quantity in place of a rate.
"""

import pyomo.environ as pyo

from formulation import model
from formulation.components.outline import set_outline
from formulation.models.plant import by_hand
from formulation.models.plant.additions import (
    add_limits,
    allow_long_credit,
    complete,
    unpaid_changes,
)
from formulation.models.plant.any_region import add_region_number, any_region
from formulation.models.plant.outline import OUTLINE
from formulation.regions import REGIONS
from formulation.stocks import cycle_of

__all__ = ["REGIONS", "finish", "formulate"]


def formulate(m: pyo.ConcreteModel, region: int | None) -> None:
    """State the model of one region, or with None of all together, before any extension."""
    set_outline(m, OUTLINE)
    model.formulate(m, any_region() if region is None else REGIONS[region])
    if region is None:
        add_region_number(m)
    add_limits(m)
    by_hand.note_formulas(m)
    c = cycle_of(m)
    c._completions.append(complete)
    c._is_asked_for = False


def finish(m: pyo.ConcreteModel, lifted: frozenset[str]) -> list[str]:
    """Follow up the extensions, which have switched off the rules `lifted`. Return any warnings."""
    if "credit_periods" in lifted:
        allow_long_credit(m)
    return [*by_hand.follow(m), *unpaid_changes(m)]
