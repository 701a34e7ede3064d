"""What both numerical methods do: pass over an empty span, solve a panel, and find a peak."""

from collections.abc import Iterable
from functools import cache

import casadi as ca
import numpy as np

from formulation.calculus.formulas import Formula, Moment
from formulation.calculus.rules import STAGES, tableau

_NEWTON_STEPS = 4  # toward a peak, from the nearest point. Each doubles the digits.
_LONGEST_STEP = 0.25  # of a panel, which is about the distance between its points
_ROOM = 1e-9  # a tenth of what a plan may miss a constraint by
_INSIDE = 0.8  # of the points, which may crowd toward the start
_FLAT = 1e-9  # a curvature below this share of the values is rounding


def is_defined(formulas: Iterable[Formula], at_start: Moment, end: ca.SX) -> ca.SX:
    """Return 0 for a span of no length at a time where its formulas have no value, and else 1.

    Such a span is a part that does not occur in the plan. It must spoil no value or derivative.
    """
    size = sum(ca.fabs(at_start.value(formula)) for formula in formulas)
    return ca.logic_not((at_start.start == end) * ca.logic_not(size < np.inf))


@cache
def radau_slopes() -> ca.DM:
    """Times the rise to each of Radau's points, this matrix gives the slope at each."""
    return ca.DM(np.linalg.inv(tableau(is_radau=True).matrix))


def eliminated(matrix: ca.SX, target: ca.SX) -> ca.SX:
    """Solve by Gaussian elimination. It needs no pivoting while no level grows much in a panel."""
    count, rows = target.numel(), ca.vertsplit(ca.horzcat(matrix, target))
    for i in range(count):
        rows[i] = rows[i] / rows[i][i]
        rows[i + 1 :] = [row - row[i] * rows[i] for row in rows[i + 1 :]]
    solution = ca.SX.zeros(count)
    for i in reversed(range(count)):
        solution[i] = rows[i][count] - rows[i][:count] @ solution
    return solution


def with_room(formula: Formula, height: ca.SX, values: ca.SX) -> ca.SX:
    """Return a formula's largest value, less a trifle of one of its `values` well inside the span.

    A limit that a formula only touches, as a decay of `log(1 + stock)` touches 0 when the stock
    runs out, then holds by a margin. Otherwise the rule's own error would decide whether it does.
    The peak of a level is reported, and is left as it is.
    """
    inside = values[int(_INSIDE * values.numel())]
    return height if formula[0] == "level" else height - _ROOM * ca.fabs(inside)


@cache
def peak(is_radau: bool) -> ca.Function:
    """The height and the place of the peak, within a panel, of the polynomial through values."""
    values, points = ca.SX.sym("values", STAGES), tableau(is_radau).points
    x = ca.SX.sym("x")
    polynomial = ca.polyval(ca.DM(np.linalg.inv(np.vander(points))) @ values, x)
    bend, slope = ca.hessian(polynomial, x)
    least_bend = ca.fabs(slope) / _LONGEST_STEP + _FLAT * ca.norm_inf(values) + 1e-100
    step = ca.fmin(ca.fmax(x + slope / ca.fmax(-bend, least_bend), 0), 1)

    top, start = values[0], ca.SX(points[0])
    for i in range(1, STAGES):
        top, start = ca.fmax(top, values[i]), ca.if_else(values[i] >= top, points[i], start)
    place = start
    for _ in range(_NEWTON_STEPS):
        place = ca.substitute(step, x, place)
    return ca.Function("peak", [values], [ca.substitute(polynomial, x, place), place])
