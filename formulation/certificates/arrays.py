"""Evaluates a Pyomo expression at many points at once, with NumPy.

A value is kept in two parts: the sum of its positive terms, and that of its negative terms. Their
total says how large the rounding error can be. Their ratio says how far a constraint is violated,
whatever its units.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import expr as nodes

from formulation.components.strict import label
from formulation.components.trees import is_number
from formulation.decay import Decay, Expr

_SERIES_RADIUS = 1e-3  # within it, four terms of the series are exact to 1e-14
_OVERFLOW = 710  # e^710 is beyond floating point


class Parts(NamedTuple):
    """The value `plus - minus`, where both parts are non-negative numbers or arrays."""

    plus: Any
    minus: Any

    @classmethod
    def of(cls, value: Any) -> "Parts":
        if isinstance(value, float):
            return cls(max(value, 0.0), max(-value, 0.0))
        return cls(value, 0.0) if (value >= 0).all() else cls(value.clip(0), (-value).clip(0))

    @property
    def value(self) -> Any:
        return self.plus - self.minus

    def times(self, other: "Parts") -> "Parts":
        (a, b), (c, d) = self, other
        return Parts(_product(a, c) + _product(b, d), _product(a, d) + _product(b, c))

    def over(self, divisor: Any) -> "Parts":
        plus, minus, positive = (
            self.plus / np.abs(divisor),
            self.minus / np.abs(divisor),
            divisor > 0,
        )
        return Parts(np.where(positive, plus, minus), np.where(positive, minus, plus))


def remainder(order: int, z: Any) -> Any:
    """Return (e^z - 1) / z for order 1, or (e^z - 1 - z) / z^2 for order 2, also near z = 0."""
    small = np.abs(z) < _SERIES_RADIUS
    series, safe = 0.0, np.where(small, 1.0, z)
    for n in reversed(range(4)):
        series = 1 / math.factorial(n + order) + z * series
    return np.where(small, series, (np.expm1(safe) - (order - 1) * safe) / safe**order)


class Evaluator:
    """Evaluates expressions that a `Rewriter` has made. `columns` has each decision's values."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self._columns = columns
        self._done: dict[int, Parts] = {}

    def parts(self, node: Expr) -> Parts:
        """Return the expression's value at every point. A shared node is computed once."""
        if is_number(node):
            return Parts.of(float(node))
        if id(node) not in self._done:
            self._done[id(node)] = self._computed(node)
        return self._done[id(node)]

    def _computed(self, node: Expr) -> Parts:
        if node.is_variable_type():
            return Parts.of(self._columns[label(node)])
        if isinstance(node, Decay):
            a, x = (self.parts(argument).value for argument in node.arguments)
            value = x**node.order * remainder(node.order, a * x)
            return Parts.of(np.where(a * x > _OVERFLOW, np.sign(x) ** node.order * np.inf, value))

        first, *others = operands = [self.parts(argument) for argument in node.args]
        match node:
            case nodes.SumExpression():
                return Parts(*map(sum, zip(*operands, strict=True)))
            case nodes.NegationExpression():
                return Parts(first.minus, first.plus)
            case nodes.ProductExpression():
                return first.times(others[0])
            case nodes.DivisionExpression():
                return first.over(others[0].value)
            case nodes.PowExpression():
                return Parts.of(np.power(first.value, others[0].value))
        return Parts.of(getattr(np, node.getname())(first.value))


def _product(a: Any, b: Any) -> Any:
    """Return a * b, where zero times an overflow is zero.

    For example, with no demand no stock is needed, however long the cycle is.
    """
    if (isinstance(a, float) and a == 0) or (isinstance(b, float) and b == 0):
        return 0.0
    product = a * b
    if np.isnan(product).any():
        vanishes = ((a == 0) & np.isinf(b)) | ((b == 0) & np.isinf(a))
        return np.where(vanishes, 0.0, product)
    return product
