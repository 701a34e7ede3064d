"""Runs the proof for a result, and states its outcome as a `Certificate`.

If the search finds a better point, IPOPT starts from it, and the proof begins again for the plan
that IPOPT reaches.
"""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyomo.environ as pyo

from formulation.api import solve
from formulation.building.loading import Extension
from formulation.building.models import build_models
from formulation.certificates.box import Evaluated, box_around
from formulation.certificates.certificate import Certificate
from formulation.certificates.samples import Point
from formulation.certificates.search import Claim, Search
from formulation.certificates.sizes import size, usable, value
from formulation.components.algebraic import objective_of
from formulation.errors import InputError
from formulation.parameters import TABLE
from formulation.results import RegionResult, Result, Status, as_local_optimum
from formulation.solvers import ipopt

Models = Mapping[int, pyo.ConcreteModel]

# The gap is relative to the plan's score, but to no less than this share of the objective's terms,
# added up without their signs. Otherwise no plan that breaks even could be proved.
_NEAR_ZERO = 0.01
_NOISE = 1e-6  # the share of those terms by which SCIP's tolerances can change a score
_CAVEAT = "This holds within the variable bounds, for t1 <= T, and subject to SCIP's tolerances."


def prove(
    result: Result, extensions: Sequence[Extension], gap: float, time_limit: float
) -> tuple[Result, Certificate]:
    """Return the result, or a better one, and its certificate. `certify` checks the arguments."""
    deadline = time.monotonic() + time_limit
    models = build_models(result.parameters, extensions)
    objective = objective_of(m := models[_region(result, models)])
    blank = Certificate(
        objective="profit" if objective.expr is m.profit else objective.name,
        sense="maximize" if objective.sense == pyo.maximize else "minimize",
        message="",
    )

    while result.status in (Status.OPTIMAL, Status.INFEASIBLE):
        claim, point = _claim(result, models, gap), _point(result)
        evaluated = {region: Evaluated(m, point) for region, m in models.items()}
        box = box_around([evaluated[_region(result, models)], *evaluated.values()], point)
        search = Search(models, evaluated, box, claim)
        for rival in search.rivals(_plans(result), deadline):
            starts = {rival.region: box.centre | rival.decisions}
            found = ipopt.solve(result.parameters, extensions, starts=starts)
            if found.status is Status.NO_FINITE_OPTIMUM or (
                found.status is Status.OPTIMAL and _score(found, models) > claim.score + claim.noise
            ):
                result, blank = found, replace(blank, improved=True)
                break  # and start again, in a box around the new plan
        else:
            certificate = _concluded(replace(blank, variable_bounds=box.bounds), claim, search)
            if search.best.score > claim.score + claim.allowance:
                result = _withdrawn(result, blank, search.best)
            return result, certificate
    news = "The proof found better plans, and they have no finite optimum. " * blank.improved
    return result, replace(blank, message=f"{news}Not proved: there is no plan to certify.")


def _region(result: Result, models: Models) -> int:
    """Return the region of the result's plan, or the first region if it has no plan."""
    return result.region or next(iter(models))


def _point(result: Result) -> dict[str, float]:
    """Return the plan's decisions, by name.

    With no plan, the optimum of the published model gives the scale of time. If there is none
    either, t1 and T take the initial values that model.py gives them.
    """
    published = {row.symbol: result.parameters[row.symbol] for row in TABLE}
    plan = result if result.T else solve(published, solver="closed-form")
    return {"t1": plan.t1 or 0.5, "T": plan.T or 1.0, **result.decisions}


def _plans(result: Result) -> list[Point]:
    """Return the plan and each region's best plan. The search computes their scores."""
    plans: list[Result | RegionResult] = [result, *result.regions]
    return [
        Point(math.nan, plan.region, {"t1": plan.t1, "T": plan.T, **plan.decisions})
        for plan in plans
        if plan.region and plan.t1 and plan.T
    ]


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
        extensions=result.extensions,
        regions=result.regions,
        parameters=result.parameters,
        warnings=result.parameters.warnings,
        descriptions=result.descriptions,
        incumbent=as_local_optimum(result) if result.region else None,
    )


def _score(result: Result, models: Models) -> float:
    m = models[_region(result, models)]
    return -int(objective_of(m).sense) * value(Evaluated(m, _point(result)).objective)


def _claim(result: Result, models: Models, gap: float) -> Claim:
    """Return what must be proved of the result. Raises `InputError` if it is another model's."""
    m, point = models[_region(result, models)], _point(result)
    at = Evaluated(m, point)
    whole = usable(size(at.objective))
    if result.status is Status.INFEASIBLE:
        return Claim(-math.inf, gap * whole, whole, _NOISE * whole)

    score = _score(result, models)
    unlike = [*at.broken(), *sorted((at.decisions.keys() ^ point.keys()) - {"t1", "T"})]
    if objective_of(m).expr is m.profit and not math.isclose(
        value(at.objective), result.profit or 0, abs_tol=_NOISE * whole
    ):
        unlike.append("profit")
    if unlike:
        raise InputError(
            f"The result is not a plan of this model: they differ in {', '.join(unlike)}."
            " Solve it with IPOPT, and give `certify` the same extensions."
        )
    unit = max(abs(score), _NEAR_ZERO * whole)
    return Claim(score, gap * unit, unit, _NOISE * whole)


def _concluded(blank: Certificate, claim: Claim, search: Search) -> Certificate:
    """Return the certificate `blank`, completed with the search's bound and a message."""
    bound, why = max(search.bound, claim.score), search.fault or "the time limit was reached"
    if search.beyond:
        bound, why = math.inf, "a better plan lies beyond the variable bounds"
    elif search.refuted:
        why = "there is a better plan, from which IPOPT reached no optimum"
    if claim.score == -math.inf:
        proved = bound == -math.inf
        text = f"Proved: no plan is feasible. {_CAVEAT}" if proved else f"Not proved: {why}."
        return replace(blank, proved=proved, message=text)

    known, maximised = math.isfinite(bound), blank.sense == "maximize"
    own, limit = (claim.score, bound) if maximised else (-claim.score, -bound)
    lower, upper = (own, limit if known else None)[:: 1 if maximised else -1]
    gap = (bound - claim.score) / claim.unit if known else None
    proved = bound <= claim.score + claim.allowance
    text = _news(blank) + ("Proved optimal." if proved else f"Not proved: {why}.")
    if known:
        text += (
            f" No plan has {blank.objective} {'above' if maximised else 'below'} {limit:,.9g}."
            f" The gap is {gap:.2g}"
        )
        if claim.unit != abs(own):
            text += f" of {claim.unit:,.6g}, as the plan's own value is close to zero"
        text += f". {_CAVEAT}"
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
