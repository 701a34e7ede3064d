"""Piecewise expressions that Pyomo has no function for. cases/ splits a model where they bend."""

from collections.abc import Callable, Iterable
from typing import Any

from pyomo.core.expr import Expr_ifExpression
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.pyomoobject import PyomoObject

from formulation.errors import ModelError


def maximum(*values: Any) -> Any:
    """Return the largest of several model quantities or numbers, as a Pyomo expression.

    Like Python's `max`, it takes them one by one or as one list: `maximum(m.peak_stock - 600, 0)`.
    """
    return _extreme(values, MaxExpression, max)


def minimum(*values: Any) -> Any:
    """Return the smallest of several model quantities or numbers. It is called as `maximum` is."""
    return _extreme(values, MinExpression, min)


class Breakpoint(Expr_ifExpression):  # type: ignore[misc]
    """An `Expr_if` across which the model keeps both its value and its slopes.

    An example is the upper limit of an integral of the stock until N or until it runs out,
    whichever comes first. IPOPT can cross a breakpoint, so only certificates and exports split
    there.
    """

    __slots__ = ()
    is_smooth = True


def _extreme(values: tuple[Any, ...], node: type, of_numbers: Callable[..., Any]) -> Any:
    if len(values) == 1:
        (only,) = values
        if isinstance(only, PyomoObject):  # an indexed component stands for its members
            values = tuple(only.values()) if hasattr(only, "values") else values
        elif isinstance(only, Iterable):
            values = tuple(only)
    if not values:
        raise ModelError(f"{of_numbers.__name__}imum needs at least one value.")
    if len(values) > 1 and any(isinstance(value, PyomoObject) for value in values):
        return node(values)
    return of_numbers(values)
