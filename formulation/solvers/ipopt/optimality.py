"""The conditions of optimality at a plan, as a paper states them.

The equalities and the binding constraints settle some variables as functions of the others. The
gradient and the Hessian are those of the objective in the others alone. With Z for the derivative
of all variables by those, they are Z'g and Z'HZ, where H is the Hessian of the Lagrangian: see
Nocedal and Wright, Numerical Optimization, section 12.5.
"""

from collections.abc import Iterable

import numpy as np

from formulation.nlp.compiled import Array
from formulation.nlp.equalities import left_free
from formulation.nlp.program import Program, Row
from formulation.nlp.translation import UNUSED
from formulation.results import Optimality
from formulation.solvers.ipopt.candidate import Candidate

# In the scales of `Points`, in which a slope or a curvature is a share of the objective's terms.
_FLAT = 1e-7  # a smaller slope is zero
_STRAIGHT = 1e-11  # and a smaller curvature


def optimality_at(winner: Candidate, x: Array) -> Optimality | None:
    """Return the conditions at the one row of `x`, or None if it has no second derivatives."""
    translated, point = winner.translated, winner.point(x)
    program = translated.programs[winner.case].rescalable
    y = winner.multipliers(point).values
    presses = y * point.row_scale[0] > _FLAT * point.f_scale[0]
    held = program.is_equality | presses
    names = list(translated.variables)
    is_stuck = program.on_cusp(point.x, point.p)[0] | np.equal(names, UNUSED)
    free, directions = left_free(program, point, held, is_stuck)

    curvature = program.hessian_at(
        point.x, point.p, np.ones(1), y[None, : len(program.constraints)]
    )
    scale, sense = point.x_scale[0], int(translated.cases[winner.case].goal.sense)
    listed = [*translated.outline.figures, *translated.decisions]
    order = np.argsort([listed.index(names[j]) for j in free])
    free, directions = free[order], directions[:, order]
    slopes = point.gradient[0] @ directions
    bends = directions.T @ (curvature[0] * np.outer(scale, scale) / point.f_scale[0]) @ directions
    if not np.isfinite(bends).all():
        return None

    unit = sense * point.f_scale[0]
    hessian = unit * (bends + bends.T) / 2 / np.outer(scale[free], scale[free])
    binding = [row for row, is_in in zip(program.rows, presses, strict=True) if is_in]
    binding = [row for row in binding if row.sense != "==" and not row.name.startswith(UNUSED)]
    variables = tuple(names[j] for j in free)
    where = _where(program, binding) + " with its integers held" * bool(
        translated.discrete.variables
    )
    return Optimality(
        variables=variables,
        gradient=tuple((unit * slopes / scale[free] + 0.0).tolist()),
        hessian=tuple(map(tuple, hessian.tolist())),
        minors=tuple(np.linalg.det(hessian[:k, :k]).item() for k in range(1, len(free) + 1)),
        eigenvalues=tuple(np.linalg.eigvalsh(hessian).tolist()),
        binding=tuple(dict.fromkeys(row.name for row in binding)),
        message=_finding(variables, slopes, bends, sense, where),
    )


def _where(program: Program, binding: list[Row]) -> str:
    """Say where the plan lies. At a kink another formula takes over, and at a corner plans end."""
    is_kink = [row.is_border or program.outline.is_bound(row.name) for row in binding]
    places = {
        "kink": (row.name for row, kink in zip(binding, is_kink, strict=True) if kink),
        "corner": (row.name for row, kink in zip(binding, is_kink, strict=True) if not kink),
    }
    found = [f"a {kind} ({names})" for kind, rows in places.items() if (names := _listed(rows))]
    return f" at {' and '.join(found)}" if found else ""


def _finding(
    variables: tuple[str, ...], slopes: Array, bends: Array, sense: int, where: str
) -> str:
    best, definite = ("minimum", "positive") if sense > 0 else ("maximum", "negative")
    if not variables:
        if not where:
            return "Nothing is left to choose: the equalities settle every decision."
        return f"A local {best}{where}: the constraints settle every decision."
    free = _listed(variables)
    if np.abs(slopes).max() > _FLAT:
        return f"The gradient in {free} is not zero{where}, so it shows no local {best}."
    if np.linalg.eigvalsh(bends)[0] <= _STRAIGHT:
        return (
            f"A stationary point{where}: in {free} the gradient is 0, but the Hessian is not"
            f" {definite} definite, so it does not show a strict local {best}."
        )
    return f"A strict local {best}{where}: zero gradient and {definite} definite Hessian in {free}."


def _listed(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))
