"""Evaluate all regions at the same points, after moving those onto the shared equalities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from formulation.nlp.compiled import Array, Compiled, Index, Mask, column
from formulation.nlp.program import Program, Row, violations

t1, T = 0, 1  # their columns in x
FEASIBLE = 1e-13

_SETTLED = 1e-15  # a step that is lost in rounding
_MAX_STEPS = 60
_RELUCTANCE = 1e-8  # so that further decisions stay put unless an equality needs them


@dataclass(frozen=True)
class Samples:
    """One row for each point. `f`, `f_scale` and `violation` have a column for each region."""

    scenario: Index
    x: Array
    f: Array
    f_scale: Array
    violation: Array
    g: Array  # scaled, with a column for each of the survey's rows

    def __getitem__(self, which: Index | Mask | slice) -> "Samples":
        return Samples(*(array[which] for array in vars(self).values()))

    def of(self, region: int) -> "Samples":
        """With one region's column in place of each table."""
        own = (self.f[:, region], self.f_scale[:, region], self.violation[:, region])
        return Samples(self.scenario, self.x, *own, self.g[:, :0])

    @staticmethod
    def join(*parts: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    @property
    def usable(self) -> Mask:
        """Feasible, and with an objective that does not overflow."""
        return (self.violation <= FEASIBLE) & np.isfinite(self.f_scale)


class Survey:
    """The regions' programs as one. `has` marks, for each distinct row, the regions with it."""

    def __init__(self, programs: Sequence[Program]) -> None:
        self.programs = programs
        keys = [{_identity(row): row for row in program.rows} for program in programs]
        distinct = {key: row for own in keys for key, row in own.items()}
        self.rows = list(distinct.values())
        self.has = np.array([[key in own for own in keys] for key in distinct])
        self.is_equality = np.array([row.sense == "==" for row in self.rows])
        self._first = programs[0]

    def ranges(self, p: Array) -> Array:
        return self._first.ranges(p)

    def sample(self, scenario: Index, x: Array, p: Array, onto: Index | None = None) -> Samples:
        """Settle and evaluate each point. T is kept, unless `onto` names a further row to meet."""
        p = p[scenario]
        x = self._settle(x, p, onto)
        f, f_scale, violation, g = np.split(
            self._all(x, p), len(self.programs) * np.r_[1:4], axis=1
        )
        return Samples(scenario, x, f, f_scale, violation, g)

    def linear_in(self, time: int) -> Mask:
        """The inequalities that are a plain limit on t1, or on T."""
        return self._linear[time]

    @cached_property
    def _linear(self) -> list[Mask]:
        x, g = self._first.x, column(row.g for row in self.rows)
        uses = np.array(ca.DM(ca.jacobian_sparsity(g, x), 1)) != 0
        plain = ~np.array(ca.which_depends(g, x, 2, True)) & (uses.sum(axis=1) == 1)
        return [plain & uses[:, time] & ~self.is_equality for time in (t1, T)]

    @cached_property
    def _all(self) -> Compiled:
        f, g = column(program.f for program in self.programs), column(row.g for row in self.rows)
        (f_scale, _), (row_scale, _) = self._first.scaled(f), self._first.scaled(g)
        each = violations(self.rows, g / row_scale, row_scale)
        worst = [column([ca.SX(0), *(each[i] for i in np.flatnonzero(own))]) for own in self.has.T]
        inputs = [self._first.x, self._first.p]
        return Compiled(inputs, f, f_scale, *map(ca.mmax, worst), g / row_scale)

    def _settle(self, x: Array, p: Array, onto: Index | None) -> Array:
        """Damped Gauss-Newton steps, each point for as long as it needs them."""
        if onto is not None:
            p = np.column_stack([p, onto])
        step_at = self._step_along if onto is None else self._step_across
        n, settled = x.shape[1], x.copy()
        live, damping, state = np.arange(len(x)), np.ones(len(x)), step_at(x, p)
        for _ in range(_MAX_STEPS):
            going = damping * state[:, 0] > _SETTLED
            if not going.all():
                settled[live] = x
                live, damping = live[going], damping[going]
                x, p, state = x[going], p[going], state[going]
            if not len(live):
                break
            trial = x + damping[:, None] * state[:, 2 : 2 + n]
            after = step_at(trial, p)
            residual, scale = np.hsplit(after[:, 2 + n :], 2)[0], np.hsplit(state[:, 2 + n :], 2)[1]
            worse = ~(np.einsum("ij,ij->i", residual / scale, residual / scale) < state[:, 1])
            trial[worse], after[worse] = x[worse], state[worse]
            x, state = trial, after
            damping = np.where(worse, damping / 4, np.minimum(1.0, 4 * damping))
        settled[live] = x
        return settled

    @cached_property
    def _step_along(self) -> Compiled:
        return self._step(self._first.p, [], T_moves=False)

    @cached_property
    def _step_across(self) -> Compiled:
        onto = ca.SX.sym("onto")
        picked = sum(ca.if_else(onto == i, row.g, 0) for i, row in enumerate(self.rows))
        return self._step(ca.vertcat(self._first.p, onto), [picked], T_moves=True)

    def _step(self, p: ca.SX, more: list[ca.SX], T_moves: bool) -> Compiled:
        """The step's scaled length, the squared residual, the step, the residuals, their scales."""
        first = self._first
        shared = np.flatnonzero(self.is_equality & self.has.all(axis=1))
        g = column([*(self.rows[i].g for i in shared), *more])
        scale, slopes = first.scaled(g)
        weight = ca.DM([1, T_moves] + [_RELUCTANCE] * (len(first.variables) - 2))
        move = first.x_scale * weight * _least_norm(slopes @ ca.diag(weight), -g / scale)

        # The times may cross their bounds, for that is how a border is found, but never zero.
        lower = column([ca.SX.zeros(2), *(v.lower for v in first.variables[2:])])
        upper = column([ca.SX.inf(2), *(v.upper for v in first.variables[2:])])
        positive = ca.DM(1.0 * first.is_positive)
        lower = ca.if_else(positive, ca.fmax(lower, first.x / 10), lower)
        move = ca.fmin(ca.fmax(move, lower - first.x), upper - first.x)
        length, squared = ca.norm_inf(move / first.x_scale), ca.sumsqr(g / scale)
        return Compiled(
            [first.x, p], ca.if_else(squared < np.inf, length, 0), squared, move, g, scale
        )


def _identity(row: Row) -> tuple[int, str, int]:
    return row.body.element_hash(), row.sense, row.limit.element_hash()


def _least_norm(matrix: ca.SX, target: ca.SX) -> ca.SX:
    """The shortest z with matrix z = target, less the rows that depend on earlier ones."""
    basis: list[tuple[ca.SX, ca.SX]] = []
    for i in range(matrix.size1()):
        row, value = matrix[i, :].T, target[i]
        for direction, distance in basis:
            overlap = ca.dot(row, direction)
            row, value = row - overlap * direction, value - overlap * distance
        size = ca.norm_2(row)
        inverse = ca.if_else(size > 1e-6 * ca.norm_2(matrix[i, :]), 1 / size, 0)
        basis.append((row * inverse, value * inverse))
    return sum((direction * distance for direction, distance in basis), ca.SX(matrix.size2(), 1))
