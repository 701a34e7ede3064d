"""What each constraint and each parameter is worth at a local minimum."""

from collections.abc import Collection
from typing import NamedTuple

import casadi as ca
import numpy as np

from formulation.nlp.basis import basis
from formulation.nlp.compiled import Array, Compiled, Mask, column
from formulation.nlp.points import FEASIBILITY_TOLERANCE, Points
from formulation.nlp.program import Program


class Multipliers(NamedTuple):
    """One entry for each of the program's rows."""

    values: Array
    tight: Mask
    unique: Mask  # not so where tight rows depend on each other: their worth has a kink


def multipliers(program: Program, point: Points, last: Collection[str] = ()) -> Multipliers:
    """At one point. The rows named in `last` get only what the others cannot account for."""
    tight = program.is_equality | (point.g[0] >= -FEASIBILITY_TOLERANCE)
    first = tight & np.array([row.name not in last for row in program.rows], dtype=bool)
    rows = basis(point.jacobian, (1.0 * tight + first)[None])
    y = -point.gradient[0] @ rows.inverse[0]
    y = np.where(program.is_equality, y, np.maximum(y, 0.0))

    repeated = first & ~rows.chosen[0]
    made_from = np.abs(point.jacobian[0, repeated] @ rows.inverse[0]) > FEASIBILITY_TOLERANCE
    unique = ~repeated & ~made_from.any(axis=0)
    return Multipliers(y * point.f_scale[0] / point.row_scale[0], tight, unique)


def parameter_gradient(program: Program, point: Points, y: Multipliers) -> Array:
    """The derivative of the least f by each parameter: the envelope theorem. NaN at a kink."""
    tight = np.flatnonzero(y.tight)
    values = column([program.f, *(program.rows[i].g for i in tight)])
    jacobian = Compiled([program.x, program.p], ca.jacobian(values, program.p))(point.x, point.p)
    jacobian = jacobian.reshape(1 + len(tight), -1)
    kink = jacobian[1:][~y.unique[tight]].any(axis=0)
    return np.where(kink, np.nan, jacobian[0] + y.values[tight] @ jacobian[1:])
