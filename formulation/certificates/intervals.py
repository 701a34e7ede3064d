"""Interval arithmetic on NumPy arrays. Each result contains the exact one.

NumPy rounds to the nearest number, so each end is then moved outward by far more than that error,
and than the few units in the last place by which a library function may be off. An end that
overflows becomes infinite. A function has no value outside its domain, and an interval that lies
wholly outside gives the whole line, which means "unknown".
"""

from collections.abc import Callable
from math import factorial, pi
from typing import Any, NamedTuple

import numpy as np

ROUNDING = 2.0**-46  # relative: 128 times the error of one operation
UNDERFLOW = 1e-300  # absolute
_HUGE = 1e290  # a value that has overflowed is surely above this
_OVERFLOWS = 1e3  # as an exponent
_POWER_ROUNDINGS = 32  # an exponent is rounded too, and a logarithm multiplies that error
_SERIES_TERMS = 18  # of `exp_remainder`, within 1 of zero. The next is below 1e-17.


class Interval(NamedTuple):
    """The numbers from `low` to `high`, for each entry of two arrays."""

    low: Any
    high: Any

    def __add__(self, other: "Interval") -> "Interval":  # type: ignore[override]
        return outward(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":  # type: ignore[override]
        """0 times infinity is NaN, which `fmin` and `fmax` rightly pass over."""
        a, b = self.low * other.low, self.low * other.high
        c, d = self.high * other.low, self.high * other.high
        low, high = np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d))
        return outward(low, high, is_product=True)

    def times(self, factor: Any) -> "Interval":
        a, b = self.low * factor, self.high * factor
        return outward(np.fmin(a, b), np.fmax(a, b), is_product=True)

    def within(self, low: Any, high: Any) -> "Interval":
        """Return the part between these limits. If there is none, its ends are in reverse."""
        return Interval(np.fmax(self.low, low), np.fmin(self.high, high))

    @property
    def magnitudes(self) -> "Interval":
        return Interval(
            np.maximum(np.maximum(self.low, -self.high), 0), np.maximum(-self.low, self.high)
        )


def exactly(value: Any) -> Interval:
    return Interval(value, value)


def outward(low: Any, high: Any, roundings: int = 1, is_product: bool = False) -> Interval:
    """Return the interval with these computed ends. NaN is unknown.

    No end crosses zero, which would turn a known sign into an unknown one. A sum that is zero is
    exact, but another result may have underflowed, and then has kept its sign bit.
    """
    low, high = np.minimum(low, _HUGE), np.maximum(high, -_HUGE)
    share = roundings * ROUNDING
    below, above = low - share * np.abs(low), high + share * np.abs(high)
    if is_product:
        below = np.maximum(below - UNDERFLOW, np.where(np.signbit(low), -np.inf, 0.0))
        above = np.minimum(above + UNDERFLOW, np.where(np.signbit(high), -0.0, np.inf))
    return Interval(np.fmax(below, -np.inf), np.fmin(above, np.inf))


def increasing(
    function: Callable[[Any], Any], least: float = -np.inf, most: float = np.inf, roundings: int = 1
) -> Callable[[Interval], Interval]:
    """Return the form for intervals of a function that rises from `least` to `most`."""

    def of_interval(x: Interval) -> Interval:
        low, high = x.within(least, most)
        low, high = (np.where(low <= high, end, np.nan) for end in (low, high))
        return outward(function(low), function(high), roundings, is_product=True)

    return of_interval


def reciprocal(x: Interval) -> Interval:
    is_positive, is_negative = (x.low >= 0) & (x.high > 0), (x.high <= 0) & (x.low < 0)
    sign = np.where(is_positive, 1.0, np.where(is_negative, -1.0, np.nan))
    return outward(sign / np.abs(x.high), sign / np.abs(x.low), is_product=True)


def power(x: Interval, exponent: float) -> Interval:
    """Return x to a constant power. A negative x has only whole powers."""
    if exponent <= 0:
        return reciprocal(power(x, -exponent)) if exponent else exactly(np.ones_like(x.low))
    if exponent % 1:
        return increasing(lambda v: np.abs(v) ** exponent, 0, roundings=_POWER_ROUNDINGS)(x)
    return increasing(lambda v: v**exponent)(x if exponent % 2 else x.magnitudes)


def sine(x: Interval, quarter_turns: int = 0) -> Interval:
    """Return the sine or, with one quarter turn, the cosine."""
    a, b = map(np.cos if quarter_turns else np.sin, x)
    ends = outward(np.minimum(a, b) - ROUNDING, np.maximum(a, b) + ROUNDING)
    has_trough, has_crest = (_passes(x, pi / 2 * (k - quarter_turns), 2 * pi) for k in (-1, 1))
    low, high = np.where(has_trough, -1, ends.low), np.where(has_crest, 1, ends.high)
    return Interval(low, high).within(-1, 1)


def tangent(x: Interval) -> Interval:
    has_pole = _passes(x, pi / 2, pi)
    low, high = (np.where(has_pole, np.nan, np.tan(end)) for end in x)
    return outward(low, high, is_product=True)


def exp_remainder(z: Any, order: int) -> Any:
    """Return e^z less the first `order` terms of its series, over z^order. It rises with z."""
    z = np.minimum(z, _OVERFLOWS)
    if order == 1:
        return np.where(z == 0, 1.0, np.expm1(z) / z)
    series = np.polyval([1 / factorial(n + 2) for n in reversed(range(_SERIES_TERMS))], z)
    return np.where(np.abs(z) <= 1, series, (np.expm1(z) / z - 1) / z)


def exp_remainder_curvature(z: Any, order: int) -> Any:
    """Return the second derivative of `exp_remainder`. It rises with z too."""
    z, places = np.minimum(z, _OVERFLOWS), reversed(range(2, _SERIES_TERMS + 8))
    series = np.polyval([n * (n - 1) / factorial(n + order) for n in places], z)
    w = 1 / z
    if order == 1:
        closed = w * (np.exp(z) * (1 - 2 * w + 2 * w**2) - 2 * w**2)
    else:
        closed = w**2 * (np.exp(z) * (1 - 4 * w + 6 * w**2) - 2 * w - 6 * w**2)
    return np.where(np.abs(z) <= 2, series, closed)


def _passes(x: Interval, place: float, period: float) -> Any:
    """Return whether the interval may contain `place`, or a point whole periods from it."""
    first, last = ((end - place) / period for end in x)
    margin = ROUNDING * (1 + np.abs(first) + np.abs(last))
    return ~(np.floor(last + margin) < np.ceil(first - margin))
