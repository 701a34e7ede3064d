"""Solve the Pyomo model of each region with IPOPT."""

import logging
from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo

from formulation.building import build_model
from formulation.extending.extension import Extension
from formulation.frozen import FrozenMapping
from formulation.inputs import Parameters
from formulation.nlp.optimality import FEASIBILITY_TOLERANCE
from formulation.nlp.program import Point
from formulation.nlp.translation import Translation, translate
from formulation.regions import REGIONS
from formulation.results import FIGURES, OVERFLOW, RegionResult, RegionStatus, Result, best_of
from formulation.solvers.ipopt.plan import read_plan
from formulation.solvers.ipopt.search import Finding, search_region

log = logging.getLogger(__name__)


def solve(parameters: Parameters, extensions: Sequence[Extension] = ()) -> Result:
    models = {region: build_model(parameters, region, extensions=extensions) for region in REGIONS}
    return solve_models(models, parameters)


@np.errstate(all="ignore")  # the search goes where the model overflows, and tests for it
def solve_models(models: Mapping[int, pyo.ConcreteModel], parameters: Parameters) -> Result:
    """Solve one model for each region, edited or not. The best objective wins."""
    solved = {region: _solve_region(region, m) for region, m in models.items()}
    scores = {region: score for region, (_, score) in solved.items()}
    return best_of([result for result, _ in solved.values()], scores, "ipopt", parameters)


def _solve_region(region: int, m: pyo.ConcreteModel) -> tuple[RegionResult, float]:
    log.debug("==== Region %d ====", region)
    if m.T.fixed:  # the search moves along T, so it must be a variable
        m.T.bounds = (m.T.value, m.T.value)
        m.T.unfix()
    translation = translate(m)
    if translation.contradictions:
        names = ", ".join(translation.contradictions)
        finding = Finding(RegionStatus.EMPTY, message=f"no plan can satisfy {names}")
    else:
        column = pyo.ComponentMap((v, j) for j, v in enumerate(translation.variables))
        finding = search_region(
            translation.program, translation.start, column.get(m.t1), column[m.T]
        )

    bounds = m.region.component_data_objects(pyo.Constraint, active=True)
    result = RegionResult(
        region=region,
        bounds=FrozenMapping({bound.name: " ".join(str(bound.expr).split()) for bound in bounds}),
        iterations=finding.iterations,
        **_outcome(m, translation, finding),
    )
    return result, -np.inf if finding.point is None else -float(finding.point.f)


def _outcome(m: pyo.ConcreteModel, translation: Translation, finding: Finding) -> dict[str, Any]:
    outcome = {"status": finding.status, "message": finding.message}
    if finding.point is None:
        return outcome
    translation.load(finding.point.x)
    if finding.status is RegionStatus.NO_FINITE_OPTIMUM:
        return outcome | translation.values({"profit_limit": m.profit})
    plan = read_plan(m, translation)
    if not all(isfinite(plan[name]) for name in FIGURES):
        return {"status": RegionStatus.FAILED, "message": OVERFLOW}
    return outcome | plan | {"binding": _binding(translation, finding.point)}


def _binding(translation: Translation, point: Point) -> tuple[str, ...]:
    tight = ~point.is_equality & (point.scaled_g >= -FEASIBILITY_TOLERANCE)
    return tuple(dict.fromkeys(translation.row_names[i] for i in np.flatnonzero(tight)))
