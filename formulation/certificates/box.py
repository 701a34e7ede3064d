"""Chooses the box: the finite bounds on the decisions within which the proof holds.

The bounds are multiples of the plan's own values, so they do not depend on the units.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from formulation.cases import DiscreteVariables
from formulation.cases.settling import Settled
from formulation.certificates.sizes import size, usable, value
from formulation.components.domains import values_of
from formulation.components.outline import Outline, outline_of
from formulation.components.strict import label
from formulation.components.trees import is_number
from formulation.decay import F1, F2, Expr
from formulation.exports.plain import Rewriter, rows_of

Interval = tuple[float, float]
Ranges = Mapping[str, Interval]  # by the decision's name

_REACH = 1e3  # a decision with no bound is searched to at least this many times its size
# The scale of time is first cut at these multiples of the plan's. The plan then lies inside a
# slice, and no inner slice spans more than a factor of 8.
_CUTS = (1 / 128, 1 / 16, 1 / 2, 2, 16, 128)
# A range that starts at zero is cut within about its first eighth, because logarithms and
# quotients are hardest to bound there. The scale of the cut is at most the range over _ZOOM.
_ZOOM = 32
_FEASIBLE = 1e-6  # the violation that a plan may have, relative to the constraint's terms
_ROUNDING = 1e-12  # the absolute violation that it may have besides, for terms that are all zero
_NOTICEABLE = 0.01  # a step matters if it changes a formula by this share of its terms
_STEPS = [10.0**n for n in range(-15, 16)]  # the steps tried, which cover any likely unit


class Evaluated:
    """A case's objective and constraints in decisions and numbers, with the decisions at `point`.

    A decision that `point` lacks keeps the value that it has.
    """

    def __init__(self, settled: Settled, point: Mapping[str, float]) -> None:
        case, m = settled.case, settled.case.model
        self.region, self.words, self.discrete_ranges = case.region, settled.words, settled.ranges
        self.decisions: dict[str, Any] = {}

        def decision(v: Any) -> Any:
            v.set_value(point.get(label(v), v.value or 0.0), skip_validation=True)
            return self.decisions.setdefault(label(v), v)

        rewriter = Rewriter(decision, lambda order, a, x: (F1, F2)[order - 1](a, x))
        self.objective = rewriter.rewrite(case.objective, case.goal.name)
        self.sign = -int(case.goal.sense)  # the score is sign * objective
        self.relations = list(rewriter.relations(case.constraints))
        self.rows = list(rows_of(self.relations))
        self.outline = outline = outline_of(m)
        self.overrun = -1.0  # by how much the settled time exceeds the scale, which it may not
        if outline.settled:
            overrun = m.component(outline.settled) - m.component(outline.scale)
            self.overrun = rewriter.rewrite(overrun, outline.settled)

    def broken(self) -> list[str]:
        """Return the names of the constraints and bounds that the point violates.

        Profit can jump at the border of a condition, so the point must be on its right side.
        """
        names = []
        for row in self.rows:
            excess = abs(value(row.body)) if row.equality else value(row.body)
            allowed = _FEASIBLE * size(row.body) + _ROUNDING
            if row.is_condition and not row.equality:
                allowed = _ROUNDING * size(row.body)
            if not (excess < 0 if row.is_strict else excess <= allowed):
                names.append(row.name)
        for name, v in self.decisions.items():
            low, high = own_bounds(v)
            if not math.isclose(v.value, min(max(v.value, low), high), abs_tol=_ROUNDING):
                names.append(f"the bounds of {name}")
        return names

    def scale(self, v: Any) -> float:
        """Return a typical magnitude for the decision `v`.

        That is its value, if a step of that length changes the objective or a constraint
        noticeably. Otherwise, as when the value is zero, it is the least power of ten that does.
        """
        here = v.value
        bodies = [self.objective, *(row.body for row in self.rows if not _is_limit(row.body))]
        before = [(body, value(body), size(body)) for body in bodies]

        def matters(step: float) -> bool:
            v.set_value(here + step, skip_validation=True)
            return any(
                abs(value(body) - old) > _NOTICEABLE * discrete > 0
                for body, old, discrete in before
            )

        steps = [abs(here)] * bool(here) + [step for step in _STEPS if step > abs(here)]
        found = next(filter(matters, steps), abs(here))
        v.set_value(here, skip_validation=True)
        return usable(found)


@dataclass(frozen=True)
class Box:
    """The bounds, the typical magnitude and the value in the plan of each decision, by name."""

    bounds: dict[str, Interval]
    scales: dict[str, float]
    centre: dict[str, float]
    discrete: dict[str, list[float]]  # the values that each integer can take, in order
    outline: Outline

    def slices(self, at: Evaluated) -> list[Ranges]:
        """Return a case's part of the box in slices, each of which has one scale of time."""
        bounds, scale = self.bounds | at.discrete_ranges, self.outline.scale
        if scale not in bounds:
            return [bounds]
        low, high = bounds[scale]
        cuts = [cut * self.centre[scale] for cut in _CUTS]
        ends = [low, *(cut for cut in cuts if low < cut < high), high]
        return [bounds | {scale: part} for part in pairwise(ends)]

    def halves(self, ranges: Ranges, name: str) -> list[Ranges]:
        """Return `ranges` cut in two in the decision `name`, on a logarithmic scale.

        A range that includes zero is cut on the scale of asinh, which is linear near zero.
        """
        low, high = ranges[name]
        if name in self.discrete:
            values = self.values(ranges, name)
            return self.either_side(ranges, name, values[(len(values) - 1) // 2])
        if low * high > 0:
            middle = math.copysign(math.sqrt(low * high), low)
        else:
            near = min(self.scales[name], (high - low) / _ZOOM) or 1.0
            middle = near * math.sinh((math.asinh(low / near) + math.asinh(high / near)) / 2)
        return [{**ranges, name: part} for part in ((low, middle), (middle, high))]

    def values(self, ranges: Ranges, name: str) -> list[float]:
        """Return the values of an integer that lie within `ranges`."""
        low, high = ranges[name]
        return [each for each in self.discrete[name] if low <= each <= high]

    def either_side(self, ranges: Ranges, name: str, cut: float) -> list[Ranges]:
        """Return `ranges` cut in two: an integer's values up to `cut`, and those above it."""
        values = self.values(ranges, name)
        place = bisect_right(values, cut)
        parts = filter(None, (values[:place], values[place:]))
        return [{**ranges, name: (part[0], part[-1])} for part in parts]


def box_around(
    cases: list[Evaluated], point: Mapping[str, float], discrete: DiscreteVariables
) -> Box:
    """Return a box around `point` that covers the decisions of all `cases`.

    A decision takes its scale from the first case that has it.
    """
    columns = zip(discrete.variables, zip(*discrete.values, strict=True), strict=True)
    outline = cases[0].outline
    box = Box({}, {}, dict(point), {name: sorted(set(own)) for name, own in columns}, outline)
    for at in cases:
        for name, v in at.decisions.items():
            if name in box.discrete:
                continue
            if name not in box.scales:
                box.scales[name] = point[name] if name in outline.times else at.scale(v)
                box.centre[name] = v.value
            is_settled = name == outline.settled
            low, high = _searched(
                v, point[outline.scale] if is_settled else box.scales[name], is_settled
            )
            others = box.bounds.get(name, (low, high))
            box.bounds[name] = min(low, others[0]), max(high, others[1])
    for name, values in box.discrete.items():
        box.bounds[name], box.scales[name] = (values[0], values[-1]), usable(abs(point[name]))
    return box


def _searched(v: Any, scale: float, may_vanish: bool) -> Interval:
    """Return the range of `v` in the box: its own bounds, with missing or huge ones replaced."""
    (low, high), far = own_bounds(v), _power_of_ten(scale * _REACH)
    near = _power_of_ten(min(scale, abs(v.value) or scale) / _REACH) / 10
    if v.domain is pyo.PositiveReals and low < near / _REACH and not may_vanish:
        low = min(near, high)  # such a variable may come close to zero, but may not reach it
    return low if low >= -_REACH * far else -far, high if high <= _REACH * far else far


def own_bounds(v: Any) -> Interval:
    """Return the bounds that the model gives a variable, with infinity for a missing one.

    Those of a discrete variable are its first and last values, which rounding may put just outside.
    """
    if not v.is_continuous() and v.has_lb() and v.has_ub():
        values = values_of(v)
        return float(values[0]), float(values[-1])
    return -math.inf if v.lb is None else float(v.lb), math.inf if v.ub is None else float(v.ub)


def _power_of_ten(least: float) -> float:
    return 10.0 ** math.ceil(math.log10(least))


def _is_limit(body: Expr) -> bool:
    """Return whether a constraint only bounds one decision, which says nothing of its scale."""
    return is_number(body) or (
        body.polynomial_degree() == 1 and len(list(identify_variables(body))) == 1
    )
