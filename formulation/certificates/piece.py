"""One region over one range of T, restated for SCIP. It keeps every plan that the model allows.

F1 and F2 become x R and x^2 R, where R is what is left of e^z after its first terms, over z or
z^2, and z = a x. How R is stated depends on how far z can range within the piece.
"""

import math
from itertools import count, takewhile
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr, fbbt
from pyomo.core.expr import SumExpression

from formulation.algebraic import objective_of
from formulation.certificates.box import Box, Interval
from formulation.certificates.sizes import size, usable, value
from formulation.decay import F1, F2, Expr
from formulation.exports.plain import Rewriter, Row, is_number, label

_SERIES_RADIUS = 1.0
_SERIES_ERROR = 1e-10  # the most that the terms left out add up to, anywhere in the piece
_LARGEST_EXPONENT = 15  # beyond it, e^z would swamp SCIP's tolerances


class _Remainder(NamedTuple):
    """R is a weighted mean of e^(u z) for u from 0 to 1, so it is rising and convex in z."""

    column: Any
    order: int
    exponent: Expr

    def exponents(self) -> Interval:
        low, high = compute_bounds_on_expr(self.exponent)
        return -math.inf if low is None else low, math.inf if high is None else high

    def at(self, z: float) -> float:
        return pyo.value((F1, F2)[self.order - 1](z, 1))


class Piece:
    """`model` has variables of about 1, and maximises the objective in multiples of `unit`."""

    def __init__(self, m: pyo.ConcreteModel, box: Box, cycles: Interval, unit: float) -> None:
        self.model = model = pyo.ConcreteModel()
        model.columns, model.rows = pyo.VarList(), pyo.ConstraintList()
        self.decisions: dict[str, Expr] = {}
        self.unit, self.empty = unit, False
        self._box, self._cycles = box, cycles
        self._durations: dict[str, Expr] = {}
        self._remainders: dict[tuple[int, str], _Remainder] = {}

        rewriter, objective = Rewriter(self._decision, self._decay), objective_of(m)
        self._duration(rewriter.rewrite(m.T - m.t1, "T - t1"), least=0)
        for row in list(rewriter.rows(m)):
            self._require(row)
        goal = -int(objective.sense) * rewriter.rewrite(objective.expr, objective.name)
        self.empty = self.empty or not self._narrow()
        if not self.empty:
            for remainder in self._remainders.values():
                self._define(remainder)
        model.score = pyo.Var()
        model.scored = pyo.Constraint(expr=model.score <= goal / unit)
        model.objective = pyo.Objective(expr=model.score, sense=pyo.maximize)

    def _column(self, low: float, high: float, typical: float = 1) -> Any:
        column = self.model.columns.add()
        column.bounds = low, high
        column.set_value(typical, skip_validation=True)
        self.empty |= low > high
        return column

    def _require(self, row: Row) -> None:
        if is_number(row.body):
            self.empty = True
        else:
            self.model.rows.add(row.relation(usable(size(row.body, least=1))))

    def _decision(self, v: Any) -> Expr:
        name, (shortest, longest) = label(v), self._cycles
        (low, high), scale = self._box.bounds[name], self._box.scales[name]
        typical = self._box.centre[name] / scale
        if name in ("t1", "T"):
            scale *= math.sqrt(shortest * longest) / self._box.centre["T"]
            low, high = shortest if name == "T" else low, min(high, longest)
        low, high = max(low, v.lb if v.has_lb() else low), min(high, v.ub if v.has_ub() else high)
        self.decisions[name] = scale * self._column(low / scale, high / scale, typical)
        return self.decisions[name]

    def _duration(self, x: Expr, least: float = -math.inf) -> Expr:
        """A sum, such as T - t1, as one variable. SCIP then knows its sign."""
        if is_number(x):
            self.empty |= x < least
            return x
        if str(x) not in self._durations:
            scale = usable(size(x, least=1))
            column = self._column(least / scale, math.inf, value(x) / scale)
            self._require(Row("", scale * column - x, equality=True))
            self._durations[str(x)] = scale * column
        return self._durations[str(x)]

    def _decay(self, order: int, a: Expr, x: Expr) -> Expr:
        if isinstance(x, SumExpression):
            x = self._duration(x)
        key = order, str(a * x)
        if key not in self._remainders:
            self._remainders[key] = _Remainder(self._column(0, math.inf), order, a * x)
        return x**order * self._remainders[key].column

    def _narrow(self) -> bool:
        """Narrow each bound to what the constraints imply. False if they imply that none fits."""
        for _ in range(3):
            try:
                fbbt(self.model)
            except InfeasibleConstraintException:
                return False
            for r in self._remainders.values():
                low, high = r.exponents()
                r.column.setlb(r.at(min(low, _LARGEST_EXPONENT)) if low > -1e6 else 0)
                r.column.setub(r.at(max(high, -1e6)) if high <= _LARGEST_EXPONENT else None)
        return True

    def _define(self, r: _Remainder) -> None:
        (low, high), order, add = r.exponents(), r.order, self.model.rows.add
        radius, at_zero = max(-low, high), 1 / math.factorial(order)
        r.column.bounds = 0.999 * r.column.lb, r.column.ub and 1.001 * r.column.ub  # for rounding
        if radius <= _SERIES_RADIUS:
            terms = (radius**n / math.factorial(n + order) for n in count(1))  # they halve at least
            kept = list(takewhile(lambda term: 2 * term >= _SERIES_ERROR, terms))
            w = self._column(-1, 1)
            if kept:
                add(w == r.exponent / radius)
            add(r.column == at_zero + sum(term * w**n for n, term in enumerate(kept, 1)))
            return

        z = self._column(low, high)
        add(z == r.exponent)
        add(r.column >= at_zero * (1 + z / (order + 1)))
        if high <= _LARGEST_EXPONENT:  # or else that tangent must do, which only raises the bound
            add(z**order * r.column == pyo.exp(z) - 1 - (order - 1) * z)
            # That says nothing at z = 0. There, Jensen's inequality pins R between two curves.
            add(r.column >= at_zero * pyo.exp(z / (order + 1)))
            add(r.column <= at_zero * (order + pyo.exp(z)) / (order + 1))
