"""Runs the proof for a result, and states its outcome as a `Certificate`.

If the search finds a better point, IPOPT starts from it, and the proof begins again for the plan
that IPOPT reaches.
"""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import pyomo.environ as pyo

from formulation.building.loading import Extension
from formulation.building.models import build_models, unextended
from formulation.calculus.node import Integration
from formulation.cases import Case, DiscreteVariables, cases_of
from formulation.cases.settling import Settled, settled
from formulation.cases.tying import tie_to_integer
from formulation.certificates.box import Box, Evaluated, Interval, box_around
from formulation.certificates.certificate import Certificate
from formulation.certificates.samples import Point
from formulation.certificates.search import Claim, Search
from formulation.certificates.sizes import size, usable, value
from formulation.components.algebraic import BLOCKS, objective_of
from formulation.components.depth import within_recursion_limit
from formulation.components.outline import aim_of, outline_of
from formulation.components.strict import label, peek
from formulation.components.trees import is_decided, nodes_in
from formulation.errors import InputError, ModelError
from formulation.results import CaseResult, Plan, RegionResult, Result, Status, as_local_optimum
from formulation.solvers import ipopt

# The gap is relative to the plan's score, but to no less than this share of the objective's terms,
# added up without their signs. Otherwise no plan that breaks even could be proved.
_NEAR_ZERO = 0.01
_NOISE = 1e-6  # the share of those terms by which SCIP's tolerances can change a score
# An integer time with no upper bound is searched to this multiple of the plan's scale.
_INTEGER_REACH = 16
_NUMERICAL = (
    "Not proved: the rates vary in such a way that the stock has no closed form, and SCIP cannot"
    " bound a numerical integral. No bound was reached."
)


def prove(
    result: Result, extensions: Sequence[Extension], gap: float, time_limit: float
) -> tuple[Result, Certificate]:
    """Return the result, or a better one, and its certificate. `certify` checks the arguments."""
    deadline = time.monotonic() + time_limit
    models = build_models(result.parameters, extensions)
    m = models[result.region or next(iter(models))]
    name, sense = aim_of(objective_of(m, either_or=True))
    blank = Certificate(objective=name, sense=sense, message="")
    try:
        with within_recursion_limit(models.values()):
            return _proved(result, blank, models, extensions, gap, deadline)
    except (
        ModelError
    ) as error:  # the cases can be too many, as the solver does not split at breakpoints
        return result, replace(blank, message=f"Not proved: {error}")


def _proved(
    result: Result,
    blank: Certificate,
    models: Mapping[int, pyo.ConcreteModel],
    extensions: Sequence[Extension],
    gap: float,
    deadline: float,
) -> tuple[Result, Certificate]:
    """Return the result, or a better one, and the certificate `blank` as completed for it."""
    outline = outline_of(next(iter(models.values())))
    for m in models.values():
        for name in outline.times:
            tie_to_integer(m.component(name))
    reach = (
        _INTEGER_REACH * result.values[outline.scale] if outline.scale in result.values else None
    )
    smooth, discrete, _ = cases_of(models, at_breakpoints=True, reach=reach)
    cases = [part for case in smooth for part in settled(case, discrete)]
    if any(_is_numerical(part.case) for part in cases):
        return result, replace(blank, message=_NUMERICAL)

    while result.status in (Status.OPTIMAL, Status.INFEASIBLE):
        point = (
            _point(result, discrete)
            if result.values
            else _guess(result, cases, discrete, extensions)
        )
        own = _own_case(result, cases, point)
        claim = _claim(result, own, discrete, point, gap)
        evaluated = [Evaluated(case, point) for case in cases]
        box = box_around([Evaluated(own, point), *evaluated], point, discrete)
        search = Search(evaluated, box, claim)
        for rival in search.rivals(_plans(result, discrete), deadline):
            starts = {rival.region: box.centre | rival.decisions}
            found = ipopt.solve(result.parameters, extensions, starts=starts)
            if found.status is Status.NO_FINITE_OPTIMUM or (
                found.status is Status.OPTIMAL
                and _score(found, cases, discrete) > claim.score + claim.noise
            ):
                result, blank = found, replace(blank, improved=True)
                break  # and start again, in a box around the new plan
        else:
            blank = replace(blank, variable_bounds=_bounds(box, discrete))
            certificate = _concluded(blank, claim, search, result, _caveat(outline.times))
            if search.best.score > claim.score + claim.allowance:
                result = _withdrawn(result, blank, search.best)
            return result, certificate
    news = "The proof found better plans, and they have no finite optimum. " * blank.improved
    return result, replace(blank, message=f"{news}Not proved: there is no plan to certify.")


def _is_numerical(case: Case) -> bool:
    """Return whether the case has an integral that depends on the plan and has no closed form."""
    sides = (side for relation in case.constraints for side in relation.sides)
    parts = nodes_in(case.objective, *sides)
    return any(isinstance(node, Integration) and is_decided(node) for node in parts)


def _own_case(result: Result, cases: Sequence[Settled], point: Mapping[str, float]) -> Settled:
    """Return the case in which the result's plan lies, or the first case if it has no plan.

    Disjuncts can overlap. Of the cases that hold the plan, the one that the result names is taken.
    """

    def misfit(part: Settled) -> tuple[int, int, int]:
        outside = sum(not low <= point[name] <= high for name, (low, high) in part.ranges.items())
        named = sum(f", {words}, " in f", {result.case}, " for words in part.case.words)
        return outside, len(Evaluated(part, point).broken()), -named

    own = [part for part in cases if result.values and part.case.region == (result.region or 0)]
    return min(own, key=misfit) if own else cases[0]


def _point(plan: Plan, discrete: DiscreteVariables) -> dict[str, float]:
    """Return the plan's values, by name, with those of the integers that are tied to them."""
    return {**discrete.row(0), **_tied(plan.values, discrete), **plan.values}


def _guess(
    result: Result,
    cases: Sequence[Settled],
    discrete: DiscreteVariables,
    extensions: Sequence[Extension],
) -> dict[str, float]:
    """Return a point for a result with no plan. The integers take their first values.

    The times are those of the model without its extensions or, failing that, its initial values.
    """
    m, known = cases[0].case.model, {}
    if result.extensions:
        with suppress(ModelError):
            known = ipopt.solve(*unextended(result.parameters, extensions)).values
    times = {n: known.get(n) or peek(m.component(n)) or 1.0 for n in outline_of(m).times}
    return {**times, **discrete.row(0), **_tied(times, discrete)}


def _plans(result: Result, discrete: DiscreteVariables) -> list[Point]:
    """Return the plan and the best of each region and case. The search computes their scores."""
    plans: list[Result | RegionResult | CaseResult] = [result, *result.regions, *result.cases]
    return [
        Point(math.nan, plan.region or 0, _point(plan, discrete)) for plan in plans if plan.values
    ]


def _caveat(times: Sequence[str]) -> str:
    order = f" for {' <= '.join(times)}," * (len(times) > 1)
    return f"This holds within the variable bounds,{order} and subject to SCIP's tolerances."


def _tied(times: Mapping[str, float], discrete: DiscreteVariables) -> dict[str, float]:
    """Return the value of each integer that is tied to a time: the one nearest to that."""
    rows = [discrete.row(row) for row in range(len(discrete.values))] if discrete.ties else []
    return {
        name: min((abs(row[name] - times[tie.variable]), row[name]) for row in rows)[1]
        for name, tie in discrete.ties.items()
    }


def _bounds(box: Box, discrete: DiscreteVariables) -> dict[str, Interval]:
    """Return the box's bounds. A time that is tied to an integer has those of the number."""
    own = {name: bounds for name, bounds in box.bounds.items() if name not in discrete.ties}
    return own | {tie.variable: box.bounds[name] for name, tie in discrete.ties.items()}


def _withdrawn(result: Result, certificate: Certificate, better: Point) -> Result:
    """Return a failed result, to replace one that the feasible point `better` has shown wrong."""
    place = ", ".join(f"{name} = {number:.6g}" for name, number in better.decisions.items())
    reached = better.score if certificate.sense == "maximize" else -better.score
    message = (
        f"The search missed a better plan: {certificate.objective} reaches or tends to"
        f" {reached:,.7g} at {place}, and IPOPT found no optimum from there. If that is a limit,"
        " such as closing down, there is no finite optimum. Bounds on the decisions exclude it."
    )
    return Result(
        status=Status.FAILED,
        message=message,
        solver=result.solver,
        model=result.model,
        extensions=result.extensions,
        regions=result.regions,
        parameters=result.parameters,
        warnings=result.parameters.warnings,
        descriptions=result.descriptions,
        incumbent=as_local_optimum(result) if result.values else None,
    )


def _score(result: Result, cases: Sequence[Settled], discrete: DiscreteVariables) -> float:
    point = _point(result, discrete)
    at = Evaluated(_own_case(result, cases, point), point)
    return at.sign * value(at.objective)


def _claim(
    result: Result,
    own: Settled,
    discrete: DiscreteVariables,
    point: Mapping[str, float],
    gap: float,
) -> Claim:
    """Return what must be proved of the result. Raises `InputError` if it is another model's."""
    m, at = own.case.model, Evaluated(own, point)
    terms = usable(size(at.objective))
    if result.status is Status.INFEASIBLE:
        return Claim(-math.inf, gap * terms, terms, _NOISE * terms)

    score, decided = at.sign * value(at.objective), {*discrete.ties, *result.values}
    free = {label(v) for v in m.component_data_objects(pyo.Var, descend_into=BLOCKS) if not v.fixed}
    missing = {*at.decisions, *discrete.variables} - decided
    unlike = [*at.broken(), *sorted(missing | (result.decisions.keys() - free))]
    if tuple(point[name] for name in discrete.variables) not in discrete.values:
        unlike.append(f"the values of {', '.join(discrete.variables)}")
    name = aim_of(own.case.goal)[0]
    claimed = result.values.get(name) if name == outline_of(m).goal else None
    if result.model and result.objective:
        claimed = result.objective.value
    if claimed is not None and not math.isclose(
        value(at.objective), claimed, abs_tol=_NOISE * terms
    ):
        unlike.append(name)
    if unlike:
        raise InputError(
            f"The result is not a plan of this model: they differ in {', '.join(unlike)}."
            " Solve it with IPOPT, and give `certify` the same extensions."
        )
    unit = max(abs(score), _NEAR_ZERO * terms)
    return Claim(score, gap * unit, unit, _NOISE * terms)


def _concluded(
    blank: Certificate, claim: Claim, search: Search, result: Result, caveat: str
) -> Certificate:
    """Return the certificate `blank`, completed with the search's bound and a message."""
    bound, why = max(search.bound, claim.score), "the time limit was reached"
    if search.fault or search.border:
        why = search.fault or (
            f"the bound has to include the border of {search.border}, where it is higher, though"
            " no plan was found next to that border"
        )
    if search.beyond:
        bound, why = math.inf, "a better plan lies beyond the variable bounds"
    elif search.refuted:
        why = "there is a better plan, from which IPOPT reached no optimum"
    if claim.score == -math.inf:
        proved = bound == -math.inf
        text = f"Proved: no plan is feasible. {caveat}" if proved else f"Not proved: {why}."
        return replace(blank, proved=proved, message=text)

    known, maximised = math.isfinite(bound), blank.sense == "maximize"
    own, limit = (claim.score, bound) if maximised else (-claim.score, -bound)
    lower, upper = (own, limit if known else None)[:: 1 if maximised else -1]
    gap = (bound - claim.score) / claim.unit if known else None
    proved = bound <= claim.score + claim.allowance
    verdict = "Proved optimal."
    if approached := result.cases and result.cases[0].approached:
        verdict = (
            "Proved within the gap of the best value, which is only approached, at the border of"
            f" {approached}."
        )
    text = _news(blank) + (verdict if proved else f"Not proved: {why}.")
    if known:
        better = f"{blank.objective} {'above' if maximised else 'below'} {limit:,.9g}"
        if blank.objective == "profit" and result.is_cost_only:
            better = f"cost {'below' if maximised else 'above'} {-limit:,.9g}"
        text += f" No plan has {better}. The gap is {gap:.2g}"
        if claim.unit != abs(own):
            text += f" of {claim.unit:,.6g}, as the plan's own value is close to zero"
        text += f". {caveat}"
    else:
        text += " No bound was reached."
    return replace(
        blank,
        proved=proved,
        lower_bound=lower,
        upper_bound=upper,
        gap=gap,
        gap_scale=claim.unit,
        message=text,
    )


def _news(certificate: Certificate) -> str:
    return "The proof found a better plan, which IPOPT then polished. " * certificate.improved
