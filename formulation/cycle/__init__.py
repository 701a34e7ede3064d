"""Any shape of cycle: an extension states the rates, and the stock curves follow.

docs/cycles.md has the equations. A model that asks for none of this keeps the paper's formulas.

- block.py has what `cycle_of` returns: the rates, and each quantity as an integral.
- curves.py states the differential equations, and has calculus/ solve them.
- limits.py has the constraints that keep every stock and rate at or above zero.
- restating.py puts the results into the model, in place of the paper's formulas.
- checks.py refuses rates that cannot be solved, or that would have no effect.
"""

from collections.abc import Callable

import pyomo.environ as pyo

from formulation.components.marks import marks_of
from formulation.cycle.block import NAME, Cycle, stated_cycle
from formulation.cycle.restating import restate
from formulation.errors import ModelError

__all__ = ["Cycle", "after_rates", "cycle_of", "distrust_constraints", "relied_on", "stated_cycle"]


def cycle_of(m: pyo.ConcreteModel) -> Cycle:
    """Return the model's cycle, whose rates an extension can set, add to or scale.

    With `c = cycle_of(m)`, the line `c.decay.expr = 1 / (2.5 - c.t)` makes decay grow with time.
    """
    if not (isinstance(m, pyo.ConcreteModel) and marks_of(m).parts):
        raise ModelError("cycle_of takes the model that `extend` is given: c = cycle_of(m).")
    if (cycle := stated_cycle(m)) is None:
        m.add_component(NAME, cycle := Cycle())
        cycle.declare(on_change=restate)
    return cycle


def after_rates(m: pyo.ConcreteModel, step: Callable[[Cycle], object]) -> None:
    """Have `step(c)` called after the last extension, if any extension has asked for the cycle.

    It can then change whichever rate is in force, whatever the order of the extensions.
    """
    marks_of(m).last_steps.append(step)


def relied_on(m: pyo.ConcreteModel) -> set[str]:
    """Return the names of the added constraints without which the curves would be wrong.

    With `T <= 0.5`, for one, the curves leave out what a rate does after 0.5.
    """
    return set() if (cycle := stated_cycle(m)) is None else cycle._relied_on


def distrust_constraints(m: pyo.ConcreteModel) -> None:
    """Restate the curves so that they also hold for plans that break an added constraint."""
    if relied_on(m) and (cycle := stated_cycle(m)) is not None:
        cycle._trusts_constraints = False
        restate(m, only=None if marks_of(m).has_rates else ())
