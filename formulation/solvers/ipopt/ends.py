"""Where the plans on a line go on without end, and what f tends to there.

A plan at an end of the grid shows that. But a long cycle may not be representable: with decay a
stock runs out a fixed time after its supply stops, and from about 1e8 times that, rounding is
enough to break the balance. Samples out there are no plans. They show only that no constraint stops
the line, and the last plan before them stands for its end.
"""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.solvers.ipopt.lines import Scan
from formulation.solvers.ipopt.starts import ROUNDING, is_endless

_DISTINCT = 1.001  # a ratio of two positions that is enough to extrapolate from


class Ends(NamedTuple):
    """One entry for each end of a line that plans lead to."""

    plan: Index  # the last sample that is a plan
    outermost: Index  # the sample at the end of the grid, which shows what grows or shrinks
    f: Array  # the limit

    def among(self, samples: Index) -> "Ends":
        return Ends._make(array[np.isin(self.plan, samples)] for array in self)


def ends_of(scan: Scan, region: int, is_positive: Mask) -> Ends:
    """The ends of all lines, in both directions, for one region."""
    line = scan.samples.owner
    is_far = is_endless(scan.position, is_positive[scan.axis[line]])
    firsts, lasts = (np.flatnonzero(np.diff(line, **{side: -1})) for side in ("prepend", "append"))
    both = (
        _ends(scan, region, outer[is_far[outer]], way) for outer, way in ((firsts, -1), (lasts, 1))
    )
    return Ends(*map(np.concatenate, zip(*both, strict=True)))


def _ends(scan: Scan, region: int, outermost: Index, way: int) -> Ends:
    """`way` is 1 if these samples are the last of their lines, and -1 if they are the first."""
    samples = scan.samples
    outermost = outermost[samples.usable[outermost, region] | samples[outermost].rounded(region)]
    plans = np.flatnonzero(samples.usable[:, region])
    if not (len(plans) and len(outermost)):
        return Ends(outermost[:0], outermost[:0], np.empty(0))
    nearest = np.searchsorted(plans, outermost, "right" if way > 0 else "left") - (way > 0)
    plan, inner = (plans.take(i, mode="clip") for i in (nearest, nearest - way))
    is_at_end = plan == outermost
    leads_there = is_at_end | samples[(plan + way) % len(samples.x)].rounded(region)
    leads_there &= samples.owner[plan] == samples.owner[outermost]
    f, noise = samples.f[plan, region], ROUNDING * samples.f_scale[plan, region]
    leads_there &= samples.f[outermost, region] <= f + noise
    leads_there &= ~(np.abs(_f_at_origin(scan, region)[samples.owner[plan]] - f) <= noise)

    # What is paid once in a cycle fades as one over its length, so the last two plans give a limit.
    ratio = (scan.position[plan] / scan.position[inner]) ** np.sign(
        np.abs(scan.position[outermost]) - 1
    )
    is_pair = ~is_at_end & (samples.owner[inner] == samples.owner[plan]) & (ratio > _DISTINCT)
    f = f - np.where(is_pair, np.fmax(samples.f[inner, region] - f, 0) / (ratio - 1), 0)
    return Ends(plan[leads_there], outermost[leads_there], f[leads_there])


def _f_at_origin(scan: Scan, region: int) -> Array:
    """For each line, f where its decision is nearest to zero, feasible or not. Else it is NaN.

    If f is the same at the end of the line, then the decision makes no difference.
    """
    samples, f = scan.samples, np.full(len(scan.axis), np.nan)
    at_origin = scan.position == scan.origin[samples.owner]
    f[samples.owner[at_origin]] = samples.f[at_origin, region]
    return f
