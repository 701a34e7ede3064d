"""The typical size of each variable, measured on the model itself.

Every tolerance is relative to a variable's own size. Near zero that says nothing, so the typical
size takes over. Bounds and initial values are no guide to it: a bound of 1e12 only means "large".
"""

import numpy as np

from formulation.nlp.compiled import Array
from formulation.nlp.points import Points
from formulation.nlp.program import Program

# A variable's typical size changes the objective or a constraint by this share of its terms. It is
# far above rounding, and small enough that no feature of the model fits below it.
TYPICAL_EFFECT = 1e-5

_DECADES = 40  # sizes from 1e-40 to 1e40 are considered
_BISECTIONS = 8  # which narrow those 80 decades to a factor of two


def at_own_scale(program: Program, x: Array, p: Array) -> Points:
    """The points of `program.rescalable` at x, with typical sizes that are measured there."""
    return program.rescalable.at(x, np.hstack([p, typical_sizes(program, x, p)]))


def typical_sizes(program: Program, x: Array, p: Array) -> Array:
    """For each row of x, the least change of each variable from zero that has a typical effect.

    The change starts from the nearest bound if zero is out of range. A variable that has no such
    effect keeps the size of its starting value.
    """
    lower, upper, _, sizes = program.ranges(p)
    signed = np.flatnonzero(~program.is_positive)
    if not len(signed):
        return sizes
    # One trial for each point and variable.
    point, column = np.repeat(np.arange(len(x)), len(signed)), np.tile(signed, len(x))
    lower, upper = lower[point, column], upper[point, column]
    origin = np.clip(0.0, lower, upper)
    direction = np.where(upper - origin >= origin - lower, 1.0, -1.0)
    unscaled = np.hstack([p, np.zeros_like(x)])[point]
    count = len(program.constraints)

    def tried(position: Array) -> Points:
        trial = x[point]
        trial[np.arange(len(trial)), column] = position
        return program.rescalable.at(trial, unscaled)

    def values(at: Points) -> Array:
        """The objective and the constraints."""
        return np.column_stack([at.f, (at.g * at.row_scale)[:, :count]])

    at, at_origin = tried(x[point, column]), tried(origin)
    size = np.column_stack([at.f_scale, at.row_scale[:, :count]])
    # A row may jump as a span gets a length. If it then still holds, that says nothing of sizes.
    is_flat = ((at_origin.g < 0) & ~at_origin.jacobian.any(axis=2))[:, :count]
    unmoved = values(at_origin)
    small, large = np.full((2, len(point)), [[-_DECADES], [_DECADES]], dtype=float)
    for _ in range(_BISECTIONS):
        middle = (small + large) / 2
        moved = values(tried(np.clip(origin + direction * 10**middle, lower, upper)))
        unchanged = np.abs(moved - unmoved) <= TYPICAL_EFFECT * size
        unchanged[:, 1:] |= is_flat & (moved[:, 1:] <= 0)
        has_effect = (np.isfinite(size) & ~unchanged).any(axis=1)
        small, large = np.where(has_effect, (small, middle), (middle, large))
    sizes[point, column] = np.where(large < _DECADES, 10**large, sizes[point, column])
    return sizes
