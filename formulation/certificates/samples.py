"""Finds and scores feasible points of one case without SCIP. A bound below one is false.

Points are drawn at random on every scale, and then moved onto the constraints by Newton's method.
It works on the logarithms of the decisions, so that a demand of 1e-100 is as easy as one of 1,000.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulation.certificates.arrays import Evaluator
from formulation.certificates.box import Box, Evaluated, Ranges, own_bounds
from formulation.exports.plain import StandardForm
from formulation.solvers.batch import Array

_FEASIBLE = 1e-11  # the most by which the two sides of a constraint may differ, relative
_INSIDE = 1e-9  # the least by which those of a strict condition must differ
_NEAR = 1e-6  # a point of SCIP's that is this close to a border is on it
# This share of the objective's terms is taken off each score, so that rounding makes none too high.
_ROUNDING = 1e-9
_NEWTON_STEPS = 15  # most points need five
_LONGEST_STEP = 20.0  # the most that one Newton step may change the logarithm of a decision
_DIFFERENCE = 1e-7  # the step of a finite difference, about the square root of rounding
_DECADES = 12  # a decision is drawn up to this many powers of ten above and below its scale
_ENDLESS = 1e300  # stands for the end of a range that has none
_MOST_CORNERS = 3**7  # all of them, for up to seven decisions
_PARENTS = 8  # `climb` draws around this many of the best points
_CLIMB_DECADES = (-3, 0.5)  # its steps in the logarithm range from 0.001 to 3, both fine and coarse
_RIDGE = 1e-12  # keeps Newton's system solvable where constraints are inactive or redundant


class Point(NamedTuple):
    """A plan in one region, with its score."""

    score: float
    region: int
    decisions: dict[str, float]


class FeasiblePoints:
    """The feasible points found so far in one case. Arrays have a row for each point.

    Where a method takes `ranges`, a decision that is not in it is limited only by its own bounds.
    """

    def __init__(self, model: Evaluated, box: Box) -> None:
        self._region, self._model = model.region, model
        self._names = list(model.decisions)
        self._rows = [
            *model.rows,
            StandardForm("the order of the times", model.overrun, equality=False),
        ]
        self._own = np.array([own_bounds(v) for v in model.decisions.values()]).reshape(-1, 2).T
        # The values that each integer can take, by its place in a point.
        ranges = box.bounds | model.discrete_ranges
        self._discrete = {
            i: np.array(box.values(ranges, name), float)
            for i, name in enumerate(self._names)
            if name in box.discrete
        }
        self._scales = np.array([box.scales[name] for name in self._names])
        self._centre = np.array([box.centre[name] for name in self._names])
        self._random = np.random.default_rng(model.region)
        self._x, self._scores = np.empty((0, len(self._names))), np.empty(0)

    def draw(self, ranges: Ranges, count: int, near: Iterable[Mapping[str, float]] = ()) -> None:
        """Add points within `ranges`: up to `count` at random, and one close to each of `near`."""
        low, high = self._limits(ranges)
        centre = dict(zip(self._names, self._centre, strict=True))
        given = [[point.get(name, centre[name]) for name in self._names] for point in near]
        self._add(np.vstack([self._drawn(low, high, count), *given]), low, high)

    def draw_corners(self) -> None:
        """Add points where each decision is at an end of its own range, or as in the plan.

        Closing down is such a limit: the highest price, no demand, no run and an endless cycle.
        """
        low, high = self._limits({})
        if 3 ** len(low) <= _MOST_CORNERS:
            picks = np.array(list(product(range(3), repeat=len(low))), int)
        else:
            picks = self._random.integers(3, size=(_MOST_CORNERS, len(low)))
        self._add(np.choose(picks, [low, high, self._centre.clip(low, high)]), low, high)

    def climb(self, ranges: Ranges, count: int) -> None:
        """Add up to `count` random variations of the best points that lie outside `ranges`."""
        outside = np.flatnonzero(~self._within(ranges))
        if len(outside):
            best = outside[np.argsort(-self._scores[outside])[:_PARENTS]]
            x, (low, high) = self._x[self._random.choice(best, count)], self._limits({})
            spread = 10 ** self._random.uniform(*_CLIMB_DECADES, (count, 1))
            with np.errstate(over="ignore"):
                moved = x * np.exp(spread * self._random.normal(size=x.shape))
            choices = [x, moved, self._drawn(low, high, count)]
            self._add(np.choose(self._random.integers(3, size=x.shape), choices), low, high)

    def best(self, ranges: Ranges) -> Point:
        """Return the best point within `ranges`. Its score is -inf if there is none."""
        scores = np.where(self._within(ranges), self._scores, -np.inf)
        if scores.max(initial=-np.inf) == -np.inf:
            return Point(-math.inf, self._region, {})
        decisions = dict(zip(self._names, self._x[scores.argmax()].tolist(), strict=True))
        return Point(float(scores.max()), self._region, decisions)

    @np.errstate(all="ignore")
    def border_at(self, point: Mapping[str, float], ranges: Ranges) -> str:
        """Return the name of a strict condition on whose border the point lies, or else ""."""
        x = np.array([[point[name] for name in self._names]]).clip(*self._limits(ranges))
        rows = zip(self._rows, self._residuals(x)[0], strict=True)
        return next((row.name for row, residual in rows if row.is_strict and residual > -_NEAR), "")

    def _limits(self, ranges: Ranges) -> tuple[Array, Array]:
        given = [ranges.get(name, (-_ENDLESS, _ENDLESS)) for name in self._names]
        low, high = np.array(given).reshape(-1, 2).T
        return np.maximum(low, self._own[0]), np.minimum(high, self._own[1])

    def _within(self, ranges: Ranges) -> NDArray[np.bool_]:
        low, high = self._limits(ranges)
        return np.asarray(((low <= self._x) & (self._x <= high)).all(axis=1))

    def _drawn(self, low: Array, high: Array, count: int) -> Array:
        """Return `count` random points, which need not be feasible.

        Each decision is at an end of its range, as in the plan, or uniform on a linear or log
        scale.
        """
        shape, least = (count, len(low)), self._scales / 10**_DECADES
        share, reach = self._random.random(shape), self._scales * 10**_DECADES
        start, stop = low.clip(-reach, reach), high.clip(-reach, reach)
        linear = start + share * (stop - start)
        start, stop = np.arcsinh(start / least), np.arcsinh(stop / least)
        logarithmic = least * np.sinh(start + share * (stop - start))
        kinds = [low, high, self._centre, linear, logarithmic, logarithmic]
        return np.asarray(np.choose(self._random.integers(len(kinds), size=shape), kinds))

    @np.errstate(all="ignore")  # a point at which the model overflows is dropped
    def _add(self, x: Array, low: Array, high: Array) -> None:
        """Move the points `x` onto the constraints, and keep and score those that get there."""
        if (low > high).any():
            return
        x = x.clip(low, high)
        for i, values in self._discrete.items():
            if not len(allowed := values[(low[i] <= values) & (values <= high[i])]):
                return
            x[:, i] = allowed[np.searchsorted((allowed[:-1] + allowed[1:]) / 2, x[:, i])]
        x = self._made_feasible(x, low, high)
        plus, minus = self._evaluator(x).parts(self._model.sign * self._model.objective)
        scores = np.broadcast_to(plus - minus - _ROUNDING * (plus + minus), len(x))
        kept = np.isfinite(scores)
        self._x = np.vstack([self._x, x[kept]])
        self._scores = np.append(self._scores, scores[kept])

    def _made_feasible(self, x: Array, low: Array, high: Array) -> Array:
        """Return the feasible points that Newton's method reaches from the points `x`.

        Once a point violates an inequality or reaches a bound, that is held as an equality.
        """
        equality, width = np.array([row.equality for row in self._rows]), x.shape[1]
        active, free = np.tile(equality, (len(x), 1)), np.ones(x.shape, bool)
        free[:, list(self._discrete)] = False
        nudges = np.exp(_DIFFERENCE * np.eye(width + 1, width, k=-1))[:, None]
        feasible = []
        for _ in range(_NEWTON_STEPS):
            nudged = self._residuals((x * nudges).reshape((width + 1) * len(x), width))
            nudged = nudged.reshape(width + 1, *active.shape)
            met = np.where(equality, np.abs(nudged[0]), nudged[0]) <= _FEASIBLE
            feasible.append(x[met.all(axis=1)])
            active |= ~met

            residual = np.where(active, nudged[0], 0)
            slopes = ((nudged[1:] - nudged[0]) / _DIFFERENCE).transpose(1, 2, 0)
            slopes = np.where(active[:, :, None] & free[:, None] & np.isfinite(slopes), slopes, 0)
            movable = np.isfinite(residual) & (met | slopes.any(axis=2))
            going = movable.all(axis=1) & ~met.all(axis=1)
            if not going.any():
                break
            x, active, free = x[going], active[going], free[going]
            target = x * np.exp(_shortest_step(slopes[going], residual[going]))
            x = target.clip(low, high)
            free &= x == target
        return np.vstack(feasible)

    def _residuals(self, x: Array) -> Array:
        """Return ln(positive terms / negative terms) for each point and each constraint."""
        evaluator, residuals = self._evaluator(x), np.empty((len(x), len(self._rows)))
        for i, row in enumerate(self._rows):
            plus, minus = evaluator.parts(row.body)
            residuals[:, i] = np.where(plus + minus == 0, 0, np.log(np.divide(plus, minus)))
            residuals[:, i] += _INSIDE * row.is_strict
        return residuals

    def _evaluator(self, x: Array) -> Evaluator:
        return Evaluator(dict(zip(self._names, x.T.copy(), strict=True)))


def _shortest_step(slopes: Array, residual: Array) -> Array:
    """Return each point's least-norm Newton step, shortened to at most `_LONGEST_STEP`."""
    lengths = np.linalg.norm(slopes, axis=2, keepdims=True)
    lengths[lengths == 0] = 1
    slopes = slopes / lengths
    normal = slopes @ slopes.mT + _RIDGE * np.eye(slopes.shape[1])
    step = -(slopes.mT @ np.linalg.solve(normal, residual[:, :, None] / lengths))[:, :, 0]
    longest = np.abs(step).max(axis=1, keepdims=True, initial=_LONGEST_STEP)
    return np.asarray(step * _LONGEST_STEP / longest)
