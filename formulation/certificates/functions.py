"""The functions and the choices of a model, on forms or on plain numbers."""

from functools import partial
from math import log as ln
from typing import Any, NamedTuple

import numpy as np

from formulation.certificates import forms
from formulation.certificates.forms import Form, Function, Value, as_form, product, range_of
from formulation.certificates.intervals import (
    Interval,
    exactly,
    exp_remainder,
    exp_remainder_curvature,
    increasing,
    power,
    reciprocal,
    sine,
    tangent,
)

_ONE = exactly(1.0)
_exp, _sinh, _tanh = map(increasing, (np.exp, np.sinh, np.tanh))


def _cosh(x: Interval) -> Interval:
    return increasing(np.cosh)(x.magnitudes)


def _bent(x: Interval, squares: Interval, exponent: float) -> Interval:
    """Return x times a power of 1 + x^2 or the like, as the inverse functions have."""
    return x * power(squares, exponent)


def _of_abs(x: Interval) -> Interval:
    return Interval(0.0, np.where((x.low < 0) & (x.high > 0), np.inf, 0))


FUNCTIONS = {
    "exp": Function(_exp, _exp),
    "log": Function(increasing(np.log, 0), lambda x: -power(x, -2), 0),
    "log10": Function(increasing(np.log10, 0), lambda x: power(x, -2).times(-1 / ln(10)), 0),
    "abs": Function(lambda x: x.magnitudes, _of_abs),
    "sin": Function(sine, lambda x: -sine(x)),
    "cos": Function(lambda x: sine(x, 1), lambda x: -sine(x, 1)),
    "tan": Function(tangent, lambda x: _bent(t := tangent(x), _ONE + power(t, 2), 1).times(2)),
    "sinh": Function(_sinh, _sinh),
    "cosh": Function(_cosh, _cosh),
    "tanh": Function(_tanh, lambda x: _bent(t := _tanh(x), _ONE - power(t, 2), 1).times(-2)),
    "asin": Function(
        increasing(np.arcsin, -1, 1), lambda x: _bent(x, _ONE - power(x, 2), -1.5), -1, 1
    ),
    "acos": Function(
        lambda x: increasing(lambda v: np.arccos(-v), -1, 1)(-x),
        lambda x: -_bent(x, _ONE - power(x, 2), -1.5),
        -1,
        1,
    ),
    "atan": Function(increasing(np.arctan), lambda x: _bent(x, _ONE + power(x, 2), -2).times(-2)),
    "asinh": Function(increasing(np.arcsinh), lambda x: -_bent(x, _ONE + power(x, 2), -1.5)),
    "acosh": Function(increasing(np.arccosh, 1), lambda x: -_bent(x, power(x, 2) - _ONE, -1.5), 1),
    "atanh": Function(
        increasing(np.arctanh, -1, 1), lambda x: _bent(x, _ONE - power(x, 2), -2).times(2), -1, 1
    ),
}


class Truth(NamedTuple):
    """Where a condition surely holds, and where it surely fails. `test` is what decides that."""

    holds: Any
    fails: Any
    test: Value = 0.0


def called(name: str, x: Value) -> Value:
    """Return one of the `FUNCTIONS` of x, or its square root."""
    if name == "sqrt":
        return raised(x, 0.5)
    return _applied(FUNCTIONS[name], x)


def quotient(x: Value, y: Value) -> Value:
    if not isinstance(y, Form):
        # `product` allows for the further rounding of the reciprocal.
        return product(x, 1 / np.where(y == 0, np.nan, y))
    return product(x, forms.applied(Function(reciprocal, lambda v: power(v, -3).times(2)), y))


def raised(x: Value, exponent: Value) -> Value:
    """Return x to a power. If it has several constant values, as an integer does, each is taken."""
    if isinstance(exponent, Form):
        if not (isinstance(x, Form) or np.any(x)):  # 0 to a power is 0 or 1, or else has no value
            is_zero = Truth(exponent.range.low > 0, False, exponent)
            return choice(is_zero, as_form(0.0, exponent), 1.0)
        return called("exp", product(exponent, called("log", as_form(x, exponent))))
    if not isinstance(x, Form):
        return np.asarray(x, float) ** exponent
    first, *others = np.unique(exponent).tolist()
    value = _constant_power(x, first)
    for p in others:
        value = choice(Truth(exponent == p, exponent != p), _constant_power(x, p), value)
    return value


def decay(order: int, rate: Value, x: Value) -> Value:
    """Return F1 or F2. Each is a power of x times a rising, convex function of `rate x`."""
    of = increasing(partial(exp_remainder, order=order))
    curvature = increasing(partial(exp_remainder_curvature, order=order), roundings=16)
    return product(raised(x, order), _applied(Function(of, curvature), product(rate, x)))


def ordered(left: Value, right: Value, is_strict: bool = False) -> Truth:
    """Return the truth of `left <= right`, or of `left < right`."""
    gap, ours, theirs = forms.difference(right, left), range_of(left), range_of(right)
    low, high = range_of(gap)
    if is_strict:
        return Truth(
            (low > 0) | (ours.high < theirs.low), (high < 0) | (ours.low >= theirs.high), gap
        )
    return Truth((low > 0) | (ours.high <= theirs.low), (high < 0) | (ours.low > theirs.high), gap)


def truth_of(value: Truth | Value) -> Truth:
    """A number counts as true unless it is zero."""
    return value if isinstance(value, Truth) else opposite(equal(value, 0.0))


def equal(left: Value, right: Value) -> Truth:
    return both(ordered(left, right), ordered(right, left))


def both(*conditions: Truth | Value) -> Truth:
    holds, fails, tests = zip(*map(truth_of, conditions), strict=True)
    test = next((each for each in tests if isinstance(each, Form)), 0.0)
    return Truth(
        np.all(np.broadcast_arrays(*holds), 0), np.any(np.broadcast_arrays(*fails), 0), test
    )


def opposite(condition: Truth | Value) -> Truth:
    holds, fails, test = truth_of(condition)
    return Truth(fails, holds, test)


def either(*conditions: Truth | Value) -> Truth:
    return opposite(both(*map(opposite, conditions)))


def choice(condition: Truth | Value, then: Value, otherwise: Value) -> Value:
    holds, fails, test = truth_of(condition)
    if np.all(holds) or np.all(fails):
        return then if np.all(holds) else otherwise
    like = next((each for each in (then, otherwise, test) if isinstance(each, Form)), None)
    if like is None:
        return np.where(holds, then, np.where(fails, otherwise, np.nan))
    return forms.chosen(holds, fails, as_form(then, like), as_form(otherwise, like), test)


def _applied(function: Function, x: Value) -> Value:
    if isinstance(x, Form):
        return forms.applied(function, x)
    low, high = function.of(exactly(np.asarray(x, float)))
    return low / 2 + high / 2


def _constant_power(x: Form, p: float) -> Value:
    if p in (0, 1):
        return x if p else 1.0
    least = 0 if p % 1 else -np.inf
    of = partial(power, exponent=p)
    return forms.applied(Function(of, lambda v: power(v, p - 2).times(p).times(p - 1), least), x)
