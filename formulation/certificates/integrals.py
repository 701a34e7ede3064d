"""Encloses a stock that is linear in itself, and integrals along it, with no rule of quadrature.

The span is cut into panels, and the time within a panel is one more decision e of the forms, from
-1 to 1. Whatever a form encloses, its integral over e is within twice the form's error of that of
the polynomial. So the result is rigorous, and its error falls with the cube of the panels' width.

For y' = source - loss y, the level grows by the source times e^-(the loss that is still to come).
A rate may also switch between such forms at a level. It is first enclosed as if it could take any
of them at any time, and then again with the switches that this enclosure settles.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from formulation.calculus.formulas import LEVEL, ZERO, Formula, conditions_in, has_level, levels_in
from formulation.calculus.rules import Problem, SystemProblem
from formulation.certificates import forms, functions
from formulation.certificates.forms import (
    UNKNOWN,
    Form,
    Value,
    difference,
    negative,
    product,
    total,
)
from formulation.certificates.functions import called, raised
from formulation.certificates.intervals import ROUNDING, Interval
from formulation.errors import ModelError

_MOST_TURNS = 12  # for a level whose rate switches. They end when a turn settles few more panels.
_SETTLED = 0.9  # of the panels that were in doubt
_NOT_LINEAR = (
    "the rate of a stock is not linear in that stock, or two stocks feed each other. No bound is"
    " known for such an integral."
)


class Level(NamedTuple):
    """The equation of one level, and the place of its given value among the operands."""

    leaf: Formula  # that stands for it
    source: Formula
    loss: Formula
    given: int
    rate: Formula = ZERO  # as a whole, if it may switch at a level


class Equations(NamedTuple):
    """Levels that do not feed each other in a circle. The `arguments` begin at that operand."""

    levels: tuple[Level, ...]
    is_backward: bool
    arguments: int

    @classmethod
    def of(cls, problem: Problem | SystemProblem) -> "Equations":
        """Raises `ModelError` unless each level is linear in itself, and none is in a circle."""
        if isinstance(problem, Problem):
            given = 2 if problem.last is None else 3 + problem.last
            return cls(
                (Level(LEVEL, problem.source, problem.loss, given),), problem.last is not None, 3
            )
        rates = problem.equations.rates
        try:
            TopologicalSorter({i: levels_in(rate) - {i} for i, rate in enumerate(rates)}).prepare()
        except CycleError:
            raise ModelError(_NOT_LINEAR) from None
        lines = ((i, *_linear_in(rate, (*LEVEL, i))) for i, rate in enumerate(rates))
        levels = (
            Level((*LEVEL, i), source, _negated(slope), 2 + i, rates[i])
            for i, source, slope in lines
        )
        return cls(tuple(levels), problem.equations.is_backward, 2 + len(rates))


class Course:
    """The levels through one span, in `panels` that are in order from where the levels are given.

    `operands` are those of an `Integration`, with the span's length in place of its end. `like` is
    any form of the boxes, whose last decision is kept for the time. `formulas` are the integrands.
    """

    def __init__(
        self,
        equations: Equations,
        operands: Sequence[Value],
        formulas: Sequence[Formula],
        panels: int,
        like: Form,
    ) -> None:
        self._start, self._arguments = operands[0], operands[equations.arguments :]
        self._length = forms.as_form(operands[1], like).within(0, np.inf)
        self._lasts: dict[Formula, Value] = {}
        self._values: dict[Formula, Value] = {}
        self._powers: dict[Fraction, Value] = {}
        self._is_backward, self._panels, self._like = equations.is_backward, panels, like

        # The time elapsed is the length times u to this power, which takes a pole out of each rate.
        rates = (formula for each in equations.levels for formula in (each.source, each.loss))
        poles = [p for p in map(self._leading, (*rates, *formulas)) if -1 < p < 0]
        self._grading = 1 / (1 + min(poles, default=Fraction(0)))
        self._equations = {each.leaf: (each, operands[each.given]) for each in equations.levels}

    def answer(self, wanted: str, formula: Formula) -> Value:
        """Return the integral or the largest value of a formula, or a level at the far end."""
        if wanted == "level":
            self._factor(leaf := formula if has_level(formula) else LEVEL)
            return self._lasts[leaf]
        if wanted == "integral":
            return forms.summed(_whole(self._density(formula)))
        return _largest(self._in_panels(self._value(formula)))

    def _solved(self, level: Level, first: Value) -> Value:
        """Return a level in each panel, and note its value at the far end."""
        switches = [each for each in conditions_in(level.rate) if _has(each, level.leaf)]
        if not switches:
            loss = None if level.loss == ZERO else self._density(level.loss)
            return self._linear(level.leaf, first, self._density(level.source), loss)

        known = last = forms.as_form(np.nan, self._like)
        in_doubt = [np.inf]
        for turn in range(_MOST_TURNS):
            self._values[level.leaf] = known
            source, loss = self._density(level.source), self._density(level.loss)
            if turn:  # in a panel where it may switch, the rate at the known level is the source
                truths = [self._factor(each) for each in switches]
                is_sure = np.all(np.broadcast_arrays(*(t.holds | t.fails for t in truths)), axis=0)
                in_doubt.append(float(np.count_nonzero(~is_sure)))
                sure = functions.Truth(is_sure, ~is_sure)
                source = functions.choice(sure, source, self._density(level.rate))
                loss = self._in_panels(functions.choice(sure, loss, 0.0))
            self._values = {f: v for f, v in self._values.items() if not _has(f, level.leaf)}
            known = self._linear(level.leaf, first, source, loss).within(*known.range)
            last = self._lasts[level.leaf] = self._lasts[level.leaf].within(*last.range)
            if turn and (not in_doubt[-1] or in_doubt[-1] > _SETTLED * in_doubt[-2]):
                break
        return known

    def _linear(self, leaf: Formula, first: Value, source: Form, loss: Form | None) -> Value:
        """Return the level in each panel for the densities of a source and of a loss."""
        way = negative if self._is_backward else lambda value: value
        source = way(source)
        if loss is None:
            gains, kept, risen = _whole(source), None, self._so_far(source)
        else:
            loss = way(loss)
            lost, to_come = self._so_far(loss), self._so_far(loss, way=-1)
            gains = _whole(product(source, called("exp", negative(to_come))))
            kept = called("exp", negative(_whole(loss)))
            risen = self._so_far(product(source, called("exp", lost)))
        ends = [forms.as_form(first, self._like)]
        for k in range(self._panels):
            before = ends[-1] if kept is None else product(ends[-1], kept.rows(slice(k, k + 1)))
            ends.append(total(before, gains.rows(slice(k, k + 1))))
        self._lasts[leaf] = ends.pop()
        within = total(forms.stacked(ends), risen)
        return within if kept is None else product(within, called("exp", negative(lost)))

    def _so_far(self, density: Form, way: int = 1) -> Form:
        """Return the integral from each panel's start to e or, the other way, on to its end."""
        flat, slope, bend = _by_time(density)
        e = self._e if way > 0 else negative(self._e)
        square = product(e, e)
        parts = (
            product(total(e, 1.0).within(0, 2), flat),
            product(product(total(square, -1.0), way / 2), slope),
            product(total(product(square, e), 1.0), bend / 3),
        )
        return total(*parts).within(*density.range * Interval(0.0, 2.0))

    def _density(self, formula: Formula) -> Form:
        """Return a formula times the time that passes for each unit of e."""
        p, m = self._leading(formula), self._grading
        scale = product(raised(self._length, float(p + 1)), float(m) / 2 / self._panels)
        pace = product(scale, raised(self._u, float(m * (p + 1) - 1)))
        return self._in_panels(product(self._factor(formula), pace))

    def _in_panels(self, value: Value) -> Form:
        """Return a value as a form that has a row for each panel."""
        value = forms.as_form(value, self._like)
        return value if len(value.centre) == self._panels else forms.stacked([value] * self._panels)

    @cached_property
    def _e(self) -> Form:
        count = len(self._like.slopes)
        return forms.decision(count - 1, count, -np.ones((1, 1)), np.ones((1, 1)))

    @cached_property
    def _u(self) -> Form:
        edges, count = np.arange(self._panels + 1)[:, None] / self._panels, len(self._like.slopes)
        u = forms.decision(count - 1, count, edges[:-1], edges[1:])
        return u.rows(slice(None, None, -1))._replace(slopes=-u.slopes) if self._is_backward else u

    # A formula is the time elapsed to its `_leading` power, times its `_factor`. Kept apart, the
    # power can cancel with that of the pace before either is infinite.

    def _value(self, formula: Formula) -> Value:
        factor, p = self._factor(formula), self._leading(formula)
        return product(factor, self._elapsed(p)) if p else factor

    def _elapsed(self, p: Fraction) -> Value:
        if p not in self._powers:
            self._powers[p] = product(
                raised(self._length, float(p)), raised(self._u, float(p * self._grading))
            )
        return self._powers[p]

    def _leading(self, formula: Formula) -> Fraction:
        name, *operands = formula
        if name in ("time", "line"):
            return Fraction(_is_zero(self._at(formula, self._start)))
        if name == "pow" and (exponent := self._exponent(operands[1])) is not None:
            return self._leading(operands[0]) * exponent
        if name not in ("sum", "neg", "mul", "truediv"):
            return Fraction(0)
        powers = list(map(self._leading, operands))
        if name == "truediv":
            return powers[0] - powers[1]
        return sum(powers, Fraction(0)) if name == "mul" else min(powers)

    def _exponent(self, formula: Formula) -> Fraction | None:
        """Return the one finite number that an exponent is in all boxes, if it is."""
        value = self._factor(formula) if formula[0] in ("number", "argument") else np.nan
        is_one = not isinstance(value, Form) and np.ptp(value) == 0
        return Fraction(float(np.min(value))) if is_one else None

    def _at(self, line: Formula, time: Value) -> Value:
        """Return the value at one time of a formula that is a line in the time."""
        name, *operands = line
        if name in ("number", "argument"):
            return self._factor(line)
        return time if name == "time" else _operation(name, [self._at(x, time) for x in operands])

    def _factor(self, formula: Formula) -> Value:
        name, *operands = formula
        if name in ("number", "argument"):
            return float(operands[0]) if name == "number" else self._arguments[operands[0]]
        if formula not in self._values:
            self._values[formula] = self._new_factor(formula)
        return self._values[formula]

    def _new_factor(self, formula: Formula) -> Value:
        (name, *operands), p = formula, self._leading(formula)
        if name == "level":
            return self._solved(*self._equations[formula])
        if name in ("time", "line") and p:
            return difference(self._at(formula, 1.0), self._at(formula, 0.0))
        if name == "time":
            return total(self._start, self._elapsed(Fraction(1)))
        if name == "sum":
            return total(
                *(product(self._factor(x), self._elapsed(self._leading(x) - p)) for x in operands)
            )
        keeps_powers = name in ("neg", "mul", "truediv") or (
            name == "pow" and self._exponent(operands[1]) is not None
        )
        return _operation(name, list(map(self._factor if keeps_powers else self._value, operands)))


def _operation(name: str, operands: Sequence[Any]) -> Any:
    known: dict[str, Any] = {
        "sum": total,
        "neg": negative,
        "mul": product,
        "truediv": functions.quotient,
        "pow": raised,
        "le": functions.ordered,
        "if_else": functions.choice,
        "line": lambda value: value,
    }
    return known[name](*operands) if name in known else called(name, *operands)


def _is_zero(value: Value) -> bool:
    return not (isinstance(value, Form) or np.any(value))


def _by_time(x: Form) -> tuple[Form, Form, Any]:
    """Return a form as the factors of 1, of e and of e^2, where e is the time. The first errs."""
    slopes, bends, crossed = x.slopes.copy(), x.bends.copy(), 2 * x.bends[-1]
    slopes[-1] = bends[-1] = bends[:, -1] = crossed[-1] = 0
    flat = forms.form(x.centre, slopes, bends, x.error, x.blame, UNKNOWN)
    slope = forms.form(
        x.slopes[-1], crossed, np.zeros_like(bends), 0.0, np.zeros_like(crossed), UNKNOWN
    )
    return flat, slope, x.bends[-1, -1]


def _whole(density: Form) -> Form:
    """Return the integral over each panel."""
    flat, _, bend = _by_time(density)
    error = 2 * (flat.error + ROUNDING * np.abs(bend))
    parts = 2 * (flat.centre + bend / 3), 2 * flat.slopes, 2 * flat.bends
    return forms.form(*parts, error, 2 * flat.blame, density.range.times(2))


def _largest(x: Form) -> Form:
    """Return the largest value in any panel: one at some time, and how far that can trail."""
    flat, slope, bend = _by_time(x)
    e = np.where(
        bend < 0, np.clip(-slope.centre / bend / 2, -1, 1), np.where(slope.centre < 0, -1, 1)
    )
    tops = total(flat, product(slope, e), product(forms.as_form(bend, flat), e * e))
    top = forms.picked(tops, tops.centre.argmax(axis=0)[None])
    excess = difference(x, top)
    rival = forms.picked(excess, excess.range.high.argmax(axis=0)[None])
    lead = np.maximum(rival.range.high, 0) / 2
    known = Interval(*(end.max(axis=0, keepdims=True) for end in x.range))
    parts = top.centre + lead, top.slopes, top.bends, top.error + lead
    return forms.form(*parts, top.blame + rival.blamed(lead), known)


def _linear_in(formula: Formula, level: Formula) -> tuple[Formula, Formula]:
    """Return a formula's intercept and its slope in a level. Raises `ModelError` if it has none."""
    name, *operands = formula
    moving = [i for i, each in enumerate(operands) if isinstance(each, tuple) and _has(each, level)]
    if formula == level or not moving:
        return (ZERO, ("number", 1)) if formula == level else (formula, ZERO)
    is_scaled = (name == "mul" and len(moving) == 1) or (name == "truediv" and moving == [0])
    if not (is_scaled or name in ("sum", "neg", "if_else")):
        raise ModelError(_NOT_LINEAR)
    intercepts, slopes = list(operands), list(operands)
    for i in moving if is_scaled else range(name == "if_else", len(operands)):
        intercepts[i], slopes[i] = _linear_in(operands[i], level)
    return (name, *intercepts), (name, *slopes)


def _has(formula: Formula, level: Formula) -> bool:
    return level[1] in levels_in(formula)


def _negated(formula: Formula) -> Formula:
    return ZERO if formula == ZERO else ("neg", formula)
