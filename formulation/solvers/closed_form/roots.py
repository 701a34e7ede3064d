"""Many roots at once, by Chandrupatla's method (Advances in Engineering Software 28, 1997).

It interpolates where the last three points allow that, and bisects otherwise, so it always keeps
a bracket. SciPy has it too, but takes longer to import than a large sweep takes to solve.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from formulation.solvers.batch import Array

_TOLERANCE = 1e-15  # relative


def falling_root(
    function: Callable[[NDArray[np.intp], Array], Array],
    low: tuple[Array, Array],
    high: tuple[Array, Array],
) -> Array:
    """Where a function stops being positive, in each bracket. A NaN counts as negative.

    `low` and `high` are the ends, each with the function's values there. `function` is given the
    numbers of the unfinished brackets, and a point in each.
    """
    (a, fa), (b, fb) = high, low  # a is the newest point, b the other end, and c the last dropped
    roots, rows = a.copy(), np.arange(a.size)
    # The first step is exact for a lot-sizing model without decay, which is linear in t1^2.
    x = np.sqrt(a**2 + fa / (fa - fb) * (b**2 - a**2))
    while True:
        left, right = np.minimum(a, b) * (1 + _TOLERANCE), np.maximum(a, b) * (1 - _TOLERANCE)
        middle = a + (b - a) / 2
        x = np.clip(x, left, right)
        x = np.where((x - a) * (x - b) < 0, x, middle)
        going = np.flatnonzero((left < middle) & (middle < right) & (fa != 0))
        if not going.size:
            return roots
        rows = rows[going]
        x, a, fa, b, fb = (array[going] for array in (x, a, fa, b, fb))

        fx = function(rows, x)
        same_side = (fx > 0) == (fa > 0)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        roots[rows] = np.where(np.abs(fb) < np.abs(fa), b, a)

        along, up = (a - b) / (c - b), (fa - fb) / (fc - fb)
        smooth = (up**2 < along) & ((1 - up) ** 2 < 1 - along)
        step = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        x = a + np.where(smooth, step, 0.5) * (b - a)
