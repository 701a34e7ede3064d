"""Checks a plan's objective, constraints and stocks against their simulated values."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from formulation.audit.integrator import IntegrationError
from formulation.audit.simulation import Simulation
from formulation.cases import Case
from formulation.nlp.compiled import column
from formulation.nlp.residuals import Residuals
from formulation.stocks.parts import Range, title_of
from formulation.stocks.transformation import is_generated

# Each is a share of the terms concerned. The search meets 1e-8, and CVODES about 1e-9.
OF_OBJECTIVE, OF_CONSTRAINTS = 1e-7, 1e-6


class Audit(NamedTuple):
    """`error` is how far the objective is from the one claimed, or None if there is no stock."""

    error: float | None
    fault: str = ""  # why the plan fails, if it does


@np.errstate(all="ignore")
def audit(case: Case, value_of: Callable[[Any], float], claimed: float) -> Audit:
    """Audit the plan that has these values in this case, and is said to reach `claimed`."""
    simulation = Simulation(case.model, value_of, case.resolved)
    if not simulation.cycles:
        return Audit(None)
    try:
        reached = simulation.value(case.objective)
        size = max(abs(claimed), _leverage(simulation, simulation.symbolic(case.objective)))
        error = abs(reached - claimed) / (size or 1)
        faults = [*_broken(simulation, case), *_negative(simulation), *_out_of_range(simulation)]
    except IntegrationError as stretch:
        return Audit(None, f"its stocks cannot be integrated {stretch}")
    if not error <= OF_OBJECTIVE:
        faults.insert(0, f"its objective is {reached:.9g}, and not {claimed:.9g}")
    return Audit(error, ", and ".join(dict.fromkeys(faults)))


def _broken(simulation: Simulation, case: Case) -> Iterator[str]:
    """A constraint holds against its own terms, or against those of the quantities in it."""
    residuals = Residuals(simulation)
    for relation in case.constraints:
        if relation.is_condition or relation.owner is None or not is_generated(relation.owner):
            left, right = map(simulation.symbolic, relation.sides)
            excess = float(ca.evalf(simulation.numeric(left - right)))
            excess = abs(excess) if relation.sense == "==" else excess
            if excess <= 0 or excess <= OF_CONSTRAINTS * _leverage(simulation, left - right):
                continue
            simulation.count_turnover()
            size = _leverage(simulation, left - right)
            residual = simulation.numeric(residuals(*relation.sides, relation.owner))
            share = np.fmin(float(ca.evalf(residual)), np.divide(excess, size))
            if not share <= OF_CONSTRAINTS:
                yield f"it breaks {relation.name} by {excess:.3g}"


def _negative(simulation: Simulation) -> Iterator[str]:
    for c in simulation.cycles:
        levels = {each: simulation.levels(each) for each in c.equations() if each.is_non_negative}
        for equation, own in levels.items():
            size = -own.min() / OF_CONSTRAINTS  # against which the lowest level would be no fault
            if size > own.max() and size > 0 and size > simulation.turnover(equation):
                yield f"{title_of(equation.stock)} falls to {own.min():.3g}"


def _out_of_range(simulation: Simulation) -> Iterator[str]:
    """Check what must hold at all times, wherever that has taken a constraint on the plan."""
    for c in simulation.cycles:
        for constraint in c.parent_block().component_objects(pyo.Constraint, active=True):
            ranges: list[Range] = getattr(constraint, "_ranges", []) if len(constraint) else []
            for low, formula, high, start, end in ranges:
                for below, above in ((low, formula), (formula, high)):
                    if below is not None and above is not None:
                        excess = simulation.excess(c, below, above, start, end)
                        if excess > OF_CONSTRAINTS:
                            yield f"it breaks {constraint.name} at some time"


def _leverage(simulation: Simulation, value: ca.SX) -> float:
    """Return how far a value would move if each quantity in it were off by its own size."""
    if not simulation.sizes:
        return 0.0
    symbols, sizes = zip(*simulation.sizes.items(), strict=True)
    slopes = ca.evalf(simulation.numeric(ca.jacobian(value, column(symbols)))).full().ravel()
    return float(np.nan_to_num(np.abs(slopes) * sizes, posinf=0).sum())
