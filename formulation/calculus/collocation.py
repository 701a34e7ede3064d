"""Computes `Integration` nodes by collocation, as CasADi expressions that can be differentiated."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import casadi as ca

from formulation.calculus.formulas import ZERO, Moment, exponents_in, is_total
from formulation.calculus.panels import eliminated, is_defined, peak, radau_slopes, with_room
from formulation.calculus.rules import (
    RULES,
    STAGES,
    Problem,
    QuadratureRule,
    SystemProblem,
    tableau,
    tableau_for,
)
from formulation.calculus.stepping import Trajectory

_EARLY = 2 / 3  # of the panels
_FADED = 24  # an exponential whose exponent has fallen by this much is over
_GROWTH = 3  # the exponent beyond which a level counts as growing
_EARLIEST = 1e-30  # of the span. At the start itself, a formula may be 0 / 0.


class Collocation:
    """Computes nodes with one rule. Those that follow the same level share its computation."""

    def __init__(self, rule: QuadratureRule = RULES[0]) -> None:
        self._rule = rule
        self._operations: dict[Hashable, Callable[..., ca.SX]] = {}
        self._solutions: dict[Hashable, tuple[Sequence[ca.SX], Any]] = {}

    @property
    def is_used(self) -> bool:
        return bool(self._operations)

    @property
    def has_systems(self) -> bool:
        """Whether a value may be NaN only because the rule is too coarse: see stages.py."""
        return any(isinstance(problem, SystemProblem) for problem in self._operations)

    def operation(self, problem: Problem | SystemProblem) -> Callable[..., ca.SX]:
        """Return the function from a node's operands to its value. Equal problems get the same."""
        return self._operations.setdefault(problem, partial(self._value, problem))

    def measured(self, problem: SystemProblem, *operands: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return the value of a system's node, and the size of the terms that make it up."""
        used = operands[: 2 + len(problem.equations.rates) + problem.shared]
        key = (problem.equations, *(operand.element_hash() for operand in used))
        if key not in self._solutions:
            self._solutions[key] = used, Trajectory(problem.equations, self._rule, used)
        return self._solutions[key][1].measured(problem, operands[len(used) :])

    def _value(self, problem: Problem | SystemProblem, *operands: ca.SX) -> ca.SX:
        if isinstance(problem, SystemProblem):
            return self.measured(problem, *operands)[0]
        shared, used = problem, operands
        if is_total(problem.integrand) and not any(exponents_in(problem.integrand)):
            # Then the integrand has no bearing on how the level is solved.
            shared, used = problem._replace(integrand=ZERO), operands[: 3 + problem.shared]
        key = (
            shared.formulas,
            problem.may_not_occur,
            problem.last,
            problem.may_grow,
            *(operand.element_hash() for operand in used),
        )
        if key not in self._solutions:  # the operands are kept, so that no hash is reused
            self._solutions[key] = used, _Solution(shared, self._rule.suited_to(problem), used)
        return self._solutions[key][1].value(problem, operands[len(used) :])


class _Panel(NamedTuple):
    left: Any  # the value of u at which it begins
    first: Any  # the level there
    last: Any  # the level at its end
    elapsed: Any  # at each point, since the start of the span
    levels: Any
    weights: Any


class _Solution:
    """The level over one span. The operands are those of an `Integration`."""

    def __init__(self, problem: Problem, rule: QuadratureRule, operands: Sequence[ca.SX]) -> None:
        self._problem, self._rule, self._initial = problem, rule, operands[2]
        self._is_defined = ca.SX(1)
        if problem.may_not_occur and not all(map(is_total, problem.formulas)):
            at_start = Moment(ca, operands[3:], operands[0], 0, operands[2])
            self._is_defined = is_defined(problem.formulas, at_start, operands[1])
        start, end, level, *arguments = (ca.if_else(self._is_defined, x, 0) for x in operands)
        self._way = ca.SX(1)
        # Errors grow with a level, so one that grows is stepped back.
        if problem.may_grow and problem.last is not None:
            grows = _total_loss(problem, Moment(ca, arguments, start, 0, 0), end - start) < -_GROWTH
            forward, backward = (1, start, end, level), (-1, end, start, arguments[problem.last])
            pairs = zip(backward, forward, strict=True)
            self._way, start, end, level = (ca.if_else(grows, *pair) for pair in pairs)
        self._length, self._point = end - start, Moment(ca, arguments, start, 0, 0)
        self._early = self._early_share()
        self._panels = []
        for i in range(rule.panels):
            self._panels.append(self._panel(i / rule.panels, (i + 1) / rule.panels, level))
            level = self._panels[-1].last

    def value(self, problem: Problem, more_arguments: Sequence[ca.SX]) -> ca.SX:
        if problem.wanted == "level":
            return ca.if_else(self._is_defined, self._panels[-1].last, self._initial)
        point = self._point._replace(arguments=[*self._point.arguments, *more_arguments])

        def integrand(elapsed: Any, levels: Any) -> ca.SX:
            value = point._replace(elapsed=elapsed, level=levels).value(problem.integrand)
            return ca.SX.zeros(elapsed.shape) + value

        values = [integrand(panel.elapsed, panel.levels) for panel in self._panels]
        if problem.wanted == "integral":
            weights = self._way * ca.vertcat(*(panel.weights for panel in self._panels))
            return ca.if_else(self._is_defined, ca.dot(weights, ca.vertcat(*values)), 0)
        height = integrand(*self._at_peak(values))
        height = with_room(problem.integrand, height, ca.vertcat(*values))
        return ca.if_else(self._is_defined, height, 0)

    def _early_share(self) -> ca.SX | None:
        """Return the share of the span that the early panels cover, or None if it is as usual.

        A rate such as e^(-k t) is over soon after the start of a long span, where equal panels
        would step over it. So the early panels cover no more than the time in which it fades.
        """
        exponents = {each for formula in self._problem.formulas for each in exponents_in(formula)}
        if not exponents or self._rule.grading > 1 or (_EARLY * self._rule.panels) % 1:
            return None
        at_end = self._point._replace(elapsed=self._length)
        falls = (
            self._point.value(each) - at_end.value(each) for each in sorted(exponents, key=str)
        )
        squares = sum(ca.fmax(fall, 0) ** 2 for fall in falls)
        return _EARLY / ca.sqrt(1 + squares * (_EARLY / _FADED) ** 2)

    def _share(self, u: Any, left: Any) -> tuple[Any, Any]:
        """Return the share of the span that has passed at u, and its derivative, in one panel."""
        if self._early is None:
            return self._rule.share(u)
        is_early = left + 0.5 / self._rule.panels < _EARLY
        early, late = self._early / _EARLY, (1 - self._early) / (1 - _EARLY)
        slope = ca.if_else(is_early, early, late) * ca.SX.ones(u.shape)
        return ca.if_else(is_early, early * u, self._early + late * (u - _EARLY)), slope

    def _panel(self, left: Any, right: Any, first: Any) -> _Panel:
        problem = self._problem
        points, weights, matrix = map(ca.DM, tableau_for(problem))
        share, slope = self._share(left + (right - left) * points, left)
        elapsed = self._length * share
        pace = self._length * ((right - left) * slope)  # of time, through the panel
        point = self._point._replace(elapsed=elapsed)
        inflow = pace * point.value(problem.source)
        if problem.loss == ZERO:
            levels, last = first + matrix @ inflow, first + ca.dot(weights, inflow)
        else:
            levels = _radau()(first, inflow, pace * point.value(problem.loss))
            last = levels[-1]
        return _Panel(left, first, last, elapsed, levels, pace * weights)

    def _at_peak(self, values: Sequence[ca.SX]) -> tuple[ca.SX, ca.SX]:
        """Return the time elapsed and the level where the values are highest.

        The polynomials through the values give the time. One more panel, which ends there, then
        gives the level as accurately as it is known at the end of any other.
        """
        best, peak_of = None, peak(self._problem.loss != ZERO)
        for panel, own in zip(self._panels, values, strict=True):
            height, place = peak_of(own)
            found = ca.vertcat(height, panel.left, panel.left + place / len(values), panel.first)
            best = found if best is None else ca.if_else(height >= best[0], found, best)
        _, left, right, first = ca.vertsplit(best)
        right = ca.fmax(right, _EARLIEST ** (1 / self._rule.grading))
        return self._length * self._share(right, left)[0], self._panel(left, right, first).last


def _total_loss(problem: Problem, start: Moment, length: ca.SX) -> ca.SX:
    """Return roughly the integral of the loss over the span."""
    points, weights, _ = map(ca.DM, tableau(is_radau=False))
    return length * ca.sum1(weights * start._replace(elapsed=length * points).value(problem.loss))


@cache
def _radau() -> ca.Function:
    """The levels at Radau's points, from the first level and the inflow and loss at each point."""
    first, inflow, loss = ca.SX.sym("first"), ca.SX.sym("in", STAGES), ca.SX.sym("loss", STAGES)
    slopes = radau_slopes()
    levels = eliminated(slopes + ca.diag(loss), inflow + ca.sum2(slopes) * first)
    return ca.Function("radau", [first, inflow, loss], [levels])
