"""Solve one scenario with the thorough search, and explain its result in full."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from immutabledict import immutabledict

from formulation.building.loading import Extension
from formulation.building.models import build_models, warnings_of
from formulation.components.strict import ParameterVar
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, column
from formulation.nlp.multipliers import parameter_gradient
from formulation.nlp.points import FEASIBILITY_TOLERANCE
from formulation.nlp.scaling import at_own_scale
from formulation.parameters import TABLE
from formulation.results import LocalOptimum, Plan, Result, Status
from formulation.solvers.ipopt.conflicts import explain
from formulation.solvers.ipopt.optima import Optima, across_borders
from formulation.solvers.ipopt.plan import local_optimum, region_multipliers, region_result
from formulation.solvers.ipopt.search import SINGLE_RUN, search
from formulation.solvers.ipopt.starts import Starts
from formulation.solvers.ipopt.translated import Translated, zeros_in
from formulation.solvers.winner import best_of

Hints: TypeAlias = Mapping[int, Mapping[str, float]]  # by region: t1, T and further decisions

_MAX_LISTED = 5  # local optima


def solve(
    parameters: Parameters, extensions: Sequence[Extension] = (), starts: Hints | None = None
) -> Result:
    """The best plan of the extended model. IPOPT also solves from any `starts`."""
    translated = _translated(build_models(parameters, extensions), parameters)
    result = _solve(translated, parameters, starts or {})
    result = replace(result, extensions=tuple(extension.name for extension in extensions))
    if extensions and result.profit is not None and _is_comparable(translated, parameters):
        baseline = solve(Parameters({p.symbol: parameters[p.symbol] for p in TABLE})).profit
        if baseline is not None:
            result = replace(result, baseline_profit=baseline, gain=result.profit - baseline)
    return result


def solve_models(models: Mapping[int, pyo.ConcreteModel], parameters: Parameters) -> Result:
    """Solve one model for each region, edited or not. The best objective wins."""
    return _solve(_translated(models, parameters), parameters, {})


@np.errstate(all="ignore")
def profit_gradient(result: Result, extensions: Sequence[Extension] = ()) -> dict[str, float]:
    """The derivative of the optimal profit by each given value, or NaN where there is none."""
    parameters, region = result.parameters, result.region
    unknown = dict.fromkeys(parameters, np.nan)
    translated = Translated(build_models(parameters, extensions), parameters, zeros=())
    if region is None or not translated.maximises_profit:
        return unknown
    program = translated.programs[region]
    point = at_own_scale(program, _x(translated, _decided(result)), _p(parameters))
    if not point.computable[0]:
        return unknown
    y = region_multipliers(translated, region, point)
    gradient = 0.0 - parameter_gradient(program.rescalable, point, y)[: len(parameters)]
    known = dict(zip(parameters, gradient.tolist(), strict=True))
    return known | dict.fromkeys(translated.baked, np.nan)


def _translated(models: Mapping[int, pyo.ConcreteModel], parameters: Parameters) -> Translated:
    return Translated(models, parameters, zeros_in(parameters, _p(parameters)))


@np.errstate(all="ignore")  # the model may overflow, which is tested for
def _solve(translated: Translated, parameters: Parameters, starts: Hints) -> Result:
    p, numbers = _p(parameters), list(translated.programs)
    hints = {
        numbers.index(region): Starts(np.zeros(1, dtype=np.intp), _x(translated, values))
        for region, values in starts.items()
    }
    outcome = search(translated.sampler, p, SINGLE_RUN, hints)
    by_region = dict(zip(numbers, outcome.verdicts, strict=True))
    regions = [region_result(translated, r, verdict, p) for r, verdict in by_region.items()]
    scores = {region: -float(verdict.f[0]) for region, verdict in by_region.items()}
    docs = {
        name: translated.variables[name].parent_component().doc for name in translated.decisions
    }
    descriptions = immutabledict({name: str(doc or "") for name, doc in docs.items()})
    result = best_of(regions, scores, "ipopt", parameters)
    warnings = (text for m in translated.models.values() for text in warnings_of(m))
    result = replace(
        result,
        descriptions=descriptions,
        warnings=tuple(dict.fromkeys((*result.warnings, *warnings))),
    )
    if result.status is Status.INFEASIBLE:
        return explain(result, translated, p)
    if result.status is Status.FAILED:
        return replace(result, incumbent=next(_listed(translated, outcome.optima, p), None))
    if result.status is Status.OPTIMAL:
        optima = across_borders(translated.sampler, outcome.optima, p).best(_MAX_LISTED)
        if len(optima.f) > 1:
            return replace(result, local_optima=tuple(_listed(translated, optima, p)))
    return result


def _listed(translated: Translated, optima: Optima, p: Array) -> Iterator[LocalOptimum]:
    numbers = list(translated.programs)
    for x, regions in zip(optima.x, optima.regions, strict=True):
        yield local_optimum(translated, numbers[regions.argmax()], x[None], p)


@np.errstate(all="ignore")
def _is_comparable(translated: Translated, parameters: Parameters) -> bool:
    """Whether the unextended plant is the same plant: on the demand curve, for one."""
    program = next(iter(translated.programs.values()))
    is_given = [isinstance(v, ParameterVar) for v in translated.variables.values()]
    others = column(
        v.symbol for v, given in zip(program.variables, is_given, strict=True) if not given
    )
    ties = [row.sense == "==" and not ca.depends_on(row.g, others) for row in program.rows]
    given = at_own_scale(program, _x(translated, parameters), _p(parameters))
    on_them = (np.abs(given.g[0, ties]) <= FEASIBILITY_TOLERANCE).all()
    return translated.maximises_profit and bool(on_them)


def _decided(plan: Plan) -> dict[str, float]:
    return {"t1": plan.t1 or np.nan, "T": plan.T or np.nan, **plan.decisions}


def _p(parameters: Parameters) -> Array:
    return np.array([list(parameters.values())])


def _x(translated: Translated, values: Mapping[str, float]) -> Array:
    return np.array([[values.get(name, 1.0) for name in translated.variables]])
