"""Holds the variables and constraints of the Pyomo model that is built for SCIP.

Its variables are called columns, to tell them from the decisions of the user's model.
"""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr, fbbt

from formulation.certificates.box import Interval
from formulation.certificates.sizes import size, usable, value
from formulation.components.trees import is_number
from formulation.decay import Expr
from formulation.exports.plain import StandardForm

LARGEST_EXPONENT = 15  # beyond it, e^z would swamp SCIP's tolerances
LARGEST = math.exp(LARGEST_EXPONENT)  # so this is the most that a column may hold
_MARGIN = 1e-9  # each bound is widened by this share, so that rounding cuts off no point


class Columns:
    """A Pyomo `model` under construction. `empty` is true once it is known to be infeasible."""

    def __init__(self) -> None:
        self.model = pyo.ConcreteModel()
        self.model.columns, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        self.empty = False
        self._named: dict[str, tuple[float, Any]] = {}

    def add(self, low: float, high: float, typical: float = 1) -> Any:
        """Add and return a column. Its value, `typical`, is used to scale its expressions."""
        column = self.model.columns.add()
        column.bounds = _widened(low, high)
        column.set_value(typical if math.isfinite(typical) else 1, skip_validation=True)
        self.empty |= column.has_lb() and column.has_ub() and column.lb > column.ub
        return column

    def require(self, row: StandardForm) -> None:
        """Add a constraint, scaled so that its terms are about 1."""
        if is_number(row.body):
            self.empty = True
        else:
            self.model.rows.add(row.relation(usable(size(row.body, least=1))))

    def narrow(self) -> None:
        """Tighten the bounds by Pyomo's feasibility-based bound tightening, linear rows first.

        That has an absolute tolerance. Without `_MARGIN`, rounding in large units would make it
        call a piece infeasible in which a decision has only one value.
        """
        for row in sorted(self.model.rows.values(), key=lambda r: r.body.polynomial_degree() != 1):
            if self.empty:
                return
            try:
                for column, (low, high) in fbbt(row).items():
                    column.bounds = _widened(*_ends(low, high))
            except InfeasibleConstraintException:
                self.empty = True

    def named(self, x: Expr, least: float = -math.inf) -> Expr:
        """Return a multiple of one column, constrained to equal `x` and to be at least `least`.

        SCIP then knows the magnitude and the sign of a sum such as a span's length.
        """
        if is_number(x):
            self.empty |= x < least
            return x
        if (key := str(x)) not in self._named:
            (low, high), scale = interval(x), usable(size(x, least=1))
            column = self.add(max(low, least) / scale, high / scale, value(x) / scale)
            self.require(StandardForm("", scale * column - x, equality=True))
            self._named[key] = scale, column
        scale, column = self._named[key]
        if least / scale > interval(column)[0]:  # it was first named with a lower limit
            column.setlb(_widened(least / scale, math.inf)[0])
            self.empty |= column.has_ub() and column.lb > column.ub
        return scale * column


def interval(expression: Expr) -> Interval:
    """Return bounds on an expression, by interval arithmetic on the bounds of its columns."""
    if is_number(expression):
        return expression, expression
    return _ends(*compute_bounds_on_expr(expression))


def _widened(low: float, high: float) -> Interval:
    return low * (1 - math.copysign(_MARGIN, low)), high * (1 + math.copysign(_MARGIN, high))


def _ends(low: float | None, high: float | None) -> Interval:
    return -math.inf if low is None else low, math.inf if high is None else high
