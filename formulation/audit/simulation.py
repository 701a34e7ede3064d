"""The value of any expression at one plan, with the stocks integrated numerically."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from formulation.audit.integrator import (
    POINTS,
    SAME_TIME,
    Integrator,
    Stretch,
    sign_changes,
)
from formulation.calculus.algebra import Running, combination
from formulation.calculus.stages import frozen
from formulation.components.trees import operands_of
from formulation.decay import Expr
from formulation.nlp.compiled import Array, Compiled, column
from formulation.nlp.expressions import Translator
from formulation.stocks import Cycle
from formulation.stocks.parts import Equation, Instant, Integral, Level, Peak, Quantity

_ZOOMS = 2  # toward a peak, each of which narrows its time 32-fold
_OVERLAP = 1e-9  # relative. Two spans that share less only touch.


class Simulation(Translator):
    """Translates an expression with a symbol for each quantity, whose value it finds by itself.

    `value_of` gives the number that a variable or a parameter has. `resolved` is a case's.
    """

    def __init__(
        self,
        m: pyo.ConcreteModel,
        value_of: Callable[[Any], float],
        resolved: Callable[[Expr], Expr] = lambda expression: expression,
    ) -> None:
        super().__init__()
        self.needs_derivatives, self._value_of, self._resolved = False, value_of, resolved
        self.cycles = [each for each in m.component_objects(pyo.Block) if isinstance(each, Cycle)]
        self.sizes: dict[ca.SX, float] = {}  # that of each quantity's terms, by its symbol
        self._levels: dict[ca.SX, Equation] = {}  # the stock of each quantity that is a level
        self._t = ca.SX.sym("t")
        self._numbers: dict[int, tuple[ca.SX, float]] = {}  # each symbol's value, by its hash
        self._firsts: dict[Equation, float] = {}
        self._stocks = {e: ca.SX.sym("y") for c in self.cycles for e in c.equations()}
        self._quantities: dict[int, Quantity] = {}  # by the id of a node that stands for one
        self._begun: set[int] = set()  # the ids of the quantities that have been asked for
        self._drawn: list[tuple[ca.SX, Level]] = []  # the levels at a time that itself varies
        self._paths: dict[Equation, list[Stretch]] = {}
        self._solvers: dict[tuple[Equation, ...], Integrator] = {}
        self._changes: dict[int, list[float]] = {}
        for c in self.cycles:
            self.bind(c.t, self._t)
            for quantity in c.parts(Quantity):  # a case has a formula of its own for some
                own = [quantity, *filter(operands_of, [resolved(quantity)])]
                self._quantities |= dict.fromkeys(map(id, own), quantity)
        for equation, symbol in self._stocks.items():
            self.bind(equation.stock, symbol)

    def symbolic(self, expression: Expr) -> ca.SX:
        """Return an expression in symbols, once the quantities in it have been worked out."""
        for node in self._nodes(expression):
            if id(node) in self._quantities and not self.is_bound(node):
                quantity = self._quantities[id(node)]
                if node is not quantity and id(quantity) in self._begun - self._bound:
                    del self._quantities[id(node)]  # its formula is just what it was declared with
                    return self.symbolic(expression)
                if not self.is_bound(quantity):
                    self._begun.add(id(quantity))
                    self.bind(quantity, self._worked_out(quantity))
                self.bind(node, self.translate(quantity, quantity))
        return self.translate(expression, expression)

    def numeric(self, symbolic: ca.SX) -> ca.SX:
        """Return it with the plan's numbers. What is left is a function of the time and stocks."""
        own = [
            self._numbers[h]
            for s in ca.symvar(symbolic)
            if (h := s.element_hash()) in self._numbers
        ]
        symbols, values = column(pair[0] for pair in own), ca.SX([pair[1] for pair in own])
        return ca.substitute(symbolic, symbols, values) if own else symbolic

    def value(self, expression: Expr) -> float:
        return float(ca.evalf(self.numeric(self.symbolic(expression))))

    def levels(self, equation: Equation) -> Array:
        """Return samples of a stock's level through its span, from its start to its end."""
        parts = [each.states[:, 0] for each in self._path(equation)]
        return np.concatenate([[self._first(equation)], *parts])

    def turnover(self, equation: Equation) -> float:
        """Return about how much flows in and out of a stock, while one unit stays in it."""
        terms = _terms(equation.rate)
        table = self.samples(equation.rate.parent_block(), terms, equation.start, equation.end)
        if not len(table):
            return 0.0
        start, end = self._span(equation)
        y, times = self._stocks[equation], table[:, 0]
        slope = ca.jacobian(self._in_time(equation.rate, [equation]), y)
        loss = np.nanmedian(np.abs(Compiled([self._t, y], slope)(times, 0 * times)))
        stay = (end - start) / (1 + loss * (end - start))
        return float(np.median(np.abs(table[:, 1:]).sum(axis=1)) * stay)

    def count_turnover(self) -> None:
        """Take the turnover as the size of each level. That takes time, so it waits for a need."""
        for symbol, equation in self._levels.copy().items():
            self.sizes[symbol] = max(self.sizes[symbol], self.turnover(equation))

    def excess(self, c: Cycle, below: Expr, above: Expr, start: Expr, end: Expr) -> float:
        """Return the largest share of their terms by which one formula ever exceeds another."""
        table = self.samples(c, [below - above, *_terms(below), *_terms(above)], start, end)
        if not len(table):
            return 0.0
        return float(np.nanmax(table[:, 1]) / np.nanmedian(np.abs(table[:, 2:]).sum(axis=1)))

    def samples(
        self, c: Cycle, formulas: Sequence[Expr], start: Expr = None, end: Expr = None
    ) -> Array:
        """Return a table of the time and of each formula. A jump has a row for each side."""
        equations = self._with_drivers(e for each in formulas for e in self._stocks_in(each))
        values = column(self._in_time(each, equations) for each in formulas)
        drawn = self._drawn.copy()
        times = Compiled([self._t], *(self._in_time(level.time, ()) for _, level in drawn))
        inputs = [self._t, self._y(equations), column(symbol for symbol, _ in drawn)]
        function, rows = Compiled(inputs, values), [np.empty((0, 1 + len(formulas)))]
        for each in self._run(equations, 0, *self._limits(c, start, end), formulas):
            if each.is_held[-1]:
                at = times(inner := each.inner_times)
                for i, (_, level) in enumerate(drawn):
                    path = self._path(level._equation)
                    known = np.concatenate([part.times for part in path])
                    at[:, i] = np.interp(at[:, i], known, self.levels(level._equation)[1:], 0, 0)
                levels = (each.states * each.is_held)[:, :-1]
                rows.append(np.column_stack([each.times, function(inner, levels, at)]))
        return np.vstack(rows)

    # The quantities

    def _worked_out(self, quantity: Quantity) -> ca.SX:
        """Return a new symbol for a quantity, and note its value and the size of its terms."""
        if isinstance(quantity, Level) and self._varies(quantity.time):
            self._drawn.append((symbol := ca.SX.sym("drawn"), quantity))
            return symbol
        finders: dict[type, Any] = {
            Integral: self._integral,
            Level: self._level,
            Peak: self._peak,
            Instant: self._instant,
        }
        value, size = finders[type(quantity)](quantity)
        self.sizes[symbol := self._symbol(value)] = size
        if isinstance(quantity, Level):
            self._levels[symbol] = quantity._equation
        return symbol

    def _integral(self, quantity: Integral) -> tuple[float, float]:
        limits = self._limits(quantity.parent_block(), *quantity.limits)
        integrand = quantity.integrand
        path = self._run(self._with_drivers(self._stocks_in(integrand)), integrand, *limits)
        totals = np.concatenate([[0], *(each.states[:, -1] for each in path)])
        return totals[-1], np.abs(np.diff(totals)).sum()

    def _level(self, quantity: Level) -> tuple[float, float]:
        return self._level_at(quantity._equation, self._plain(quantity.time))

    def _level_at(self, equation: Equation, time: float) -> tuple[float, float]:
        (start, end), levels = self._span(equation), self.levels(equation)
        margin, size = SAME_TIME * abs(time), np.abs(levels).max()
        if abs(time - end) <= margin or abs(time - start) <= margin:
            return levels[-1 if abs(time - end) <= margin else 0], size
        if not start < time < end:
            return 0.0, size
        return self._run(self._with_drivers([equation]), 0, time, time)[-1].states[-1, 0], size

    def _peak(self, quantity: Peak) -> tuple[float, float]:
        heights, reached = [], None
        for equation in self._stocks_in(quantity.level):
            levels = self.levels(equation)
            shift = 0 if reached is None else reached - levels[0]
            tops = (self._top(equation, each) for each in self._path(equation))
            heights.append(max(levels[0], *tops, levels[-1]) + shift)
            reached = levels[-1] + shift if quantity._is_joined else None
        return (peak := max(heights, default=0.0)), abs(peak)

    def _top(self, equation: Equation, stretch: Stretch) -> float:
        solver = self._solver(*self._with_drivers([equation]))
        for _ in range(_ZOOMS):
            best = int(stretch.states[:, 0].argmax())
            before, after = max(best - 1, 0), min(best + 1, POINTS - 1)
            start, end = stretch.times[[before, after]]
            first = stretch.states[before]
            stretch = solver.over(start, end, first, stretch.is_held)
        return stretch.states[:, 0].max()

    def _instant(self, quantity: Instant) -> tuple[float, float]:
        after = (time := self._plain(quantity.time)) * (1 + SAME_TIME) + 1e-300
        spans = {each: self._span(each) for each in self._stocks_in(quantity.formula)}
        held = [each for each, (start, end) in spans.items() if start <= after < end]
        numbers = ca.SX([after, *(self._level_at(each, time)[0] for each in held)])
        formula, symbols = self._in_time(quantity.formula, held), ca.vertcat(self._t, self._y(held))
        value = float(ca.evalf(ca.substitute(formula, symbols, numbers)))
        return value, abs(value)

    # The stocks

    def _run(
        self,
        equations: Sequence[Equation],
        integrand: Expr,
        start: float,
        end: float,
        others: Sequence[Expr] = (),
    ) -> list[Stretch]:
        """Integrate some stocks forward until `end`. The last state is an integral from `start`."""
        spans = np.array([*map(self._span, equations), (start, end)])
        is_plain = isinstance(integrand, int) and integrand == 0
        solver = self._solver(*equations) if is_plain else self._new_solver(equations, integrand)
        cuts = self._cuts(spans, [integrand, *others, *(each.rate for each in equations)])
        state, path = np.array([*map(self._first, equations), 0.0]), []
        for low, high in _stretches(cuts, spans[:, 0].min(), end):
            path.append(solver.over(low, high, state, _is_held(spans, low, high)))
            state = path[-1].states[-1]
        return path

    def _path(self, equation: Equation) -> list[Stretch]:
        if equation not in self._paths:
            end = self._span(equation)[1]
            self._paths[equation] = self._run(self._with_drivers([equation]), 0, end, end)
        return self._paths[equation]

    def _first(self, equation: Equation) -> float:
        """Return a stock's first level. If the last is given, that takes a backward integration."""
        if equation not in self._firsts:
            self._firsts[equation] = (
                self._stepped_back(self._with_drivers([equation]))
                if equation.is_backward
                else self._plain(equation.boundary)
            )
        return self._firsts[equation]

    def _stepped_back(self, equations: Sequence[Equation]) -> float:
        """Return the level at which the first stock starts, from those at which all end."""
        lasts = (
            self._plain(e.boundary) if e.is_backward else self.levels(e)[-1] for e in equations
        )
        state, spans = np.array([*lasts, 0.0]), np.array([*map(self._span, equations), (0, 0)])
        cuts = self._cuts(spans, [each.rate for each in equations])
        for low, high in reversed(_stretches(cuts, spans[0, 0], spans[:, 1].max())):
            solver = self._solver(*equations)
            state = solver.back_over(high, low, state, _is_held(spans, low, high))
        return state[0]

    def _with_drivers(self, equations: Iterable[Equation]) -> list[Equation]:
        """Return the stocks, and then each that is in the rate of one while both are held."""
        found = list(dict.fromkeys(equations))
        for each in found:
            for other in (e for e in self._stocks_in(each.rate) if e not in found):
                starts, ends = zip(self._span(each), self._span(other), strict=True)
                found += [other] * (max(starts) < min(ends) * (1 - _OVERLAP))
        return found

    def _cuts(self, spans: Array, formulas: Iterable[Expr]) -> list[float]:
        return [*spans.flat, *(time for each in formulas for time in self._changes_of(each))]

    def _solver(self, *equations: Equation) -> Integrator:
        if equations not in self._solvers:
            self._solvers[equations] = self._new_solver(equations, 0)
        return self._solvers[equations]

    def _new_solver(self, equations: Sequence[Equation], integrand: Expr) -> Integrator:
        formulas = [*(each.rate for each in equations), integrand]
        y = ca.vertcat(self._y(equations), ca.SX.sym("integral"))
        return Integrator(self._t, y, column(self._in_time(f, equations) for f in formulas))

    def _changes_of(self, formula: Expr) -> Iterator[float]:
        """Yield the times at which a formula changes. CVODES finds a change at a level itself."""
        for node in self._nodes(formula):
            tests = [test for test in _tests(node) if not self._stocks_in(test)]
            if id(node) in self._quantities and isinstance(node, Level):
                yield from self._changes_of(node.time)
            elif tests and self._varies(node):
                if id(node) not in self._changes:
                    values = [self._in_time(test, ()) for test in tests]
                    latest = self._latest
                    self._changes[id(node)] = [
                        time for each in values for time in sign_changes(self._t, each, 0, latest)
                    ]
                yield from self._changes[id(node)]

    # Reading the model

    @cached_property
    def _latest(self) -> float:
        """The end of the longest cycle. A model with no `T` has the last time that it names."""
        ends = [c.horizon for c in self.cycles if c.horizon is not None]
        for c in (each for each in self.cycles if each.horizon is None):
            ends += [q.limits[1] for q in c.parts(Integral) if q.limits[1] is not None]
        # The end of a stock counts unless it follows from the stocks, and so cannot be known yet.
        ends += [each.end for each in self._stocks]
        known = (
            end for end in ends if not any(id(n) in self._quantities for n in self._nodes(end))
        )
        return max(map(self._plain, known), default=0.0)

    def _plain(self, expression: Expr) -> float:
        return self.value(self._resolved(expression))

    def _in_time(self, formula: Expr, equations: Sequence[Equation]) -> ca.SX:
        """Return a formula in the time and in these stocks. The others count as 0."""
        value = self.numeric(self.symbolic(self._resolved(formula)))
        absent = self._y([each for each in self._stocks if each not in equations])
        return ca.substitute(value, absent, ca.SX.zeros(absent.shape))

    def _span(self, equation: Equation) -> tuple[float, float]:
        return self._plain(equation.start), self._plain(equation.end)

    def _limits(self, c: Cycle, start: Expr, end: Expr) -> tuple[float, float]:
        """Return two limits as numbers within the cycle. With no `T`, it ends with the stocks."""
        ends = [] if end is None else [self._plain(end)]
        ends += [] if c.horizon is None else [self._plain(c.horizon)]
        latest = min(ends) if ends else max((self._span(e)[1] for e in c.equations()), default=0)
        return 0.0 if start is None else max(self._plain(start), 0.0), latest

    def _y(self, equations: Sequence[Equation]) -> ca.SX:
        return column(self._stocks[each] for each in equations)

    def _stocks_in(self, formula: Expr) -> list[Equation]:
        found = {id(node) for node in self._nodes(formula)}
        return [each for each in self._stocks if id(each.stock) in found]

    def _varies(self, formula: Expr) -> bool:
        return any(isinstance(node, Running) for node in self._nodes(formula))

    def _nodes(self, expression: Expr) -> Iterator[Any]:
        """Yield the nodes of an expression, but none from within the formula of a quantity."""
        waiting, seen = [expression], set()
        for node in waiting:
            if id(node) not in seen:
                seen.add(id(node))
                yield node
                waiting += () if id(node) in self._quantities else operands_of(node)

    def _leaf(self, node: Any) -> ca.SX:
        """A zero stays a number, so that it drops a term which may overflow."""
        return self._symbol(value) if (value := self._value_of(node)) else ca.SX(0)

    def _power(self, base: ca.SX, exponent: ca.SX) -> ca.SX:
        """A stock that has run out may be just below zero, where it has no root."""
        if exponent.is_integer() or not ca.depends_on(base, self._y(list(self._stocks))):
            return base**exponent
        return ca.if_else(base > 0, frozen(base) ** exponent, exponent == 0)

    def _symbol(self, value: float) -> ca.SX:
        symbol = ca.SX.sym("x")
        self._numbers[symbol.element_hash()] = symbol, float(value)
        return symbol


def _terms(formula: Expr) -> list[Expr]:
    return [weight * term for weight, term in combination((1, formula)).values()] or [0]


def _tests(node: Any) -> list[Expr]:
    """Return expressions whose signs decide which formula a piecewise node takes."""
    if isinstance(node, nodes.InequalityExpression | nodes.RangedExpression):
        return [b - a for a, b in pairwise(node.args)]
    if isinstance(node, MaxExpression | MinExpression):
        return [b - a for a, b in combinations(node.args, 2)]
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in ("floor", "ceil"):
        return [pyo.sin(np.pi * node.arg(0))]
    return list(node.args) if isinstance(node, nodes.AbsExpression) else []


def _is_held(spans: Array, low: float, high: float) -> Array:
    middle = (low + high) / 2
    return ((spans[:, 0] < middle) & (middle < spans[:, 1])).astype(float)


def _stretches(cuts: Any, start: float, end: float) -> list[tuple[float, float]]:
    """Return the times from `start` to `end` in parts, without those that only rounding makes."""
    times = [start]
    for time in sorted(each for each in (*cuts, end) if each <= end):
        if time - times[-1] > 4 * SAME_TIME * abs(time):
            times.append(time)
    return list(pairwise(times))
