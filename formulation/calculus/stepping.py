"""Follows a system through its span, from one change of formula at a level to the next.

Each stretch is solved twice. A trial, with the formulas that hold at its start, shows where a
condition first changes. The stretch then ends there, and a last short step meets the level exactly.
How many stretches there are is fixed beforehand, and those that are not needed have no length.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from formulation.calculus.formulas import Formula, Moment, has_time
from formulation.calculus.panels import is_defined, peak, with_room
from formulation.calculus.rules import STAGES, Equations, QuadratureRule, SystemProblem
from formulation.calculus.stages import Points, frozen, solved

_ROUNDING = 1e-9  # of the sides of a condition: one that is off by less has not changed
_SOONEST = 1e-3  # of a stretch. Before that, a level has moved by less than the rule's error.
_NEVER = 2  # in place of the share of a stretch at which a condition changes


class _Change(NamedTuple):
    share: ca.SX  # of the trial, at which it happens
    width: ca.SX  # the share between the two points that it lies between


class Trajectory:
    """The levels over one span. The operands are those of an `Integration`.

    They are NaN if a condition changes more often than is allowed for. That is once if the rates
    depend on one level alone, which then moves one way, and otherwise twice.
    """

    def __init__(self, equations: Equations, rule: QuadratureRule, operands: Sequence[ca.SX]):
        self._equations, self._rule, count = equations, rule, len(equations.rates)
        self._way = -1 if equations.is_backward else 1
        self._given = list(operands[2 : 2 + count])
        self._is_defined = ca.SX(1)
        if equations.may_not_occur:
            at_start = Moment(ca, operands[2 + count :], operands[0], 0, self._given)
            self._is_defined = is_defined(equations.rates, at_start, operands[1])
        start, end, *rest = (ca.if_else(self._is_defined, x, 0) for x in operands)
        start, self._end = (start, end)[:: self._way]
        at = Moment(ca, rest[count:], start, 0, rest[:count])
        at = at._replace(
            truths={c: self._side(c, at, 0, at.value(c)) for c in equations.conditions}
        )

        is_monotone = count == 1 and not any(map(has_time, equations.rates + equations.conditions))
        self._starts, self._stretches = [at], list[Points]()
        self._steps: list[tuple[Moment, ca.SX]] = []  # the middle and the length of each
        for _ in range(len(equations.conditions) * (1 if is_monotone else 2)):
            self._starts.append(at := self._until_a_change(at))
        self._stretches.append(last := solved(equations, rule, at, self._end))
        overdue = (self._changed(c, at, last)[1] for c in equations.conditions)
        self._spoilt = ca.if_else(sum(map(ca.logic_any, overdue), ca.SX(0)), np.nan, 0)

    def measured(self, problem: SystemProblem, more: Sequence[ca.SX]) -> tuple[ca.SX, ca.SX]:
        """Return the answer to a problem, and the size of its terms."""

        def sampled(at: Moment) -> ca.SX:
            at = at._replace(arguments=[*at.arguments, *more])
            return ca.SX.zeros(at.level[0].shape) + at.value(problem.integrand)

        values, otherwise = ca.vertcat(*(sampled(each.at) for each in self._stretches)), 0
        if problem.wanted == "integral":
            terms = values * ca.vertcat(*(each.weights for each in self._stretches))
            terms = ca.vertcat(terms, *(length * sampled(at) for at, length in self._steps))
            value, size = self._way * ca.sum1(terms), ca.norm_1(terms)
        elif problem.wanted == "level":
            value, otherwise = values[-1], self._given[problem.integrand[1]]
            size = ca.norm_inf(values) + ca.fabs(otherwise)
        else:
            stretches = zip(self._starts, self._stretches, strict=True)
            heights = (_height(sampled(start), sampled(each.at)) for start, each in stretches)
            value, size = reduce(_higher, heights), ca.norm_inf(values)
            value = with_room(problem.integrand, value, sampled(self._stretches[0].at))
        return ca.if_else(self._is_defined, value + self._spoilt, otherwise), size

    def _until_a_change(self, at: Moment) -> Moment:
        """Add the stretch from a moment until a condition changes. Return the moment after it."""
        conditions, trial = self._equations.conditions, self._solved(at, self._end)
        changes = [self._first_change(condition, at, trial) for condition in conditions]
        share, width, which = ca.SX(_NEVER), ca.SX(0), ca.SX(-1)
        for i, change in enumerate(changes):
            is_first, found = change.share < share, (*change, i)
            pairs = zip(found, (share, width, which), strict=True)
            share, width, which = (ca.if_else(is_first, *pair) for pair in pairs)
        length = self._end - at.start
        end = ca.if_else(which >= 0, at.start + frozen(share) * length, self._end)
        self._stretches.append(stretch := self._solved(at, end))

        # The midpoint rule, whose error is the cube of this step, leaves second derivatives exact.
        near, reach = at._replace(start=end, level=stretch.last), ca.fabs(frozen(width * length))
        gap, middle = self._gap(near, which)[0], near
        for _ in range(2):
            slope = self._gap(middle, which)[1]
            step = ca.fmin(ca.fmax(-gap / (slope + (slope == 0)), -reach), reach)
            middle = self._moved(near, near, step / 2)
        self._steps.append((middle, step))
        truths = (ca.if_else(which == i, 1 - v, v) for i, v in enumerate(at.truths.values()))
        after = self._moved(near, middle, step)
        return after._replace(truths=dict(zip(conditions, truths, strict=True)))

    def _first_change(self, condition: Formula, at: Moment, trial: Points) -> _Change:
        """Return where a condition first changes, by a straight line between two points."""
        excess, has_changed = self._changed(condition, at, trial)
        holds = at.truths[condition]
        at_end = self._side(condition, at._replace(start=self._end), 2, holds != has_changed[-1])
        has_changed[-1] = (at_end != holds) * self._has_length(at)
        before = ca.vertcat(_excess(condition, at), excess[:-1])
        shares, found = np.r_[0, trial.shares], ca.SX([_NEVER, 0, 0, 1])
        for i in reversed(range(excess.numel())):
            here = ca.vertcat(shares[i], shares[i + 1] - shares[i], before[i], excess[i])
            found = ca.if_else(has_changed[i], here, found)
        left, width, low, high = ca.vertsplit(found)
        return _Change(left + width * ca.fmin(ca.fmax(low / (low - high), 0), 1), width)

    def _changed(self, condition: Formula, at: Moment, points: Points) -> tuple[ca.SX, ca.SX]:
        """Return by how much a condition differs at each point from its truth, and if it does."""
        excess = ca.SX.zeros(points.weights.shape) + _excess(condition, points.at)
        size = sum(ca.norm_inf(ca.SX(points.at.value(side))) for side in condition[1:])
        left_over = ca.fmax(_excess(condition, at), 0)  # by the step that met the level
        is_tested = ca.DM(1.0 * (points.shares > _SOONEST)) * self._has_length(at)
        return excess, (excess > left_over + _ROUNDING * size) * is_tested

    def _side(self, condition: Formula, at: Moment, offset: int, otherwise: ca.SX) -> ca.SX:
        """Return the truth that the case gives a condition at this time, if it gives one."""
        place = dict(self._equations.sides).get(condition)
        if place is None:
            return otherwise
        time, holds = at.arguments[place + offset : place + offset + 2]
        return ca.if_else(at.start == time, holds, otherwise)

    def _gap(self, at: Moment, which: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return the excess of one condition, and how fast that changes. Of none, both are 0."""
        conditions = self._equations.conditions
        values = [*at.arguments], at.level, [*at.truths.values()], [at.start, which]
        # With symbols of its own, the derivative need not go through all that has led to `at`.
        symbols = [ca.SX.sym("x", len(each)) for each in values]
        arguments, level, truths, (start, chosen) = (each.elements() for each in symbols)
        free = Moment(ca, arguments, start, 0, level, dict(zip(conditions, truths, strict=True)))
        moved = self._moved(free, free, step := ca.SX.sym("step"))
        gap = sum(ca.if_else(chosen == i, _excess(c, moved), 0) for i, c in enumerate(conditions))
        both = ca.Function("gap", [step, *symbols], [gap, ca.jtimes(gap, step, ca.SX(1))])
        return both(0, *(ca.vertcat(*each) for each in values))

    def _moved(self, at: Moment, with_rates_of: Moment, step: ca.SX) -> Moment:
        rates = map(with_rates_of.value, self._equations.rates)
        levels = [level + step * rate for level, rate in zip(at.level, rates, strict=True)]
        return at._replace(start=at.start + step, level=levels)

    def _solved(self, at: Moment, end: ca.SX) -> Points:
        return solved(self._equations, self._rule, at, end)

    def _has_length(self, at: Moment) -> ca.SX:
        return self._way * (self._end - at.start) > 0


def _excess(condition: Formula, at: Moment) -> Any:
    """Return a value that is above zero where a condition differs from its truth in `at`."""
    _, low, high = condition
    return (2 * at.truths[condition] - 1) * (at.value(low) - at.value(high))


def _height(at_start: ca.SX, values: ca.SX) -> ca.SX:
    """Return the peak in one stretch.

    Where a panel falls from its start, that is its peak. A polynomial through its points could rise
    above that by its own error, which would break a limit that the start only touches.
    """
    heights = []
    for panel in ca.vertsplit(values, STAGES):
        falls = at_start >= ca.mmax(panel)
        heights.append(ca.if_else(falls, at_start, peak(is_radau=True)(panel)[0]))
        at_start = panel[-1]  # Radau's last point is the panel's end
    return reduce(_higher, heights)


def _higher(a: ca.SX, b: ca.SX) -> ca.SX:
    """Unlike `fmax`, this gives NaN if the later value is NaN."""
    return ca.if_else(a >= b, a, b)
