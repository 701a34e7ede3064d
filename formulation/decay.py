"""The two integrals of exponential decay in which the paper's stock equations are written.

As printed they divide by the decay rate: they fail at zero and lose their digits near it, and
Pyomo has no `expm1`. Here a Taylor series takes over where `a x` is small. The choice is part of
the expression, so it stays right when the rate is changed or decided.
"""

from math import factorial
from typing import Any, TypeAlias

import pyomo.environ as pyo
from pyomo.core.expr import Expr_ifExpression, ProductExpression

Expr: TypeAlias = Any  # a Pyomo expression or a number; Pyomo ships no types

_SERIES_RADIUS = 0.25
_SERIES_TERMS = 13  # the first term left out is below 1e-18


def F1(a: Expr, x: Expr) -> Expr:
    """(e^(a x) - 1) / a, which is x at a = 0."""
    return _F1((x, _exp_remainder(ProductExpression((a, x)), 1)))


def F2(a: Expr, x: Expr) -> Expr:
    """(e^(a x) - a x - 1) / a^2, which is x^2 / 2 at a = 0."""
    return _F2((x**2, _exp_remainder(ProductExpression((a, x)), 2)))


class Decay(ProductExpression):  # type: ignore[misc]
    """The product that F1 or F2 returns, marked so that exports and certificates can restate it."""

    __slots__ = ()
    order: int

    @property
    def arguments(self) -> tuple[Expr, Expr]:
        """`a` and `x`. They are read from the tree, so they follow a substitution or a clone."""
        small = self.arg(1).arg(0)  # (a x)^2 <= radius^2
        return small.arg(0).arg(0).args


class _F1(Decay):
    __slots__ = ()
    order = 1


class _F2(Decay):
    __slots__ = ()
    order = 2


class SmoothIf(Expr_ifExpression):  # type: ignore[misc]
    """An `Expr_if` that only picks between ways of computing one smooth function."""

    __slots__ = ()
    is_smooth = True


def _exp_remainder(z: Expr, order: int) -> Expr:
    """e^z less the first `order` terms of its series, over z^order."""
    series: Expr = 0
    for n in reversed(range(_SERIES_TERMS)):
        series = 1 / factorial(n + order) + z * series

    small = z**2 <= _SERIES_RADIUS**2
    safe = SmoothIf((small, 1, z))  # both branches are evaluated, so neither may divide by zero
    head = sum(safe**n / factorial(n) for n in range(order))
    return SmoothIf((small, series, (pyo.exp(safe) - head) / safe**order))
