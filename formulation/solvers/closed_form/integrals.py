"""The integrals of exponential growth and decay, accurate at every rate, zero included."""

from math import factorial

import numpy as np

from formulation.solvers.batch import Array

_SERIES = [1 / factorial(n) for n in range(11, 1, -1)]  # of (e^z - z - 1) / z^2, highest first


def grown(rate: Array, time: Array) -> Array:
    """The integral of e^(rate u) for u from 0 to `time`."""
    z = rate * time
    return time * np.where(z == 0, 1.0, np.expm1(z) / z)


def time_to_grow(rate: Array, amount: Array) -> Array:
    """The inverse of `grown`."""
    z = rate * amount
    return amount * np.where(z == 0, 1.0, np.log1p(z) / z)


def area(rate: Array, time: Array) -> Array:
    """The integral of `grown(rate, u)` for u from 0 to `time`."""
    z = rate * time
    ratio = _SERIES[0] * z + _SERIES[1]
    for coefficient in _SERIES[2:]:
        ratio *= z
        ratio += coefficient
    if (far := np.abs(z) >= 0.1).any():
        ratio = np.where(far, (np.expm1(z) / z - 1) / z, ratio)
    return time**2 * ratio
