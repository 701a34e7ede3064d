"""Keeps an optimum on its own side of each border at which another formula takes over.

A solve meets a constraint only to rounding. On a price break that is not enough: an order of
2499.9999999999995 would be reported with the discount that starts at 2500. So an optimum on a
border moves just inside its case, by far more than rounding and far less than any printed digit.
"""

from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from formulation.nlp.compiled import Array, Compiled, Mask, Texts
from formulation.nlp.points import FEASIBILITY_TOLERANCE, Points
from formulation.nlp.program import Program

_INSIDE = 1e-11  # the margin, relative to the size of a border's terms
_BORDER_WEIGHT = 1e3  # where a constraint pins a plan to a border, the constraint gives way
_STEPS = 12  # of `_least_violation`, each of which takes in or lets go of at least one row
_UNMET = 1e-3  # of the margin: a row that is still broken by this much cannot be met
_PROBES, _PROBE_STEP = 32, 1e-3  # points around an optimum, and their distance in its scale


class Placed(NamedTuple):
    """Optima after the move. A strict border, as in `q_m > 1400`, is not part of its own case."""

    x: Array
    is_plan: Mask  # the point lies in the case
    is_limit: Mask  # it does not, but plans of the case come as near to it as one likes


class Borders:
    """The borders of one case's program."""

    def __init__(self, program: Program) -> None:
        self._program, rows = program, program.rows
        self._is_border = np.array([row.is_border for row in rows], dtype=bool)
        self._is_strict = np.array([row.is_strict for row in rows], dtype=bool)
        # A border such as `T <= 0.5` can be met exactly. This has the variable of each, by its row.
        self._exact = {
            i: j
            for i in np.flatnonzero(self._is_border & ~self._is_strict)
            for j, v in enumerate(program.variables)
            if ca.is_equal(rows[i].body, v.symbol) and not ca.depends_on(rows[i].limit, program.x)
        }

    def place(self, optima: Points) -> Placed:
        """Move each optimum that is on a border to the side of it that the case includes."""
        x = optima.x.copy()
        is_plan, is_limit = np.ones(len(x), dtype=bool), np.zeros(len(x), dtype=bool)
        on = np.flatnonzero((self._tight(optima) & self._is_border).any(axis=1))
        if len(on):
            x[on], is_plan[on] = self._moved(optima[on]), self._can_leave(optima[on])
            for i in np.flatnonzero(~is_plan):
                is_limit[i] = self._curves_away(optima[i : i + 1])
        return Placed(x, is_plan, is_limit)

    def approached(self, points: Points) -> Texts:
        """For each point, the name of a strict border that it is next to, or else ""."""
        names = np.full(len(points), "", dtype=object)
        for i in np.flatnonzero(self._is_strict):
            names[self._tight(points)[:, i]] = self._program.rows[i].name
        return names

    def is_dead_end(self, points: Points) -> Mask:
        """Which points lie on a border just beyond which its condition cannot be computed.

        No case has the plans that lie there, so such a point is not known to be an optimum.
        """
        marks = np.zeros(len(points), dtype=bool)
        owner, row = np.nonzero(self._tight(points) & self._is_border)
        if len(owner):
            on = points[owner]
            x = on.x + _PROBE_STEP * np.sign(points.jacobian[owner, row]) * on.x_scale
            beyond = self._program.at(np.clip(x, *self._program.ranges(on.p)[:2]), on.p)
            marks[owner[np.isnan(beyond.g[np.arange(len(row)), row])]] = True
        return marks

    @property
    def any_strict(self) -> bool:
        return bool(self._is_strict.any())

    def _tight(self, points: Points) -> Mask:
        return points.g > -FEASIBILITY_TOLERANCE

    def _moved(self, points: Points) -> Array:
        program = self._program
        needs_margin = self._is_border & ~program.is_equality
        needs_margin[list(self._exact)] = False
        weight = np.where(self._is_border, _BORDER_WEIGHT, 1.0)
        room = weight * (-points.g / _INSIDE - needs_margin)
        step, _ = _least_violation(weight[:, None] * points.jacobian, room, program.is_equality)
        x = program.tidied(points.x + _INSIDE * step * points.x_scale, points.x, points.p)
        for (i, j), limit in zip(self._exact.items(), self._limits(points.p).T, strict=True):
            x[:, j] = np.where(self._tight(points)[:, i], limit, x[:, j])
        return np.clip(x, *program.ranges(points.p)[:2])

    def _can_leave(self, points: Points) -> Mask:
        """Whether some direction leads off every strict border, and breaks no other row."""
        room = np.where(self._tight(points), -1.0 * self._is_strict, np.inf)
        _, unmet = _least_violation(points.jacobian, room, self._program.is_equality)
        return unmet < _UNMET

    def _curves_away(self, point: Points) -> bool:
        """Whether a strict border with no slope here, as `x * y > 0` at zero, holds close by."""
        is_flat = self._is_strict & self._tight(point)[0] & ~point.jacobian[0].any(axis=1)
        p = np.repeat(point.p, _PROBES, axis=0)
        steps = np.random.default_rng(0).uniform(-1, 1, (_PROBES, point.x.shape[1]))
        x = np.clip(point.x + _PROBE_STEP * steps * point.x_scale, *self._program.ranges(p)[:2])
        return bool(is_flat.any() and (self._program.at(x, p).g[:, is_flat] < 0).all(axis=1).any())

    @cached_property
    def _limits(self) -> Compiled:
        return Compiled([self._program.p], *(self._program.rows[i].limit for i in self._exact))


def _least_violation(slopes: Array, room: Array, is_equality: Mask) -> tuple[Array, Array]:
    """For each point, a short step with `slopes @ step <= room`, and how far it still misses.

    This is Han's method for linear inequalities: least squares on the rows that are broken.
    """
    slopes, step = np.nan_to_num(slopes), np.zeros((len(slopes), slopes.shape[2]))
    for _ in range(_STEPS):
        excess = np.einsum("prx,px->pr", slopes, step) - room
        held = is_equality | (excess > -_UNMET)
        excess = np.where(held, excess, 0)
        step -= np.einsum("pxr,pr->px", np.linalg.pinv(slopes * held[..., None], 1e-10), excess)
    return step, np.where(is_equality, np.abs(excess), excess).max(axis=1)
