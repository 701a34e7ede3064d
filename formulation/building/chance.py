"""`outcomes`: the rows and weights by which copies of a model stand for a random parameter.

They are the distribution's Gauss rule: with n points, the weighted mean is exact for any polynomial
of degree 2n - 1. Each distribution is a standard shape that is shifted and stretched, so a sweep of
its parameters moves the points and needs no new model.
"""

from collections.abc import Callable
from inspect import signature
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from formulation.components.strict import home_of, peek_expression
from formulation.errors import ModelError

Array = NDArray[np.float64]
_NORMAL_TAIL, _EXPONENTIAL_TAIL = 20.0, 300.0  # no rule of 50 points has weight beyond these
_FINE = 400  # points in each piece of the grid from which a rule is computed


class Shape(NamedTuple):
    """The distribution of `shift + stretch * z`, where z has a density within the `knots`."""

    shift: Any
    stretch: Any
    density: Callable[[Array], Array]  # it need not add up to 1, and is smooth between two knots
    knots: list[float]


def _uniform(low: Any, high: Any) -> Shape:
    return Shape(low, high - low, np.ones_like, [0, 1])


def _triangular(low: Any, mode: Any, high: Any) -> Shape:
    top = _standard(mode, low, high - low, otherwise=0.5)
    if not 0 <= top <= 1:
        raise ModelError("the mode must lie from low to high.")
    knots = sorted({0, top, 1})
    return Shape(low, high - low, lambda z: np.interp(z, knots, np.equal(knots, top)), knots)


def _normal(mean: Any, sd: Any, low: Any = None, high: Any = None) -> Shape:
    ends = [_standard(low, mean, sd, -np.inf), _standard(high, mean, sd, np.inf)]
    knots = np.clip(ends, -_NORMAL_TAIL, _NORMAL_TAIL).tolist()
    return Shape(mean, sd, lambda z: np.exp(-(z**2) / 2), knots)


def _exponential(mean: Any, high: Any = None) -> Shape:
    end = min(_standard(high, 0, mean, np.inf), _EXPONENTIAL_TAIL)
    return Shape(0, mean, lambda z: np.exp(-z), [0, end])


_SHAPES: dict[str, Callable[..., Shape]] = {
    "uniform": _uniform,
    "triangular": _triangular,
    "normal": _normal,
    "exponential": _exponential,
}


def outcomes(
    m: pyo.ConcreteModel, name: str, distribution: str, *given: Any, points: int = 6, **named: Any
) -> tuple[list[dict[str, Any]], list[float]]:
    """Return rows for `Copies` in which the parameter `name` is random, and their probabilities.

    The distribution is followed by its own parameters, which are numbers or the model's: "uniform"
    takes low and high, "triangular" low, mode and high, "normal" mean and sd, and "exponential"
    mean. `low=` and `high=` cut off a normal one, and `high=` an exponential one. The model is
    solved again with more `points`, and a plan is optimal only if the two agree.
    """
    if distribution not in _SHAPES:
        raise ModelError(f"there is no distribution {distribution!r}. Use {', '.join(_SHAPES)}.")
    if not (isinstance(points, int) and points > 0):
        raise ModelError(f"points must be a whole number from 1, not {points!r}.")
    wanted = signature(_SHAPES[distribution])
    try:
        wanted.bind(*given, **named)
    except TypeError:
        raise ModelError(f"{distribution} takes {', '.join(wanted.parameters)}.") from None
    shape = _SHAPES[distribution](*given, **named)
    if not (peek_expression(shape.stretch) >= 0 and shape.knots[0] < shape.knots[-1]):
        raise ModelError(
            f"this {distribution} distribution has no values. Its high must be at least its low,"
            " and its spread at least 0."
        )
    home = home_of(m)
    home._formulation_has_outcomes = True
    count = points + max(2, points // 4) * home._formulation_is_finer
    places, weights = _gauss_rule(shape, count)
    return [{name: shape.shift + shape.stretch * z} for z in places.tolist()], weights.tolist()


def has_outcomes(m: pyo.ConcreteModel) -> bool:
    return bool(vars(m).get("_formulation_has_outcomes"))


def _standard(value: Any, shift: Any, stretch: Any, otherwise: float) -> float:
    """Return a value in the standard shape's units. That reads the numbers of any parameters."""
    if value is None or pyo.value(stretch) <= 0:
        return otherwise
    return float(pyo.value((value - shift) / stretch))


def _gauss_rule(shape: Shape, count: int) -> tuple[Array, Array]:
    """Return the points and weights, by Stieltjes' procedure and Golub and Welsch's eigenvalues."""
    unit, sizes = np.polynomial.legendre.leggauss(_FINE)
    pieces = list(pairwise(shape.knots))
    z = np.concatenate([low + (high - low) * (unit + 1) / 2 for low, high in pieces])
    mass = np.concatenate([(high - low) * sizes for low, high in pieces]) * shape.density(z)
    before, vector, norm = np.zeros_like(z), np.sqrt(mass / mass.sum()), 0.0
    matrix = np.zeros((count + 1, count + 1))
    for k in range(count):
        matrix[k, k] = vector @ (z * vector)
        rest = (z - matrix[k, k]) * vector - norm * before
        matrix[k + 1, k] = norm = float(np.linalg.norm(rest))
        before, vector = vector, rest / norm
    places, vectors = np.linalg.eigh(matrix[:count, :count])
    return places, vectors[0] ** 2
