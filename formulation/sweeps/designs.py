"""Make a grid or a random sample of scenarios, as a table of changes for `sweep`."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from fractions import Fraction
from math import prod
from numbers import Integral

import numpy as np
import pandas as pd

from formulation.errors import InputError
from formulation.inputs.values import changed_to
from formulation.solvers.batch import Array
from formulation.sweeps.changes import check_size

_LARGEST_DENOMINATOR = 1_000_000  # of a fraction that someone might type


def grid(values: Mapping[str, Iterable[float | str]]) -> pd.DataFrame:
    """Return a table with a row for every combination of the values.

    The last name changes fastest. An example is `grid({"p_c": [0, 1, 2], "M": [0.1, 0.5]})`.
    """
    axes = [_numbers(name, axis) for name, axis in values.items()]
    check_size(prod(map(len, axes)), len(axes))
    points = np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1)
    return pd.DataFrame(points.reshape(-1, len(axes)), columns=list(values), copy=False)


def sample(
    ranges: Mapping[str, Sequence[float | str]], count: int, *, seed: int = 0
) -> pd.DataFrame:
    """Return a table of `count` rows, with each parameter drawn uniformly from its range.

    An example is `sample({"p_c": (0, 2)}, 1000)`. The draws are independent. With the same seed and
    ranges, a larger sample begins with the smaller one.
    """
    if not all(isinstance(n, Integral) and n >= 0 for n in (count, seed)):
        raise InputError(f"a count and a seed are whole numbers from 0, not {count} and {seed}.")
    check_size(count, len(ranges))
    bounds = [_numbers(name, each) for name, each in ranges.items()]
    for name, each in zip(ranges, bounds, strict=True):
        if len(each) != 2 or not 0 <= float(each[1]) - float(each[0]) < np.inf:
            raise InputError(f"{name}: a range is a low value and a high one, in that order.")
    low, high = np.transpose(bounds)
    draws = np.random.default_rng(seed).uniform(low, high, (count, len(ranges)))
    return pd.DataFrame(draws, columns=list(ranges), copy=False)


def steps(low: float, high: float, count: int) -> Array:
    """Return `count` evenly spaced values from `low` to `high`, both included.

    They are computed as fractions, so each is the number that one would type, such as 0.3 or
    30/365, with no stray last digit.
    """
    if count == 1:
        return np.array([low])
    (a, b), (c, d) = (_fraction(end).as_integer_ratio() for end in (low, high))
    first, step, denominator = a * d * (count - 1), c * b - a * d, b * d * (count - 1)
    return np.fromiter(((first + i * step) / denominator for i in range(count)), float, count)


def _fraction(number: float) -> Fraction:
    """Return the fraction that the number was probably typed as, such as 30/365 or 3/10."""
    simple = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if float(simple) == number else Fraction(repr(number))


def _numbers(name: str, values: Iterable[float | str]) -> Array:
    """Read the values given for the parameter `name`, which may be text such as "30/365"."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name}: give a list of values, not {values!r}.")
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype == float:
        return values
    try:
        if isinstance(values, Sized):
            check_size(len(values), 1)
        return np.fromiter(map(changed_to, values), float)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
