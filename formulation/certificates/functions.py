"""Restates exponentials, powers, quotients and the like so that SCIP meets no extreme number.

SCIP takes 1e20 for infinity and 1e-9 for zero, and past either its bounds can be false. So each use
of a function gets a column for its value, bounded by interval arithmetic. Where the argument stays
moderate, the column is tied to it: a constraint says that it equals the function. Elsewhere the
column has only its bounds, which are called an enclosure. That is a relaxation, so it can only
raise SCIP's bound, and it loses nothing where an S-shaped curve has levelled off.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from formulation.certificates.box import Interval
from formulation.certificates.columns import LARGEST, LARGEST_EXPONENT, Columns, interval
from formulation.certificates.sizes import clipped, size, usable, value
from formulation.components.trees import is_number
from formulation.decay import Expr

_SLACK = 1e-8  # the error allowed in a tie, which covers the 1e-9 that SCIP rounds to zero
# About the most that a tied column holds. SCIP narrows bounds by linear programs, whose error is
# their tolerance times the widest column: with one of 5e5, it has cut off a narrow peak.
_WIDEST = 1e3
_EXTREME_EXPONENT = 200.0  # e^200 is as good as infinite, and a product of three is still finite


@dataclass(frozen=True)
class Use:
    """One use of a function. Its value is `scale` times `column`."""

    name: str
    argument: Expr
    column: Any
    scale: float
    tied: bool  # whether a constraint ties the column to the argument
    huge: bool  # the column can exceed LARGEST

    def widen(self) -> None:
        """Remove a bound of the column that is too large for SCIP, and leave room for rounding."""
        low, high = interval(self.column)
        least = 0 if low >= 0 else -math.inf  # a root may not turn negative
        self.column.setlb(None if low < -LARGEST else max(least, min(low, LARGEST) - _SLACK))
        self.column.setub(None if high > LARGEST else max(high, -LARGEST) + _SLACK)


class Functions:
    """Restates the functions in one piece, and keeps a `Use` for each in `uses`.

    The methods return the expression, in the piece's columns, that replaces the function.
    """

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self.uses: dict[str, Use] = {}

    def apply(self, name: str, x: Expr) -> Expr:
        """Restate the function that Pyomo calls `name`, or raise `NotImplementedError`."""
        forms: dict[str, Callable[[], Expr]] = {
            "exp": lambda: self._exp(x),
            "log": lambda: self._log(x),
            "log10": lambda: self._log(x) / math.log(10),
            "sqrt": lambda: self.power(x, 0.5),
            "tanh": lambda: self._tanh(x),
            "sinh": lambda: (self._exp(x) - self._exp(-x)) / 2,
            "cosh": lambda: (self._exp(x) + self._exp(-x)) / 2,
            "asinh": lambda: self._log(x + self.power(self.power(x, 2) + 1, 0.5)),
            "acosh": lambda: self._log(x + self.power(self.power(x, 2) - 1, 0.5)),
            "atanh": lambda: (self._log(1 + x) - self._log(1 - x)) / 2,
            "sin": lambda: self._sin(x),
            "cos": lambda: self._sin(x + math.pi / 2),
            "tan": lambda: self.quotient(self._sin(x), self._sin(x + math.pi / 2)),
            "atan": lambda: self._atan(x),
            "asin": lambda: self._asin(x),
            "acos": lambda: math.pi / 2 - self._asin(x),
            "abs": lambda: abs(x),
        }
        if name not in forms:
            raise NotImplementedError(f"the model applies {name} to a decision")
        return forms[name]()

    def quotient(self, top: Expr, bottom: Expr) -> Expr:
        """Restate `top / bottom`.

        A ratio (a + b w) / (c + d w), such as e^z / (1 + e^z), is first written as a constant plus
        a multiple of 1 / (c + d w). Then w occurs once, and interval arithmetic is tight.
        """
        whole, linear = 0.0, generate_standard_repn(bottom, quadratic=False)
        if linear.is_linear() and len(linear.linear_vars) == 1 and linear.constant:
            (w,), (d,) = linear.linear_vars, linear.linear_coefs
            if _degree(top, w) == 1:
                a, a_and_b = (replace_expressions(top, {id(w): at}) for at in (0, 1))
                whole = (a_and_b - a) / d
                top = a - whole * linear.constant
        return whole + top * self.power(bottom, -1)

    def power(self, x: Expr, p: Expr) -> Expr:
        """Restate `x ** p`. The base is divided by a `unit` that keeps the column moderate."""
        if not is_number(p):
            if is_number(x) and x < 0:
                raise NotImplementedError(f"the model raises {x:g} to a power that is a decision")
            if interval(x)[1] == 0:  # a base of zero has no logarithm, but it has powers
                bounds = 0.0, 1.0 * (interval(p)[0] <= 0)
                return self._use("the exponent of a base of zero", p, bounds, 1, None)
            return self._exp(p * (math.log(x) if is_number(x) else self._log(x)))
        if p in (0, 1):
            return x**p
        low, high = interval(x)
        if p != round(p):  # it is defined only from zero up
            self._columns.empty |= high < 0
            low, high = max(low, 0.0), max(high, 0.0)
        least, most = max(low, -high, 0.0), max(-low, high)
        if p > 0:
            unit = clipped(size(x, least=1), most / _WIDEST ** min(1, 1 / p), most)
            moderate = most < math.inf
        else:
            unit = math.sqrt(least * most) if least and most < math.inf else least
            moderate = least > 0 and most <= least * LARGEST ** min(1, -1 / p)
        unit = usable(unit, otherwise=usable(size(x, least=1)))
        with np.errstate(all="ignore"):
            low, high, scale = low / unit, high / unit, float(np.power(unit, float(p)))
            # An odd negative power has a pole at zero, which both -0.0 and 0.0 are needed to show.
            zeros = [-0.0] * (low < 0 <= high) + [0.0] * (low <= 0 <= high)
            ends = np.power([low or 0.0, high, *zeros], float(p))

        def tie(y: Any) -> Expr:
            w = self._argument(x / unit, low, high)
            return w - y ** (1 / p) if 0 < p < 1 else y - w**p  # a root is too steep at zero

        name = "a divisor" if p == -1 else f"the base of a power {p:g}"
        return self._use(name, x, (ends.min(), ends.max()), scale, tie if moderate else None)

    def _exp(self, x: Expr) -> Expr:
        """Restate e^x as e^shift times a column for e^(x - shift)."""
        low, high = interval(x)
        # e^shift is the value nearest to 1 that e^x takes. If the range is too wide for a tie, it
        # is at most 1 or the value in the plan, so that no coefficient grows huge.
        least = low if high - low <= LARGEST_EXPONENT else min(low, value(x))
        shift = min(high, max(0.0, least))
        if high - shift <= LARGEST_EXPONENT:  # it can be tied, so its column must stay moderate
            shift = max(shift, high - math.log(_WIDEST))
        shift = clipped(shift, -_EXTREME_EXPONENT, _EXTREME_EXPONENT)
        low, high = low - shift, high - shift
        bounds = (
            math.exp(min(low, _EXTREME_EXPONENT)),
            math.exp(max(high, 0)) if high < _EXTREME_EXPONENT else math.inf,
        )

        def tie(y: Any) -> Expr:
            return y - pyo.exp(self._argument(x - shift, low, high))

        moderate = low >= -_WIDEST and 0 <= high <= LARGEST_EXPONENT
        name = "the argument of exp or tanh"
        return self._use(name, x, bounds, math.exp(shift), tie if moderate else None)

    def _tanh(self, x: Expr) -> Expr:
        # tanh is odd, so the sign can be chosen that keeps the exponential small.
        sign = 1 if sum(interval(x)) >= 0 else -1
        return sign * (2 * self.power(1 + self._exp(-2 * sign * x), -1) - 1)

    def _log(self, x: Expr) -> Expr:
        low, high = interval(x)
        self._columns.empty |= high <= 0
        bounds = math.log(low) if low > 0 else -math.inf, math.log(high) if high > 0 else 0.0

        def tie(y: Any) -> Expr:
            unit = math.sqrt(low * high)
            return y - math.log(unit) - pyo.log(self._argument(x / unit, low / unit, high / unit))

        moderate = 0 < low <= high <= low * LARGEST
        return self._use("the argument of log", x, bounds, 1, tie if moderate else None)

    def _sin(self, x: Expr) -> Expr:
        low, high = interval(x)

        def tie(y: Any) -> Expr:
            return y - pyo.sin(self._argument(x, low, high))

        moderate = max(-low, high) <= _WIDEST
        bounds = interval(pyo.sin(x)) if moderate else (-1, 1)
        return self._use("the argument of sin or cos", x, bounds, 1, tie if moderate else None)

    def _atan(self, x: Expr) -> Expr:
        low, high = interval(x)

        def tie(y: Any) -> Expr:
            return pyo.sin(y) - self._argument(x, low, high) * pyo.cos(y)

        bounds, moderate = (math.atan(low), math.atan(high)), max(-low, high) <= _WIDEST
        return self._use("the argument of atan", x, bounds, 1, tie if moderate else None)

    def _asin(self, x: Expr) -> Expr:
        def tie(y: Any) -> Expr:
            return pyo.sin(y) - self._argument(x, -1, 1)

        return self._use("the argument of asin or acos", x, (-math.pi / 2, math.pi / 2), 1, tie)

    def _use(
        self, name: str, x: Expr, bounds: Interval, scale: float, tie: Callable[[Any], Expr] | None
    ) -> Expr:
        """Record a use of a function of `x`, and return `scale` times a column within `bounds`.

        If `tie` is given and `x` is not huge, `tie(column)` is constrained to be zero. `name`
        describes the argument, for messages.
        """
        if not 0 < scale < math.inf:
            raise NotImplementedError(f"{name} is too large or too small for floating point")
        if (key := f"{name}: {x}") not in self.uses:
            low, high = map(float, bounds)
            column, tied = self._columns.add(low, high), tie and not self.is_huge(x)
            if tie and tied:
                # As two rows, because PySCIPOpt moves a range's constant to one of its sides only.
                self._columns.model.rows.add((error := tie(column)) <= _SLACK)
                self._columns.model.rows.add(error >= -_SLACK)
            self.uses[key] = Use(name, x, column, scale, bool(tied), max(-low, high) > LARGEST)
        return self.uses[key].scale * self.uses[key].column

    def _argument(self, x: Expr, low: float, high: float) -> Any:
        """Return a new column that equals `x`, or SCIP would turn e^(z - 35) into e^z / e^35."""
        column = self._columns.add(low, high)
        scale = max(1, usable(size(x, least=1)) / _WIDEST)
        self._columns.model.rows.add((column - x) / scale == 0)
        return column

    def is_huge(self, x: Expr) -> bool:
        """Return whether `x` holds a column that can exceed `LARGEST`."""
        huge = {id(use.column) for use in self.uses.values() if use.huge}
        return bool(huge) and any(id(column) in huge for column in identify_variables(x))


def _degree(x: Expr, column: Any) -> int | None:
    """Return the degree of `x` as a polynomial in one column, or None if it is not one."""
    if is_number(x):
        return 0
    others = [other for other in identify_variables(x) if other is not column]
    for other in others:
        other.fixed = True
    degree = x.polynomial_degree()
    for other in others:
        other.fixed = False
    return degree
