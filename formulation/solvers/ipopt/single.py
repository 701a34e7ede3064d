"""Solve one scenario with the thorough search, and explain its result in full."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from immutabledict import immutabledict

from formulation.building.loading import Extension, names_of
from formulation.building.models import build_models, unextended, warnings_of
from formulation.building.quantities import quantities_of
from formulation.components.game import game_in
from formulation.components.places import is_added
from formulation.components.strict import ParameterVar, copies_in, parameters_of, peek
from formulation.errors import ModelError
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, column
from formulation.nlp.multipliers import parameter_gradient
from formulation.nlp.points import FEASIBILITY_TOLERANCE
from formulation.results import Result, Status, as_local_optimum, failed_audit
from formulation.solvers.ipopt.candidate import Candidate
from formulation.solvers.ipopt.case_search import Findings
from formulation.solvers.ipopt.conflicts import explain
from formulation.solvers.ipopt.given import with_given_plan
from formulation.solvers.ipopt.kinks import with_one_sided_prices
from formulation.solvers.ipopt.open_ends import complete_searches
from formulation.solvers.ipopt.optimality import optimality_at
from formulation.solvers.ipopt.reasons import case_warnings
from formulation.solvers.ipopt.runners_up import best_cases, incumbent, local_optima
from formulation.solvers.ipopt.search import THOROUGH
from formulation.solvers.ipopt.translated import Translated, zeros_in
from formulation.solvers.winner import best_of

Hints: TypeAlias = Mapping[int, Mapping[str, float]]  # by region: each decision's value


def solve(parameters: Parameters, extensions: Sequence[Extension] = ()) -> Result:
    """The best plan of the extended model."""
    return solve_built(build_models(parameters, extensions), parameters, extensions)


def solve_built(
    models: Mapping[int, pyo.ConcreteModel],
    parameters: Parameters,
    extensions: Sequence[Extension],
    starts: Hints | None = None,
    has_baseline: bool = True,
) -> Result:
    """The same, for models that are built already. IPOPT also solves from any `starts`.

    The baseline is the profit without the extensions.
    """
    translated = _translated(models, parameters)
    result = _solve(translated, starts or {})
    result = replace(
        result, model=parameters.declared.model or None, extensions=names_of(extensions)
    )
    has_baseline &= bool(result.extensions) and result.profit is not None
    if not (has_baseline and _is_comparable(translated, result)):
        return result
    baseline = _baseline(*unextended(parameters, extensions))
    gain = None if baseline is None or result.profit is None else result.profit - baseline
    return replace(result, baseline_profit=baseline, gain=gain)


def solve_models(models: Mapping[int, pyo.ConcreteModel], parameters: Parameters) -> Result:
    """Solve one model for each region, edited or not. The best objective wins."""
    return _solve(_translated(models, parameters), {})


@np.errstate(all="ignore")
def profit_gradient(result: Result, extensions: Sequence[Extension] = ()) -> dict[str, float]:
    """The derivative of the optimal profit by each given value, or NaN where there is none.

    It holds within the winning case. For a model with no profit, it is that of the objective.
    """
    parameters = result.parameters
    unknown = dict.fromkeys(parameters, np.nan)
    models = build_models(parameters, extensions)
    if game_in(next(iter(models.values()))) is not None:
        return unknown
    translated = Translated(models, parameters, (), by_parameters=True)
    if not result.objective or (translated.outline.goal and not translated.maximises_goal):
        return unknown
    winner = _winner(translated, result)
    point = winner.point(_x(translated, result.values))
    if not point.computable[0]:
        return unknown
    program, y = translated.programs[winner.case].rescalable, winner.multipliers(point)
    sense = int(translated.cases[winner.case].goal.sense)
    gradient = 0.0 + sense * parameter_gradient(program, point, y)[: len(parameters)]
    known = dict(zip(parameters, gradient.tolist(), strict=True))
    return known | dict.fromkeys(translated.read_as_numbers, np.nan)


def winner_of(result: Result, extensions: Sequence[Extension]) -> Candidate:
    """The case that has the plan of an optimal result, in a new translation of its model."""
    models = build_models(result.parameters, extensions)
    return _winner(_translated(models, result.parameters), result)


def _baseline(parameters: Parameters, model: Sequence[Extension]) -> float | None:
    try:
        return solve(parameters, model).profit
    except ModelError:  # a user's model may be complete only with its extensions
        return None


def _translated(models: Mapping[int, pyo.ConcreteModel], parameters: Parameters) -> Translated:
    return Translated(models, parameters, zeros_in(parameters, _p(parameters)))


@np.errstate(all="ignore")  # the model may overflow, which is tested for
def _solve(translated: Translated, starts: Hints) -> Result:
    p = _p(translated.parameters)
    hints = {
        case: _x(translated, values)[0]
        for region, values in starts.items()
        for case in translated.regions[region]
    }
    # Of many candidates, IPOPT confirms only the best plan, and not that of each.
    effort = replace(THOROUGH, every_region=translated.search.is_small)
    *_, (_, translated, found, error) = complete_searches(translated, p, effort, hints)
    result = _best_region(translated, found)
    warnings = [text for m in translated.models.values() for text in warnings_of(m)]
    if result.status is Status.INFEASIBLE:
        result = with_given_plan(result, translated) or explain(result, translated, p)
    elif result.status is Status.FAILED:
        result = replace(result, incumbent=incumbent(translated, found))
    elif result.status is Status.OPTIMAL:
        winner = _winner(translated, result)
        approached = found.verdicts.approached[winner.case, winner.combination, 0]
        warnings += case_warnings(translated.discrete, winner.combination, approached)
        cases = best_cases(winner, found) if translated.has_cases else ()
        result = replace(result, cases=cases, local_optima=local_optima(winner, found))
        result = replace(result, numerical_error=None if np.isnan(error[0]) else error.item())
        result = _audited(result, winner)
        if result.status is Status.OPTIMAL:
            x = _x(translated, result.values)
            result = replace(result, optimality=optimality_at(winner, x))
            result = with_one_sided_prices(result, winner, x)
            result = replace(
                result, copies=_copies(result, winner.translated.cases[winner.case].model)
            )
    return replace(
        result,
        descriptions=_descriptions(translated),
        warnings=tuple(dict.fromkeys((*result.warnings, *warnings))),
    )


def _audited(result: Result, winner: Candidate) -> Result:
    """The result with the error that its audit finds, or else as one that has failed."""
    assert result.objective is not None
    error, fault = winner.audit(_x(winner.translated, result.values), result.objective.value)
    if not fault:
        return replace(result, audit_error=error)
    return Result(
        status=Status.FAILED,
        message=failed_audit(fault),
        incumbent=as_local_optimum(result),
        solver=result.solver,
        regions=result.regions,
        parameters=result.parameters,
        warnings=result.parameters.warnings,
    )


def _best_region(translated: Translated, found: Findings) -> Result:
    """The result in which each region has its best case."""
    regions, scores = [], {}
    for region, cases in translated.regions.items():
        case, combination, verdict = found.best(cases)
        candidate = Candidate(translated, case.item(), combination.item())
        regions.append(candidate.region_result(verdict))
        scores[region] = -verdict.f.item()
    return best_of(regions, scores, "ipopt", translated.parameters)


def _winner(translated: Translated, result: Result) -> Candidate:
    return Candidate.of_plan(translated, result.region, result.case, result.values)


def _copies(result: Result, m: pyo.ConcreteModel) -> tuple[immutabledict[str, Any], ...]:
    """A row for each copy: its name, what its row has given it, its decisions and its figures."""
    known = {**result.values, **result.quantities}
    rows = []
    for copy in copies_in(m):
        given = (v for v in parameters_of(copy) if v.symbol in copy._formulation_row)
        own = {v.symbol: peek(v) for v in given if v.is_variable_type() and v.fixed}
        prefix = f"{copy.name}."
        own |= {k.removeprefix(prefix): x for k, x in known.items() if k.startswith(prefix)}
        rows.append(immutabledict({"copy": copy.name, **own}))
    return tuple(rows)


def _descriptions(translated: Translated) -> immutabledict[str, str]:
    named = (pair for m in translated.models.values() for pair in quantities_of(m).items())
    goal = translated.cases[0].goal
    figures = [(name, goal.model().component(name)) for name in translated.outline.figures]
    parts = {name: part for name, part in (*named, *figures, (goal.name, goal)) if is_added(part)}
    parts |= translated.decisions
    return immutabledict({name: str(v.parent_component().doc or "") for name, v in parts.items()})


@np.errstate(all="ignore")
def _is_comparable(translated: Translated, result: Result) -> bool:
    """Whether the unextended model is the same problem: on the demand curve, for one."""
    if not translated.parameters.obeys_rules:
        return False
    winner = _winner(translated, result)
    program = translated.programs[winner.case]
    is_given = [isinstance(v, ParameterVar) for v in translated.variables.values()]
    others = column(
        [
            *(v.symbol for v, given in zip(program.variables, is_given, strict=True) if not given),
            program.p[len(translated.parameters) :, 0],
        ]
    )
    ties = [
        row.sense == "==" and not row.is_border and not ca.depends_on(row.g, others)
        for row in program.rows
    ]
    given = winner.point(_x(translated, translated.parameters))
    on_them = (np.abs(given.g[0, ties]) <= FEASIBILITY_TOLERANCE).all()
    return translated.maximises_goal and bool(on_them)


def _p(parameters: Parameters) -> Array:
    return np.array([list(parameters.values())])


def _x(translated: Translated, values: Mapping[str, float]) -> Array:
    return np.array([[values.get(name, 1.0) for name in translated.variables]])
