"""Runs the proof for a result, and states its outcome as a `Certificate`.

If the search finds a better point, IPOPT starts from it, and the proof begins again for the plan
that IPOPT reaches.
"""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from formulation.building.loading import Extension
from formulation.building.models import build_models
from formulation.certificates.box import Box, box_around
from formulation.certificates.certificate import Certificate
from formulation.certificates.claims import claim_for, guess, plan_of
from formulation.certificates.search import Claim, Point, Search
from formulation.certificates.tape import Tape
from formulation.components.algebraic import objective_of
from formulation.components.depth import within_recursion_limit
from formulation.components.outline import aim_of, outline_of
from formulation.errors import ModelError
from formulation.nlp.translation import UNUSED
from formulation.results import Result, Status, as_local_optimum
from formulation.solvers import ipopt
from formulation.solvers.ipopt.translated import Translated, zeros_in

# An integer time with no upper bound is searched to this multiple of the plan's scale.
_INTEGER_REACH = 16
_PANELS = 16  # for the size of the objective's terms
_CAVEAT = "This holds within the variable bounds."


@np.errstate(all="ignore")  # an overflow or a NaN is an unknown value
def prove(
    result: Result, extensions: Sequence[Extension], gap: float, time_limit: float
) -> tuple[Result, Certificate]:
    """Return the result, or a better one, and its certificate. `certify` checks the arguments."""
    deadline = time.monotonic() + time_limit
    models = build_models(result.parameters, extensions)
    m = models.get(result.region or 0) or next(iter(models.values()))
    name, sense = aim_of(objective_of(m, either_or=True))
    blank = Certificate(objective=name, sense=sense, message="")

    while result.status in (Status.OPTIMAL, Status.INFEASIBLE):
        try:
            with within_recursion_limit(models.values()):
                better, certificate = _attempt(result, blank, models, extensions, gap, deadline)
        except ModelError as error:
            return result, replace(blank, message=f"{_news(blank)}Not proved: {error}")
        if certificate:
            return better, certificate
        result, blank = better, replace(blank, improved=True)

    news = "The proof found better plans, and they have no finite optimum. " * blank.improved
    return result, replace(blank, message=f"{news}Not proved: there is no plan to certify.")


def _attempt(
    result: Result,
    blank: Certificate,
    models: Mapping[int, pyo.ConcreteModel],
    extensions: Sequence[Extension],
    gap: float,
    deadline: float,
) -> tuple[Result, Certificate | None]:
    """Return the result with the certificate `blank` completed, or a better result and None."""
    translated = _translated(result, models)
    given, integers = list(result.parameters.values()), translated.discrete.values
    p = np.array([[*given, *row] for row in integers], dtype=float)
    plan = (
        plan_of(result, translated, p)
        if result.values
        else guess(result, translated, p, extensions)
    )
    box = box_around(translated, plan.case, plan.x, p[plan.combination, None])
    terms = Tape(translated, plan.case, p, np.array(box[:2])).terms_at(
        plan.x, plan.combination, _PANELS
    )
    claim = claim_for(plan, terms, gap)

    search, sense = Search(translated, p, box, plan, claim), int(translated.cases[0].goal.sense)
    for rival in search.rivals(deadline):
        starts = {translated.cases[rival.case].region: _named(translated, rival)}
        found = ipopt.solve(result.parameters, extensions, starts=starts)
        is_better = found.objective and sense * found.objective.value < claim.f - claim.noise
        if is_better or found.status is Status.NO_FINITE_OPTIMUM:
            return found, None

    blank = replace(blank, variable_bounds=_bounds(translated, box))
    certificate = _concluded(blank, claim, search, result, translated)
    if search.best.f < claim.f - claim.allowance:
        result = _withdrawn(result, blank, sense * search.best.f, _named(translated, search.best))
    return result, certificate


def _translated(result: Result, models: Mapping[int, pyo.ConcreteModel]) -> Translated:
    """Return the cases, split at their breakpoints unless that gives too many, as with copies.

    A box that straddles a breakpoint has a bound too, but one that tightens more slowly.
    """
    parameters = result.parameters
    given = models, parameters, zeros_in(parameters, np.array([list(parameters.values())]))
    outline = outline_of(next(iter(models.values())))
    reach = _INTEGER_REACH * result.values.get(outline.scale, 0)
    with suppress(ModelError):
        return Translated(*given, reach=reach, at_breakpoints=not outline.parts, by_copy=False)
    return Translated(*given, reach=reach, by_copy=False)


def _named(translated: Translated, point: Point) -> dict[str, float]:
    values = dict(zip(translated.variables, point.x.tolist(), strict=True))
    values.pop(UNUSED, None)
    return values | translated.discrete.named(point.combination)


def _bounds(translated: Translated, box: Box) -> dict[str, tuple[float, float]]:
    ends = zip(box.low.tolist(), box.high.tolist(), strict=True)
    bounds = dict(zip(translated.variables, ends, strict=True))
    bounds.pop(UNUSED, None)
    rows = list(map(translated.discrete.named, range(len(translated.discrete.values))))
    return bounds | {n: (min(r[n] for r in rows), max(r[n] for r in rows)) for n in rows[0]}


def _withdrawn(
    result: Result, certificate: Certificate, reached: float, plan: Mapping[str, float]
) -> Result:
    """Return a failed result, to replace one that this feasible plan has shown to be wrong."""
    message = (
        f"The search missed a better plan: {certificate.objective} reaches or tends to"
        f" {reached:,.7g} at {_place(plan)}, and IPOPT found no optimum from there. If that is a"
        " limit, such as closing down, there is no finite optimum. Bounds on the decisions exclude"
        " it."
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


def _concluded(
    blank: Certificate, claim: Claim, search: Search, result: Result, translated: Translated
) -> Certificate:
    """Return the certificate `blank`, completed with the search's bound and a message."""
    bound = -math.inf if search.beyond else min(search.bound, claim.f)
    proved = bound >= claim.f - claim.allowance
    names = list(translated.variables)
    left = (
        {}
        if proved
        else {names[j]: ends for j, ends in search.open_ranges.items() if names[j] != UNUSED}
    )
    why = f"Not proved: {_obstacle(search, translated)}."
    if left and not (search.beyond or search.stuck):
        ranges = (f"{name} from {low:.4g} to {high:.4g}" for name, (low, high) in left.items())
        why += f" The open boxes lie within {', '.join(ranges)}."
    blank = replace(blank, proved=proved, open_bounds=left)
    if claim.f == math.inf:
        return replace(blank, message=f"Proved: no plan is feasible. {_CAVEAT}" if proved else why)

    verdict = "Proved optimal."
    if approached := result.cases and result.cases[0].approached:
        verdict = (
            "Proved within the gap of the best value, which is only approached, at the border of"
            f" {approached}."
        )
    text, maximised = _news(blank) + (verdict if proved else why), blank.sense == "maximize"
    own, limit = (-claim.f, -bound) if maximised else (claim.f, bound)
    is_known = math.isfinite(bound)
    gap = (claim.f - bound) / claim.unit if is_known else None
    if is_known:
        better = f"{blank.objective} {'above' if maximised else 'below'} {limit:,.9g}"
        if blank.objective == "profit" and result.is_cost_only:
            better = f"cost {'below' if maximised else 'above'} {-limit:,.9g}"
        text += f" No plan has {better}. The gap is {gap:.2g}"
        if claim.unit != abs(own):
            text += f" of {claim.unit:,.6g}, as the plan's own value is close to zero"
        text += f". {_CAVEAT}"
    else:
        text += " No bound was reached."
    lower, upper = (own, limit if is_known else None)[:: 1 if maximised else -1]
    return replace(
        blank, lower_bound=lower, upper_bound=upper, gap=gap, gap_scale=claim.unit, message=text
    )


def _obstacle(search: Search, translated: Translated) -> str:
    """Return why a search has not reached its goal."""
    if search.beyond:
        return "a better plan lies beyond the variable bounds"
    if search.is_refuted:
        return "there is a better plan, from which IPOPT reached no optimum"
    if search.fault or not (stuck := search.stuck):
        return search.fault or "the time limit was reached"
    program = translated.programs[stuck.case]
    where = _place(_named(translated, stuck))
    if not search.is_stuck_on_unknown and (strict := [r.name for r in program.rows if r.is_strict]):
        return (
            f"the bound has to include the border of {' or '.join(strict)}, where it is higher,"
            f" though no plan was found next to that border, at {where}"
        )
    return f"a term jumps, overflows or has no value near {where}. Try bounds that exclude it"


def _place(plan: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number:.6g}" for name, number in plan.items())


def _news(certificate: Certificate) -> str:
    return "The proof found a better plan, which IPOPT then polished. " * certificate.improved
