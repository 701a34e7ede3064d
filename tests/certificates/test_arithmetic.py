"""Every operation on intervals and on forms contains the exact value, which mpmath computes."""

import operator
from functools import partial

import mpmath as mp
import numpy as np
import pytest

from formulation.certificates import forms, functions, intervals
from formulation.certificates.intervals import Interval

COUNT = 150


@pytest.fixture(autouse=True)
def exact_and_quiet():
    with mp.workdps(700), np.errstate(all="ignore"):  # 1e300 + 1e-300 needs so many digits
        yield


def remainder(z, order):
    return (mp.expm1(z) - z * (order - 1)) / z**order if z else mp.mpf(1) / order


def remainder_curvature(z, order):
    return 2 * mp.hyp1f1(3, order + 3, z) / mp.factorial(order + 2)


def drawn(random, decades):
    """Intervals of every size, width and sign. Some are thin, and some end at zero."""
    ends = random.choice([-1, 1], COUNT) * 10 ** random.uniform(-decades, decades, COUNT)
    ends *= random.random(COUNT) > 0.08
    widths = np.abs(ends) * 10 ** random.uniform(-12, 1, COUNT) + (ends == 0) * random.random(COUNT)
    others = ends + random.choice([-1, 0, 1], COUNT, p=[0.45, 0.1, 0.45]) * widths
    return Interval(np.minimum(ends, others), np.maximum(ends, others))


def value_of(exact, *arguments):
    """None outside the function's domain, and where mpmath would take long."""
    try:
        value = exact(*arguments)
    except (ZeroDivisionError, ValueError):
        return None
    return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None


def inside(x, i, random):
    low, high = mp.mpf(x.low[i]), mp.mpf(x.high[i])
    return low + (high - low) * mp.mpf(random.choice([0, 1, random.random()]))


NAMED = {name: getattr(mp, name, abs) for name in functions.FUNCTIONS}
POWERS = (-3, -2, -1.5, -1, 0, 0.1, 0.5, 2, 3, 8)
ON_INTERVALS = {
    "+": (operator.add, operator.add, 2, 200),
    "-": (operator.sub, operator.sub, 2, 200),
    "*": (operator.mul, operator.mul, 2, 200),
    "times": (lambda x: x.times(-1e-150 / 3), lambda x: x * (-1e-150 / 3), 1, 200),
    "1/": (intervals.reciprocal, lambda x: 1 / x, 1, 307),
    **{
        f"**{p}": (partial(intervals.power, exponent=p), partial(pow, exp=p), 1, 150)
        for p in POWERS
    },
    **{name: (functions.FUNCTIONS[name].of, exact, 1, 3.5) for name, exact in NAMED.items()},
    **{
        f"{exact.__name__}{k}": (
            intervals.increasing(partial(ours, order=k), roundings=n),
            partial(exact, order=k),
            1,
            3,
        )
        for k in (1, 2)
        for ours, exact, n in (
            (intervals.exp_remainder, remainder, 1),
            (intervals.exp_remainder_curvature, remainder_curvature, 16),
        )
    },
}


@pytest.mark.parametrize("name", ON_INTERVALS)
def test_an_interval_contains_every_exact_value(name):
    ours, exact, count, decades = ON_INTERVALS[name]
    random, checked = np.random.default_rng(1), 0
    operands = [drawn(random, decades) for _ in range(count)]
    low, high = ours(*operands)
    for i in range(COUNT):
        if (value := value_of(exact, *(inside(x, i, random) for x in operands))) is not None:
            assert mp.mpf(low[i]) <= value <= mp.mpf(high[i]), [
                (x.low[i], x.high[i]) for x in operands
            ]
            checked += 1
    assert checked > COUNT / 8


def test_an_overflow_and_an_undefined_value_are_unknown_and_never_empty():
    huge = functions.FUNCTIONS["exp"].of(Interval(np.array([800.0]), np.array([900.0])))
    assert huge.low < np.inf == huge.high
    negative, zero = (
        Interval(np.array([-2.0]), np.array([-1.0])),
        Interval(np.zeros(1), np.zeros(1)),
    )
    for low, high in (huge - huge, intervals.power(negative, 0.5), intervals.reciprocal(zero)):
        assert (low, high) == (-np.inf, np.inf)


def either_or(x, y):
    return functions.choice(functions.ordered(x, y), forms.product(x, y), forms.total(y, 3.0))


ON_FORMS = {
    "sum": (lambda x, y: forms.total(x, 1e9, y, forms.negative(x)), lambda x, y: y + 1e9),
    "product": (forms.product, operator.mul),
    "quotient": (functions.quotient, operator.truediv),
    "power": (functions.raised, operator.pow),
    "choice": (either_or, lambda x, y: x * y if x <= y else y + 3),
    **{
        f"F{k}": (partial(functions.decay, k), lambda a, x, k=k: x**k * remainder(a * x, k))
        for k in (1, 2)
    },
    **{
        f"**{p}": (lambda x, _, p=p: functions.raised(x, p), lambda x, _, p=p: x**p)
        for p in POWERS
        if p
    },
    **{
        n: (lambda x, _, n=n: functions.called(n, x), lambda x, _, f=f: f(x))
        for n, f in NAMED.items()
    },
}


@pytest.mark.parametrize("name", ON_FORMS)
def test_a_form_contains_the_exact_value_at_each_point(name):
    """The operands are u + u v / 4 and v - u / 8, which are bent and depend on each other."""
    (ours, exact), random, checked = ON_FORMS[name], np.random.default_rng(2), 0
    sides = [drawn(random, 1.3) for _ in range(2)]
    u, v = (forms.decision(j, 2, side.low[None], side.high[None]) for j, side in enumerate(sides))
    x = forms.total(u, forms.product(forms.product(u, v), 0.25))
    found = ours(x, forms.total(v, forms.product(u, -0.125)))
    for i in range(COUNT):
        a, b = point = [inside(side, i, random) for side in sides]
        if (value := value_of(exact, a + a * b / 4, b - a / 8)) is None:
            continue
        ends = ((mp.mpf(side.low[i]), mp.mpf(side.high[i])) for side in sides)
        e = np.array(
            [(2 * z - lo - hi) / (hi - lo or 1) for z, (lo, hi) in zip(point, ends, strict=True)]
        )
        shape = (
            mp.mpf(found.centre[0, i]) + found.slopes[:, 0, i] @ e + e @ found.bends[..., 0, i] @ e
        )
        assert abs(value - shape) <= mp.mpf(found.error[0, i])
        assert mp.mpf(found.range.low[0, i]) <= value <= mp.mpf(found.range.high[0, i])
        checked += 1
    assert checked > COUNT / 10


@pytest.mark.parametrize("name", sorted(NAMED.keys() - {"abs"}))
def test_the_error_of_a_form_falls_with_the_cube_of_the_width(name):
    middle, widths = 1.3 if name == "acosh" else 0.6, np.array([[1e-2, 1e-3]])
    wide, narrow = functions.called(
        name, forms.decision(0, 1, middle - widths, middle + widths)
    ).error[0]
    assert narrow < wide / 500
