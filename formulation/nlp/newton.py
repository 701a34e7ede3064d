"""One step of Newton's method on the optimality conditions, for many points at once.

All is in the scales of `Points`. A positive variable moves in its logarithm, so it stays positive,
and a slide toward zero or infinity is followed as readily as any other move.
"""

from typing import NamedTuple

import numpy as np

from formulation.nlp.basis import basis
from formulation.nlp.compiled import Array, Mask
from formulation.nlp.points import Points
from formulation.nlp.program import Program

ROUNDING = 2e-15  # of a scaled slope or curvature: about ten units in the last place

_OVERSTEP = 1e-13  # a step may break an inequality by this much, as rounding alone can
_ON_BOUND = 1e-12  # a variable that is this near a bound, in its typical size, is put on it
_NEAR_CUSP = 1e-6  # from further away than this, in the same size, a step stops short of a cusp
_SHORT_OF_CUSP = 0.9  # and goes this share of the way


class Step(NamedTuple):
    """One row for each point."""

    move: Array
    descent: Array  # the length of the part of the move that lowers f
    correction: Array  # the length of the part that returns to the rows that are held
    multipliers: Array
    hessian: Array
    held: Mask
    least_curvature: Array  # along the rows that are held
    exists: Mask


def newton_step(program: Program, points: Points, rank: Array, radius: Array) -> Step:
    """Newton's step with the ranked rows held at zero. Where f curves down, it goes downhill.

    `radius` is the trust radius: the longest move along those rows.
    """
    rows = basis(points.jacobian, rank)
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
    # Rounding x changes the slopes by the curvature. Near a minimum of zero, that is their error.
    noise = ROUNDING * np.maximum(
        1.0, np.einsum("bij,bik->bk", np.abs(hessian), np.abs(directions))
    )
    slopes[np.abs(slopes) <= noise] = 0.0
    # Each direction is cut to the radius by itself, so that a flat one does not stall the others.
    lengths = slopes / np.maximum(np.abs(curvatures), noise)
    along_rows = -_times(directions, lengths.clip(-radius[:, None], radius[:, None]))
    move = onto_rows + along_rows
    return Step(
        move=move / np.maximum(1.0, length(move))[:, None],
        descent=length(along_rows),
        correction=length(onto_rows),
        multipliers=y,
        hessian=hessian,
        held=rows.chosen,
        least_curvature=curvatures[:, 0],
        exists=exists,
    )


def advance(
    program: Program, points: Points, move: Array, known: Mask, ranges: Array
) -> tuple[Points, Mask]:
    """Make as much of each move as the inequalities allow, apart from those already `known`.

    `ranges` are the program's. Returns the new points, and which inequality stopped each.
    """
    change = _times(points.jacobian, move)
    broken = (points.g + change > _OVERSTEP) & ~known
    shares = np.where(broken, np.where(points.g < 0, -points.g / change, -points.g), 1.0)
    share = shares.min(axis=1, initial=1.0)
    blocking = broken & (shares == share[:, None])
    move = np.maximum(share, 0.0)[:, None] * move
    x = _moved(program, points, move, ranges)

    # There is no way back from a cusp, and an optimum may lie just before it.
    was_near = np.abs(x - points.x) <= _NEAR_CUSP * np.maximum(np.abs(x), ranges[3])
    early = (program.on_cusp(x, points.p) & ~was_near).any(axis=1)
    if early.any():
        x[early] = _moved(program, points, _SHORT_OF_CUSP * move, ranges)[early]
        blocking[early] = False
    return program.at(x, points.p), blocking


def lagrangian_rise(before: Points, after: Points, step: Step) -> Array:
    """How much each step has raised the Lagrangian, relative to the size of f's terms."""
    rows = after.g * (after.row_scale / before.row_scale) - before.g
    on_rows = np.where(step.held, step.multipliers * rows, 0.0).sum(axis=1)
    return (after.f - before.f) / before.f_scale + on_rows


def length(moves: Array) -> Array:
    return np.abs(moves).max(axis=1)


def _moved(program: Program, points: Points, move: Array, ranges: Array) -> Array:
    """The new x. A variable that comes within rounding of a bound is put exactly on it."""
    x = points.x + np.where(program.is_positive, np.expm1(move), move) * points.x_scale
    lower, upper, _, typical = ranges
    rounding = np.maximum(_OVERSTEP * np.abs(move) * points.x_scale, _ON_BOUND * typical)
    x = np.where(x <= lower + rounding, lower, np.where(x >= upper - rounding, upper, x))
    return program.tidied(x, points.x, points.p)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("bij,bj->bi", matrices, vectors)
