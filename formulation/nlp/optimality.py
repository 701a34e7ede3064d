"""Whether a point is a local minimum, judged without trusting the solver that found it.

A small gradient proves little: it is also small far out on a curve that has no minimum. The test
here is that Newton's method on the optimality conditions converges right beside the point, with
every constraint met, every multiplier of the right sign, and no direction that curves downward.
The same steps remove the bias that an interior-point method leaves near a bound.
"""

from collections.abc import Iterable

import numpy as np

from formulation.nlp.program import Array, Point, Program

# All relative, in the scales of `Point`.
FEASIBILITY_TOLERANCE = 1e-8
STEP_TOLERANCE = 1e-9
_REACH = 1e-2  # how far Newton's method may move from the solver's point
_ROUNDING = 2e-15
_CURVATURE_TOLERANCE = 1e-11
_RANK_TOLERANCE = 1e-8
_MAX_STEPS = 40


class NotOptimalError(Exception):
    """The message says which condition failed."""


def verify(program: Program, found: Point, multipliers: Array) -> Point:
    """The local minimum beside `found`, to full precision. Raises `NotOptimalError` if none."""
    equalities = np.flatnonzero(program.is_equality).tolist()
    pressing = _pressing_rows(found, multipliers)
    point = found
    for _ in range(_MAX_STEPS):
        if not np.isfinite(point.f_scale) or not np.isfinite(point.violation):
            raise NotOptimalError("the model cannot be computed there")
        active = independent_rows(point.scaled_jacobian, equalities + pressing)
        step, y, hessian = _newton_step(program, point, active)
        if (blocking := _blocking_row(point, step, equalities + pressing)) is not None:
            pressing.insert(0, blocking)
            continue
        point = program.at(np.clip(point.x + step * point.x_scale, program.lower, program.upper))
        if not np.abs((point.x - found.x) / found.x_scale).max() <= _REACH:
            raise NotOptimalError("it is not stationary")
        if np.abs(step).max() > STEP_TOLERANCE:
            continue

        if pulling := [i for i in pressing if y[i] < -_ROUNDING]:
            pressing.remove(pulling[0])
        elif not point.violation <= FEASIBILITY_TOLERANCE:
            raise NotOptimalError("it breaks a constraint")
        else:
            holding = [i for i in active if i in equalities or y[i] > _ROUNDING]
            curvatures, _ = _curvatures(hessian, point.scaled_jacobian[holding])
            if (curvatures < -_CURVATURE_TOLERANCE).any():
                raise NotOptimalError("it is a saddle, or the worst point nearby")
            return point
    raise NotOptimalError("the optimality conditions do not settle there")


def independent_rows(matrix: Array, candidates: Iterable[int]) -> list[int]:
    """The candidates, in order, without those whose row is a combination of earlier ones."""
    basis = np.empty((0, matrix.shape[1]))
    kept = []
    for i in candidates:
        rest = matrix[i] - basis.T @ (basis @ matrix[i])
        if np.linalg.norm(rest) > _RANK_TOLERANCE * np.linalg.norm(matrix[i]):
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
            kept.append(i)
    return kept


def _pressing_rows(point: Point, multipliers: Array) -> list[int]:
    """The inequalities whose multiplier exceeds their slack, the strongest first."""
    pressure = multipliers * point.row_scale / point.f_scale + point.scaled_g
    order = np.argsort(-pressure)
    return [int(i) for i in order if pressure[i] > 0 and not point.is_equality[i]]


def _blocking_row(point: Point, step: Array, known: list[int]) -> int | None:
    """The first inequality, other than those known, that the step would break."""
    change = point.scaled_jacobian @ step
    broken = np.setdiff1d(np.flatnonzero(point.scaled_g + change > 1e-13), known)
    return min(broken.tolist(), key=lambda i: -point.scaled_g[i] / abs(change[i]), default=None)


def _newton_step(program: Program, point: Point, active: list[int]) -> tuple[Array, Array, Array]:
    """The step with the active rows held at zero, the multipliers and the Hessian, all scaled."""
    rows = point.scaled_jacobian[active]
    inverse = np.linalg.pinv(rows)
    gradient = point.gradient * point.x_scale / point.f_scale

    y = np.zeros(len(point.g))
    y[active] = -gradient @ inverse
    hessian = program.hessian_at(point.x, y * point.f_scale / point.row_scale)
    hessian *= np.outer(point.x_scale, point.x_scale) / point.f_scale
    if not np.isfinite(hessian).all():
        raise NotOptimalError("the model has no second derivative there")

    onto_rows = -inverse @ point.scaled_g[active]
    curvatures, directions = _curvatures(hessian, rows)
    slopes = (gradient + hessian @ onto_rows) @ directions
    slopes[np.abs(slopes) <= _ROUNDING] = 0.0
    along_rows = -directions @ (slopes / np.maximum(np.abs(curvatures), _ROUNDING))
    return onto_rows + along_rows, y, hessian


def _curvatures(hessian: Array, rows: Array) -> tuple[Array, Array]:
    """The principal curvatures, and their directions, along which independent rows stay put."""
    tangent = np.linalg.qr(rows.T, mode="complete").Q[:, len(rows) :]
    curvatures, directions = np.linalg.eigh(tangent.T @ hessian @ tangent)
    return curvatures, tangent @ directions
