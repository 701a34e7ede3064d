"""One step of Newton's method on the optimality conditions, for many points at once.

All is in the scales of `Points`. A positive variable moves in its logarithm, so it stays positive,
and a slide toward zero or infinity is followed as readily as any other move.
"""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Mask
from formulation.nlp.points import Points
from formulation.nlp.program import Program
from formulation.nlp.span import span

ROUNDING = 2e-15


class Step(NamedTuple):
    move: Array
    multipliers: Array
    hessian: Array
    held: Mask
    least_curvature: Array  # along the rows that are held
    exists: Mask


def newton_step(program: Program, points: Points, rank: Array, descend: bool) -> Step:
    """Newton's step with the ranked rows held at zero. Where f curves down, it goes downhill.

    Unless it is to `descend`, it only returns to those rows.
    """
    rows = span(points.jacobian, rank)
    y = -np.einsum("bn,bnm->bm", points.gradient, rows.inverse)
    on_constraints = (y / points.row_scale)[:, : len(program.constraints)]
    hessian = program.hessian_at(points.x, points.p, 1 / points.f_scale, on_constraints)
    hessian *= points.x_scale[:, :, None] * points.x_scale[:, None, :]
    logs = np.flatnonzero(program.is_positive)
    hessian[:, logs, logs] += _times(rows.tangent, points.gradient)[:, logs]
    exists = np.isfinite(hessian.sum(axis=(1, 2)))
    hessian[~exists] = 0.0

    onto_rows = -_times(rows.inverse, points.g)
    curvatures, directions = np.linalg.eigh(rows.tangent @ hessian @ rows.tangent)
    directions = rows.tangent @ directions
    slopes = np.einsum("bn,bnk->bk", points.gradient + _times(hessian, onto_rows), directions)
    slopes[np.abs(slopes) <= ROUNDING] = 0.0
    along_rows = -_times(directions, slopes / np.maximum(np.abs(curvatures), ROUNDING))
    move = _shortened(onto_rows + descend * _shortened(along_rows))
    return Step(move, y, hessian, rows.chosen, curvatures[:, 0], exists)


def moved(program: Program, points: Points, move: Array) -> Array:
    return points.x + np.where(program.is_positive, np.expm1(move), move) * points.x_scale


def first_block(points: Points, move: Array, known: Mask) -> tuple[Array, Mask]:
    """How much of each move can be made, and which inequality, not yet known, then stops it."""
    change = _times(points.jacobian, move)
    broken = (points.g + change > 1e-13) & ~known
    shares = np.where(broken, np.where(points.g < 0, -points.g / change, -points.g), 1.0)
    share = shares.min(axis=1, initial=1.0)
    return np.maximum(share, 0.0), broken & (shares == share[:, None])


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("bij,bj->bi", matrices, vectors)


def _shortened(moves: Array) -> Array:
    return moves / np.maximum(1.0, np.abs(moves).max(axis=1, keepdims=True))
