"""Chooses the box: the finite bounds on the decisions within which the proof holds.

The bounds are multiples of the plan's own values, so they do not depend on the units.
"""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array
from formulation.nlp.scaling import TYPICAL_EFFECT, typical_sizes
from formulation.solvers.ipopt.translated import Translated

_REACH = 1e3  # a decision with no bound is searched to at least this many times its size
_NOTICEABLE = 0.01  # a decision's size changes the objective or a constraint by this share
_FINE = 0.1  # of its size. Nearer to zero, a decision is cut evenly, and not by ratios.


class Box(NamedTuple):
    """Each array has an entry for each variable of the programs."""

    low: Array
    high: Array
    near: Array  # the scale of `stretched`

    def stretched(self, x: Array, variables: list[int]) -> Array:
        """Return rows of these variables on a scale that is logarithmic, but for near zero."""
        return np.arcsinh(x / self.near[variables, None])

    def middle(self, low: Array, high: Array, variables: list[int]) -> Array:
        mean = (self.stretched(low, variables) + self.stretched(high, variables)) / 2
        return np.clip(np.sinh(mean) * self.near[variables, None], low, high)


def box_around(translated: Translated, case: int, x: Array, p: Array) -> Box:
    """Return the model's own bounds, with missing or huge ones replaced.

    `x` is a point of this case, and `p` its one row of parameters and integers.
    """
    program, ends = translated.programs[case], []
    for cases in translated.regions.values():  # a region's model may have bounds of its own
        ends.append(translated.programs[cases[0]].ranges(p)[:2, 0])
    low, high = np.min(ends, axis=0)[0], np.max(ends, axis=0)[1]

    least = typical_sizes(program, x[None], p)[0] * _NOTICEABLE / TYPICAL_EFFECT
    size = np.where(program.is_positive, x, np.maximum(np.abs(x), least))
    small = np.where(x != 0, np.minimum(np.abs(x), size), size)
    may_vanish = np.arange(len(x)) == program.settled
    far = _power_of_ten(_REACH * np.where(may_vanish, x[program.scale], size))
    floor = _power_of_ten(small / _REACH) / 10

    # A positive variable may come close to zero, but may not reach it.
    is_floored = program.is_positive & ~may_vanish & (low < floor / _REACH)
    low = np.where(is_floored, np.minimum(floor, high), low)
    low, high = np.where(low < -_REACH * far, -far, low), np.where(high > _REACH * far, far, high)
    for name, tie in translated.discrete.ties.items():
        values = [translated.discrete.row(i)[name] for i in range(len(translated.discrete.values))]
        place = list(translated.variables).index(tie.variable)
        low[place], high[place] = min(values), max(values)
    return Box(low, high, np.where(program.is_positive, floor, _FINE * small))


def _power_of_ten(least: Array) -> Array:
    return np.array([float(f"1e{n:.0f}") for n in np.ceil(np.log10(least))])
