"""From a result to its certificate, by way of any better plan that SCIP finds."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyomo.environ as pyo

from formulation.algebraic import objective_of
from formulation.api import solve
from formulation.building import build_model
from formulation.certificates.box import Evaluated, box_around
from formulation.certificates.certificate import Certificate
from formulation.certificates.search import Claim, Search
from formulation.certificates.sizes import size, usable, value
from formulation.errors import InputError
from formulation.extending.extension import Extension
from formulation.parameters import TABLE
from formulation.regions import REGIONS
from formulation.results import Result, Status
from formulation.solvers import ipopt

Models = Mapping[int, pyo.ConcreteModel]

_NEAR_ZERO = 0.01  # of the objective's terms, added up without their signs
_NOISE = 1e-6  # of the same
_CAVEAT = "This holds within the variable bounds, for t1 <= T, and subject to SCIP's tolerances."


def prove(
    result: Result, extensions: Sequence[Extension], gap: float, time_limit: float
) -> tuple[Result, Certificate]:
    deadline = time.monotonic() + time_limit
    models = {r: build_model(result.parameters, r, extensions=extensions) for r in REGIONS}
    objective = objective_of(m := models[result.region or 1])
    sign = -int(objective.sense)
    blank = Certificate(
        objective="profit" if objective.expr is m.profit else objective.name,
        sense="maximize" if sign > 0 else "minimize",
        message="",
    )

    while result.status in (Status.OPTIMAL, Status.INFEASIBLE):
        claim, point = _claim(result, models, gap), _point(result)
        box = box_around([models[result.region or 1], *models.values()], point)
        search = Search(models, box, claim)
        for region, rival in search.rivals(deadline):
            found = ipopt.solve(result.parameters, extensions, starts={region: rival})
            if found.status is Status.NO_FINITE_OPTIMUM or (
                found.status is Status.OPTIMAL and _score(found, models) > claim.score + claim.noise
            ):
                result, blank = found, replace(blank, improved=True)
                break  # and start again, in a box around the new plan
        else:
            certificate = _concluded(replace(blank, variable_bounds=box.bounds), claim, search)
            if search.refuted:
                doubt = (
                    f"SCIP found a point where {blank.objective} is {sign * search.best:.6g},"
                    " and IPOPT could not confirm it. This result may not be the optimum."
                )
                result = replace(result, warnings=(*result.warnings, doubt))
            return result, certificate
    return result, replace(blank, message=f"{_news(blank)}Not proved: there is no plan to certify.")


def _point(result: Result) -> dict[str, float]:
    """The plan's decisions. With no plan, the published model's give the scale of time."""
    published = {row.symbol: result.parameters[row.symbol] for row in TABLE}
    plan = result if result.T else solve(published, solver="closed-form")
    return {"t1": plan.t1 or 0.5, "T": plan.T or 1.0, **result.decisions}


def _score(result: Result, models: Models) -> float:
    m = models[result.region or 1]
    return -int(objective_of(m).sense) * value(Evaluated(m, _point(result)).objective)


def _claim(result: Result, models: Models, gap: float) -> Claim:
    m, point = models[result.region or 1], _point(result)
    at = Evaluated(m, point)
    whole = usable(size(at.objective))
    if result.status is Status.INFEASIBLE:
        return Claim(None, point["T"], -math.inf, gap * whole, whole, _NOISE * whole)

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
    return Claim(result.region, point["T"], score, gap * unit, unit, _NOISE * whole)


def _concluded(blank: Certificate, claim: Claim, search: Search) -> Certificate:
    """Put what the search has shown into numbers and words."""
    bound, why = max(search.bound, claim.score), search.fault or "the time limit was reached"
    if search.refuted:
        why = "SCIP found a better point, which IPOPT could not confirm"
    if claim.region is None:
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
    return "SCIP found a better plan, which IPOPT then polished. " * certificate.improved
