"""Bounds and shrinks boxes by the linear program that the forms of a case make up.

Any multipliers give a valid bound, if they are added up as forms. So they are chosen cheaply. Each
equality eliminates one decision, and each inequality then gets the multiplier that suits it best.
"""

from typing import Any, NamedTuple

import numpy as np

from formulation.certificates.forms import MOST_BLAME, Form
from formulation.certificates.intervals import ROUNDING
from formulation.certificates.tape import Enclosure
from formulation.nlp.compiled import Array

_PASSES = 2  # over the inequalities
_OF_SHAPE = 0.1  # the weight of the slopes and bends beside the error, in the choice of a cut
_OF_ROWS = 0.5  # that of the constraints that may bind, beside the objective's


class Line(NamedTuple):
    """One form of each box, without its range. The boxes are the last axis of each array."""

    centre: Array
    slopes: Array
    bends: Array
    error: Array
    blame: Array
    # Each product of two decisions is at least minus the mean of their squares. So the quadratic
    # part is at least a sum of squares with these weights.
    squares: Array
    least: Array  # the form is at least this plus `slopes . e`

    @classmethod
    def of(cls, centre: Array, slopes: Array, bends: Array, error: Array, blame: Array) -> "Line":
        rows, diagonal = np.abs(bends).sum(axis=0), np.einsum("ii...->i...", bends)
        size = np.abs(centre) + (np.abs(slopes) + rows).sum(axis=0) + error
        squares, error = diagonal + np.abs(diagonal) - rows, error + 2 * ROUNDING * size
        least = np.fmax(centre - error + np.minimum(squares, 0).sum(axis=0), -np.inf)
        return cls(centre, slopes, bends, error, blame, squares, least)

    @property
    def bound(self) -> Array:
        """The least value on the box. With the squares, each decision has a parabola of its own."""
        slopes, squares = np.abs(self.slopes), np.maximum(self.squares, 0)
        lowest = np.where(slopes < 2 * squares, -slopes / squares * slopes / 4, squares - slopes)
        return np.fmax(self.least + lowest.sum(axis=0), -np.inf)

    def negative(self) -> "Line":
        return Line.of(-self.centre, -self.slopes, -self.bends, self.error, self.blame)

    def plus(self, weight: Array, row: "Line") -> "Line":
        """Return it with a multiple of a row added. A weight that cannot be used counts as zero."""
        is_used = np.isfinite(weight * row.least)
        weight, error = np.where(is_used, weight, 0), np.where(is_used, row.error, 0)
        return Line.of(
            self.centre + weight * row.centre,
            self.slopes + weight * row.slopes,
            self.bends + weight * row.bends,
            self.error + np.abs(weight) * error,
            self.blame + np.abs(weight) * row.blame,
        )


def _line(form: Form) -> Line:
    return Line.of(*(array[..., 0, :] for array in form[:5]))


class Outcome(NamedTuple):
    """For each box. `low` and `high` are in e, and have a row for each decision, as has `urge`."""

    bound: Array  # on the objective. It is infinite if the box has no feasible point.
    low: Array  # the part of the box in which a point could beat the goal
    high: Array
    urge: Array  # how much a cut in each decision promises


def relaxed(case: Enclosure, goal: float) -> Outcome:
    """Return the outcome for each box. `goal` is infinite if only feasibility is in question."""
    objective = plain = _line(case.objective)
    equalities = [_line(row) for row, is_equality in case.rows if is_equality]
    inequalities = [_line(row) for row, is_equality in case.rows if not is_equality]
    may_bind = [row.negative().bound < 0 for row in inequalities]
    inequalities = [row for row, own in zip(inequalities, may_bind, strict=True) if own.any()]
    rows = [*equalities, *(row.negative() for row in equalities), *inequalities]
    bound = np.maximum(case.objective.range.low[0], objective.bound)

    left = list(equalities)
    while left:
        equality = left.pop(0)
        pivot = np.abs(equality.slopes).argmax(axis=0)[None]
        objective, *others = (
            line.plus(-_at(line.slopes, pivot) / _at(equality.slopes, pivot), equality)
            for line in (objective, *left, *inequalities)
        )
        left, inequalities = others[: len(left)], others[len(left) :]
        rows += [*left, *(row.negative() for row in left)]
    rows += inequalities if equalities else []
    objective = _best_sum(objective, inequalities)
    bound = np.maximum(bound, objective.bound)

    goals = [
        line._replace(least=line.least - goal - ROUNDING * abs(goal)) for line in (plain, objective)
    ]
    is_empty = case.is_empty | np.any([row.bound > 0 for row in rows], axis=0)
    low, high = _shrunk([*rows, *goals * (goal < np.inf)], objective.slopes.shape)

    urge = _shares(objective) * (goal < np.inf)
    binding = [_shares(row) for row in equalities]
    binding += [_shares(row) * (row.negative().bound < 0) for row in inequalities]
    urge = urge + _OF_ROWS * sum(binding) / np.maximum(sum(each.sum(axis=0) for each in binding), 1)
    return Outcome(np.where(is_empty, np.inf, bound), low, high, urge)


def _best_sum(objective: Line, inequalities: list[Line]) -> Line:
    """Return the objective plus a multiple of each inequality, by coordinate ascent on the bound.

    The bound is piecewise linear in a multiplier, and bends where that cancels one of the slopes.
    """
    weights = np.zeros((len(inequalities), *objective.least.shape))
    slopes = objective.slopes
    for _ in range(_PASSES if len(inequalities) > 1 else 1):
        for j, row in enumerate(inequalities):
            slopes = slopes - weights[j] * row.slopes
            tried = np.vstack([np.zeros_like(row.least), np.maximum(-slopes / row.slopes, 0)])
            gains = tried * row.least - np.abs(slopes + tried[:, None] * row.slopes).sum(axis=1)
            best = _at(tried, np.where(np.isfinite(gains), gains, -np.inf).argmax(axis=0)[None])
            weights[j] = np.where(np.isfinite(best), best, 0)
            slopes = slopes + weights[j] * row.slopes
    for weight, row in zip(weights, inequalities, strict=True):
        objective = objective.plus(weight, row) if weight.any() else objective
    return objective


def _shrunk(rows: list[Line], shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the range of each e in which all rows can be at most zero."""
    low, high = -np.ones(shape), np.ones(shape)
    for row in rows:
        least = np.minimum(row.slopes * low, row.slopes * high)
        margin = ROUNDING * (np.abs(row.least) + np.abs(row.slopes).sum(axis=0))
        limit = (least - least.sum(axis=0) - row.least + margin) / row.slopes
        high = np.where(row.slopes > 0, np.fmin(high, limit), high)
        low = np.where(row.slopes < 0, np.fmax(low, limit), low)
    return low, high


def _shares(line: Line) -> Array:
    own = line.blame + _OF_SHAPE * (np.abs(line.slopes) + np.abs(line.bends).sum(axis=0))
    own = np.minimum(np.fmax(own, 0), MOST_BLAME)
    return np.nan_to_num(own / own.sum(axis=0))


def _at(table: Array, rows: Any) -> Array:
    return np.take_along_axis(table, rows, axis=0)[0]
