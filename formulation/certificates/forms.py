"""Quadratic forms, or Taylor models: enclosures of a quantity over a box, with its shape kept.

With each decision scaled to run from -1 to 1 as e, the quantity is within `error` of
`centre + slopes . e + e . bends e`. Terms that cancel then cancel in the form too, and the error
shrinks with the cube of the box's width. Each form also has a plain interval, which is tighter on a
wide box. Every operation adds its own rounding to the error.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from formulation.certificates.intervals import ROUNDING, UNDERFLOW, Interval, exactly, outward

MOST_BLAME = 1e300  # it stands for that of an infinite error
_ONE_ROUNDING = ROUNDING / 64
UNKNOWN = Interval(-np.inf, np.inf)


class Form(NamedTuple):
    """The last two axes of each array are for the panels of an integral, and for the boxes.

    Before those, `bends` has two for the decisions. `slopes`, `curved` and `blame` have one.
    """

    centre: Any
    slopes: Any
    bends: Any  # symmetric
    error: Any
    blame: Any  # roughly how much of the error is due to each decision. It only guides the cuts.
    range: Interval
    straight: Any  # the sum of the slopes' magnitudes
    curved: Any  # that of each row of the bends

    def rows(self, which: slice) -> "Form":
        return _mapped(lambda array: array[..., which, :], self)

    @property
    def size(self) -> Any:
        return np.abs(self.centre) + self.straight + self.curved.sum(axis=0) + self.error

    def within(self, low: Any, high: Any) -> "Form":
        """Return it for the points at which it lies between these limits."""
        return self._replace(range=self.range.within(low, high))

    def blamed(self, error: Any) -> Any:
        """Return a further error, shared among the decisions as far as each moves this form."""
        shares = np.abs(self.slopes) + self.curved + self.blame
        shares = np.minimum(np.fmax(shares, 0), MOST_BLAME)  # NaN is 0 times infinity
        return shares / (shares.sum(axis=0) + UNDERFLOW) * np.fmin(error, MOST_BLAME)


Value: TypeAlias = Any  # a `Form`, or numbers that no decision enters


class Function(NamedTuple):
    """A function of one number and its second derivative, both for intervals, and its domain."""

    of: Callable[[Interval], Interval]
    curvature: Callable[[Interval], Interval]
    least: float = -np.inf
    most: float = np.inf


def form(centre: Any, slopes: Any, bends: Any, error: Any, blame: Any, known: Interval) -> Form:
    """Return the form with these parts, each of which may be off by a few roundings.

    `known` is another enclosure of the same quantity. Where that is narrower than the error alone,
    it takes the form's place.
    """
    straight, curved = np.abs(slopes).sum(axis=0), np.abs(bends).sum(axis=0)
    spread = straight + curved.sum(axis=0)
    rounding = (ROUNDING + len(slopes) * _ONE_ROUNDING) * (np.abs(centre) + spread + error)
    error = error + (rounding := rounding + UNDERFLOW)
    squares, reach = np.einsum("ii...->i...", bends), spread + error  # a square is never negative
    low = centre - reach + np.maximum(squares, 0).sum(axis=0)
    high = centre + reach + np.minimum(squares, 0).sum(axis=0)
    low, high = known.within(*(np.where(reach < np.inf, end, np.nan) for end in (low, high)))
    whole = Form(centre, slopes, bends, error, blame, Interval(low, high), straight, curved)

    is_useful = (error <= high - low + 4 * rounding) & (reach < np.inf)
    if is_useful.all():
        return whole
    radius = np.abs(high - low) / 2 + ROUNDING * (np.abs(low) + np.abs(high)) + UNDERFLOW
    middle = np.where(radius < np.inf, low / 2 + high / 2, 0)
    flat = Form(middle, 0, 0, radius, whole.blamed(radius), whole.range, 0, 0)
    return _mapped(lambda own, other: np.where(is_useful, own, other), whole, flat)


def decision(place: int, count: int, low: Any, high: Any) -> Form:
    """Return the form of one of `count` decisions, which runs from `low` to `high`."""
    slopes, bends = np.zeros((count, *low.shape)), np.zeros((count, count, *low.shape))
    slopes[place] = high / 2 - low / 2
    return form(low / 2 + high / 2, slopes, bends, 0.0, bends[0], Interval(low, high))


def as_form(value: Value, like: Form) -> Form:
    """Return numbers as a form. `like` is a form of zero, or of anything else, for these boxes."""
    if isinstance(value, Form):
        return value
    centre = value + np.zeros_like(like.centre)
    bends = np.zeros((*like.bends.shape[:2], *centre.shape))
    return form(centre, bends[0], bends, 0.0, bends[0], range_of(centre))


def range_of(value: Value) -> Interval:
    """A number that is NaN is unknown."""
    return value.range if isinstance(value, Form) else exactly(value).within(*UNKNOWN)


def total(*terms: Value) -> Value:
    forms = [term for term in terms if isinstance(term, Form)]
    constant = sum(term for term in terms if not isinstance(term, Form))
    if not forms or (len(forms) == 1 and not np.any(constant)):
        return forms[0] if forms else constant
    known = reduce(Interval.__add__, (each.range for each in forms))
    known = known + range_of(constant) if np.any(constant) else known
    centre, slopes, bends, error, blame = (
        reduce(np.add, parts) for parts in zip(*(each[:5] for each in forms), strict=True)
    )
    if len(forms) + bool(np.any(constant)) > 2:  # a partial sum may be far larger than the whole
        error = error + len(forms) * _ONE_ROUNDING * sum(each.size for each in forms)
    return form(centre + constant, slopes, bends, error, blame, known)


def negative(x: Value) -> Value:
    if not isinstance(x, Form):
        return -x
    return x._replace(centre=-x.centre, slopes=-x.slopes, bends=-x.bends, range=-x.range)


def difference(x: Value, y: Value) -> Value:
    return total(x, negative(y))


def product(x: Value, y: Value) -> Value:
    if not isinstance(x, Form):
        x, y = y, x
    if not isinstance(x, Form):
        return x * y
    if isinstance(y, Form):
        return _product(x, y, x.range * y.range)
    if not np.any(y) or np.all(y == 1):
        return x if np.any(y) else 0.0
    parts = (x.centre * y, x.slopes * y, x.bends * y, x.error * np.abs(y), x.blame * np.abs(y))
    return form(*parts, x.range.times(y))


def applied(function: Function, x: Form) -> Form:
    """Return a function of a form, by a parabola through its values at the ends of the range.

    At distances a and b from the two ends, a function is below its chord by a b / 2 times its
    second derivative at some point between them.
    """
    span, values = x.range.within(function.least, function.most), function.of(x.range)
    middle, width = span.low / 2 + span.high / 2, span.high - span.low
    ends = exactly(np.stack(span))
    at_ends, offsets = function.of(ends), ends - exactly(middle)
    curvature = function.curvature(span)
    slope = (at_ends.low[1] - at_ends.low[0]) / width
    bend = curvature.low / 4 + curvature.high / 4
    slope, bend = (np.where(np.isfinite(each), each, 0) for each in (slope, bend))

    # What the parabola leaves is known at both ends, and its second derivative between them.
    left = at_ends - offsets.times(slope) - (offsets * offsets).times(bend)
    sag = (curvature - exactly(2 * bend)) * Interval(0.0, width**2 / 8 * (1 + ROUNDING) + UNDERFLOW)
    low, high = Interval(left.low.min(axis=0), left.high.max(axis=0)) - sag
    error = np.where(values.high - values.low < np.inf, high / 2 - low / 2, np.inf)  # else a pole

    offset = x._replace(centre=x.centre - middle, error=x.error + ROUNDING * np.abs(middle))
    square = _product(offset, offset, Interval(0.0, width**2 + UNDERFLOW))
    centre, slopes, bends = (
        slope * a + bend * b for a, b in zip(offset[:3], square[:3], strict=True)
    )
    sizes = np.abs(slope) * offset.size + np.abs(bend) * square.size + np.abs(low) + np.abs(high)
    return form(
        centre + (low / 2 + high / 2),
        slopes,
        bends,
        np.abs(slope) * offset.error + np.abs(bend) * square.error + error + ROUNDING * sizes,
        np.abs(slope) * x.blame + np.abs(bend) * square.blame + x.blamed(error),
        values,
    )


def chosen(holds: Any, fails: Any, then: Form, otherwise: Form, test: Value) -> Form:
    """Return `then` where a test surely holds, `otherwise` where it fails, and both elsewhere."""
    gap, mean = difference(then, otherwise), product(total(then, otherwise), 0.5)
    error = gap.range.magnitudes.high / 2
    blame = (test if isinstance(test, Form) else gap).blamed(error)  # a jump needs a sure test
    lows, highs = zip(then.range, otherwise.range, strict=True)
    hull = Interval(np.minimum(*lows), np.maximum(*highs))
    either = form(
        mean.centre, mean.slopes, mean.bends, mean.error + error, mean.blame + blame, hull
    )
    options = then, otherwise, either
    return _mapped(lambda a, b, c: np.where(holds, a, np.where(fails, b, c)), *options)


def stacked(forms: Sequence[Form]) -> Form:
    """Return one form with a row for each of these."""
    return _mapped(lambda *rows: np.concatenate(np.broadcast_arrays(*rows), axis=-2), *forms)


def picked(x: Form, rows: Any) -> Form:
    """Return for each box the one row of a form that `rows` names."""

    def pick(array: Any) -> Any:
        full = np.broadcast_to(array, (*array.shape[:-2], *x.centre.shape))
        return np.take_along_axis(full, rows[(None,) * (array.ndim - 2)], axis=-2)

    return _mapped(pick, x)


def summed(x: Form) -> Form:
    """Return the sum of a form's rows."""

    def added(array: Any) -> Any:
        return array.sum(axis=-2, keepdims=True)

    share, (low, high) = len(x.centre) * _ONE_ROUNDING, x.range
    known = outward(
        added(low) - share * added(np.abs(low)), added(high) + share * added(np.abs(high))
    )
    centre, slopes, bends, error, blame = map(added, x[:5])
    return form(centre, slopes, bends, error + share * added(x.size), blame, known)


def _product(x: Form, y: Form, known: Interval) -> Form:
    """Multiply the polynomials. Their terms of the third and fourth degree become error."""
    x_size, y_size = x.size, y.size
    x_curved, y_curved = x.curved.sum(axis=0), y.curved.sum(axis=0)
    dropped = np.abs(x.slopes) * y_curved + x.curved * (y.straight + y_curved)
    dropped = dropped + np.abs(y.slopes) * x_curved + y.curved * (x.straight + x_curved)
    error = dropped.sum(axis=0) / 2 + x.error * y_size + y.error * x_size
    blame = x.blame * np.minimum(y_size, MOST_BLAME) + y.blame * np.minimum(x_size, MOST_BLAME)
    crossed = x.slopes[:, None] * (y.slopes / 2)
    return form(
        x.centre * y.centre,
        x.slopes * y.centre + y.slopes * x.centre,
        x.bends * y.centre + y.bends * x.centre + crossed + crossed.swapaxes(0, 1),
        error + ROUNDING * x_size * y_size,
        blame + dropped / 2,
        known,
    )


def _mapped(operation: Callable[..., Any], *forms: Form) -> Form:
    """Apply one operation to each array of the forms."""
    fields = (
        Interval(*map(operation, *parts)) if isinstance(parts[0], Interval) else operation(*parts)
        for parts in zip(*forms, strict=True)
    )
    return Form._make(fields)
