"""Move many points onto equality constraints, by damped Gauss-Newton steps."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import casadi as ca
import numpy as np

from formulation.nlp.compiled import Array, Compiled, Index, Mask, column, rows_of
from formulation.nlp.program import Program, Row

_SETTLED = 1e-15  # a step that is lost in rounding
_SHORT, _LEFT_OVER = 1e-6, 1e-17  # a last step, and the error that it is expected to leave
_MAX_STEPS = 60  # enough for a positive variable to fall through all the decades that are sampled
_RIDGE = 1e-15  # so that equalities that repeat each other leave the step finite

# How readily each variable moves. The settled time is there to meet the balance, so the others stay
# where they were put unless an equality needs them.
_SETTLED_WEIGHT, _OTHER_WEIGHT = 1.0, 1e-4


class Projection:
    """Called with x, p, and for each point its row of p, an axis and perhaps one more row to meet.

    Without that row the axis variable is held. With it, the axis variable is the one to move.
    """

    def __init__(self, program: Program, rows: Sequence[Row], equalities: Mask) -> None:
        self._program, self._rows = program, rows
        self._equalities = [row.g for row in compress(rows, equalities)]

    def __call__(self, x: Array, p: Array, owner: Index, axis: Index, onto: Index | None) -> Array:
        step_at, used = self._step_holding if onto is None else self._step_onto
        p = np.column_stack([rows_of(p[:, used], owner), axis, *([] if onto is None else [onto])])
        n, settled = x.shape[1], x.copy()
        live, damping, state = np.arange(len(x)), np.ones(len(x)), step_at(x, p)
        before = np.zeros(len(x))  # the length of the step that led to each point
        for _ in range(_MAX_STEPS):
            # Each step squares the error. So one may be known to be the last, and needs no test.
            is_last = (state[:, 0] < _SHORT) & (state[:, 0] ** 3 < _LEFT_OVER * before**2)
            going = (damping * state[:, 0] > _SETTLED) & ~is_last
            if not going.all():
                settled[live] = np.where(is_last[:, None], x + state[:, 2 : 2 + n], x)
                live, damping = live[going], damping[going]
                x, p, state = (rows_of(table, going) for table in (x, p, state))
            if not len(live):
                break
            trial = x + damping[:, None] * state[:, 2 : 2 + n]
            after = step_at(trial, p)
            residual, scale = np.hsplit(after[:, 2 + n :], 2)[0], np.hsplit(state[:, 2 + n :], 2)[1]
            worse = ~(np.einsum("ij,ij->i", residual / scale, residual / scale) < state[:, 1])
            trial[worse], after[worse] = x[worse], state[worse]
            before = np.where(worse | (damping < 1), 0.0, state[:, 0])
            x, state = trial, after
            damping = np.where(worse, damping / 4, np.minimum(1.0, 4 * damping))
        settled[live] = x
        return settled

    @cached_property
    def _step_holding(self) -> tuple[Compiled, Index]:
        return self._step([], self._equalities, axis_weight=0.0)

    @cached_property
    def _step_onto(self) -> tuple[Compiled, Index]:
        onto = ca.SX.sym("onto")
        picked = sum(ca.if_else(onto == i, row.g, 0) for i, row in enumerate(self._rows))
        return self._step([onto], [*self._equalities, picked], axis_weight=1.0)

    def _step(
        self, inputs: list[ca.SX], rows: list[ca.SX], axis_weight: float
    ) -> tuple[Compiled, Index]:
        """The step's scaled length, the squared residual, the step, the residuals, their scales.

        They need few of the parameters, whose places are returned too.
        """
        program, axis, g = self._program, ca.SX.sym("axis"), column(rows)
        usual = np.where(
            np.arange(len(program.variables)) == program.settled, _SETTLED_WEIGHT, _OTHER_WEIGHT
        )
        weight = column(ca.if_else(axis == j, axis_weight, each) for j, each in enumerate(usual))
        scale, slopes = program.scaled(g)
        move = program.x_scale * weight * _least_norm(slopes @ ca.diag(weight), -g / scale)

        # The times may cross their bounds, for that is how a border is found. A positive variable
        # never reaches zero: it falls to a tenth at most.
        is_time = ca.DM(1.0 * program.is_time)
        lower = ca.if_else(is_time, 0, column(v.lower for v in program.variables))
        upper = ca.if_else(is_time, np.inf, column(v.upper for v in program.variables))
        lower = ca.if_else(ca.DM(1.0 * program.is_positive), ca.fmax(lower, program.x / 10), lower)
        move = ca.fmin(ca.fmax(move, lower - program.x), upper - program.x)
        length, squared = ca.norm_inf(move / program.x_scale), ca.sumsqr(g / scale)
        length = ca.if_else(squared < np.inf, length, 0)
        outputs = length, squared, move, g, scale
        needed = {symbol.element_hash() for symbol in ca.symvar(column(outputs))}
        used = np.flatnonzero([symbol.element_hash() in needed for symbol in program.p.nz])
        p = column([*(program.p[j] for j in used), axis, *inputs])
        return Compiled([program.x, p], *outputs), used


def _least_norm(matrix: ca.SX, target: ca.SX) -> ca.SX:
    """The shortest z with matrix z = target, by the normal equations of its normalised rows."""
    if not matrix.size1():
        return ca.SX(matrix.size2(), 1)
    norms = ca.sqrt(ca.sum2(matrix**2))
    normalise = ca.diag(ca.if_else(norms > 0, 1 / norms, 0))
    matrix = normalise @ matrix
    factors = ca.ldl(matrix @ matrix.T + _RIDGE * ca.SX.eye(matrix.size1()), True)
    return matrix.T @ ca.ldl_solve(normalise @ target, *factors)
