"""Finds a result's plan in the model that is to be proved, and states what the proof must show."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from formulation.building.loading import Extension
from formulation.building.models import unextended
from formulation.certificates.search import Claim, Point
from formulation.components.outline import aim_of
from formulation.errors import InputError, ModelError
from formulation.nlp.compiled import Array, Compiled
from formulation.nlp.translation import UNUSED
from formulation.results import Result
from formulation.solvers import ipopt
from formulation.solvers.ipopt.translated import Translated

# The gap is relative to the plan's objective, but to no less than this share of its terms, added up
# without their signs. Otherwise no plan that breaks even could be proved.
_NEAR_ZERO = 0.01
_NOISE = 1e-7  # the share of those terms by which a plan's tolerance can change its objective
_FEASIBLE = 1e-6  # the share of its terms by which a given plan may break a constraint
_ON_BORDER = 1e-12  # likewise for the border of a case, where the objective may jump


def plan_of(result: Result, translated: Translated, p: Array) -> Point:
    """Return the result's plan. Raises `InputError` if it is no plan of this model.

    `p` has a row for each combination of the integers. Of the cases that hold the plan, one that
    agrees with the result's objective is taken.
    """
    values, discrete = result.values, translated.discrete
    x = np.array([values.get(name, 0.0) for name in translated.variables])
    wanted = {*translated.variables, *discrete.named(0)} - {UNUSED}
    unlike = sorted((wanted - values.keys()) | (result.decisions.keys() - wanted))
    combinations = [i for i in range(len(p)) if discrete.named(i).items() <= values.items()]
    if not (combinations or unlike):
        unlike = [f"the values of {', '.join(discrete.variables)}"]
    if not unlike:
        pairs = list(product(translated.regions.get(result.region or 0, ()), combinations))
        for own in _finer_rules(translated):  # the search may have needed any of them
            fits = [_fit(result, own, Point(math.nan, *pair, x), p) for pair in pairs]
            unlike, point = min(fits, key=lambda fit: len(fit[0]), default=(["the region"], None))
            if not unlike:
                break
    if unlike or point is None:
        raise InputError(
            f"The result is not a plan of this model: they differ in {', '.join(unlike)}."
            " Solve it with IPOPT, and give `certify` the same extensions."
        )
    return point


def guess(
    result: Result, translated: Translated, p: Array, extensions: Sequence[Extension]
) -> Point:
    """Return a point for a result with no plan: that of the unextended model, or else the start."""
    known: dict[str, float] = {}
    if result.extensions:
        with suppress(ModelError):
            known = ipopt.solve(*unextended(result.parameters, extensions)).values
    start = translated.programs[0].ranges(p[:1])[2, 0]
    x = [known.get(name, value) for name, value in zip(translated.variables, start, strict=True)]
    return Point(math.inf, 0, 0, np.array(x))


def claim_for(plan: Point, terms: float, gap: float) -> Claim:
    """Return what must be proved of a plan whose objective has terms of this size."""
    terms = terms if 0 < terms < math.inf else 1.0
    unit = terms if plan.f == math.inf else max(abs(plan.f), _NEAR_ZERO * terms)
    return Claim(plan.f, gap * unit, unit, min(_NOISE * terms, gap * unit / 2))


def _finer_rules(translated: Translated) -> Iterator[Translated]:
    """Yield the translation by each finer rule, or itself if it has no numerical integral."""
    if not translated.is_numerical or translated.is_finest:
        yield translated
    while translated.is_numerical and not translated.is_finest:
        yield (translated := translated.finer)


def _fit(result: Result, own: Translated, point: Point, p: Array) -> tuple[list[str], Point]:
    """Return the names of all in which the result differs from a candidate, and its point."""
    program, case = own.programs[point.case], own.cases[point.case]
    x, p = point.x[None], p[point.combination, None]
    rows = [*program.rows, *program.conditions]
    table = Compiled(
        [program.x, program.p], program.f, *(r.miss for r in rows), *(r.g for r in rows)
    )
    f, *others = table(x, p)[0].tolist()
    names = [
        row.name
        for row, miss, g in zip(rows, others, others[len(rows) :], strict=False)
        if not (
            g < 0
            if row.is_strict
            else miss <= (_ON_BORDER if row.is_border and row.sense != "==" else _FEASIBLE)
        )
    ]
    name = aim_of(case.goal)[0]
    claimed = result.values.get(name) if name == own.outline.goal else None
    claimed = result.objective.value if result.model and result.objective else claimed
    scale = program.at(x, p).f_scale[0] if not names else 0
    if (
        claimed is not None
        and not names
        and not abs(int(case.goal.sense) * claimed - f) <= _FEASIBLE * scale
    ):
        names.append(name)
    return list(dict.fromkeys(names)), point._replace(f=f)
