"""Choose starting points from sampled lines: the peaks of profit, and the near misses.

The search minimises f, which is profit with its sign changed, so a peak is a valley of f.
"""

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.solvers.ipopt.lines import Scan
from formulation.solvers.ipopt.sampling import FEASIBLE
from formulation.solvers.ipopt.starts import ROUNDING, best_of_each

_LEVEL_VIOLATION = 1e-3  # far from feasible, a scaled violation creeps by less than this
_CLEARLY = 1e-6  # of f's terms: a peak that is behind by less may win or tie
_HOPELESS = 1e6  # times the terms of f at the centre of a line
_SAME_PLACE = 1e-9  # relative
_MAX_NEAR_MISSES = 5  # of each kind, on one line and for one region


def peaks(scan: Scan, region: int, ends: Index, count: int) -> Index:
    """The best sample of each hill in the region, for the `count` highest hills of each line.

    A hill that rises to one of the `ends`, which are samples, gives that end.
    """
    samples = scan.samples
    usable = np.flatnonzero(samples.usable[:, region])
    line, f, position = samples.owner[usable], samples.f[usable, region], scan.position[usable]
    is_gap = ~(samples.usable[:, region] | samples.rounded(region))
    joined = (np.diff(np.cumsum(is_gap)[usable]) == 0) & (np.diff(line) == 0)
    stretch, is_valley, has_slope = _stretches(
        f, ROUNDING * samples.f_scale[usable, region], joined
    )

    # Which sample stands for a stretch that is level? A decision that makes no difference keeps its
    # value, but a cycle that makes none has no best length. Otherwise zero is the plainest value,
    # and then an end of the grid, since profit has only seemed to stop rising on the way there.
    axis = scan.axis[line]
    preference = np.select(
        [
            ~has_slope[stretch] & ~scan.is_scale[line],
            position == scan.origin[line],
            np.isin(usable, ends),
        ],
        [np.abs(position - scan.centres.x[line, axis]), -np.inf, np.finfo(float).min],
        f,
    )
    members = np.flatnonzero(is_valley[stretch])
    tops = members[best_of_each(stretch[members], preference[members])]
    return _hopeful(scan, region, usable[tops[best_of_each(line[tops], f[tops], count)]])


def lowest_reachable(scan: Scan, region: int, rows: Mask, tops: Index) -> Array:
    """How low f could fall around each peak of a line along the scale, or NaN if that is unknown.

    If f is convex there, it falls across the cell on one side no faster than it fell in the cell on
    the other. This allows for twice as much. A cell beyond one of the region's `rows` is no threat.
    """
    samples, place = scan.samples, np.log(scan.position)
    is_new = np.abs(np.diff(place, prepend=np.inf)) > _SAME_PLACE  # a border is sampled twice
    sides = np.flatnonzero(is_new).take(np.cumsum(is_new)[tops] + np.c_[[-2, 0]], mode="clip")
    widths = (place[sides] - place[tops]) * np.c_[[-1, 1]]
    f = samples.f[tops, region]
    slopes = (samples.f[sides, region] - f) / np.where(widths > 0, widths, np.nan)
    is_beyond = ((samples.g[tops] > -FEASIBLE) & (samples.g[sides] > FEASIBLE) & rows).any(axis=2)
    falls = (slopes[::-1] * widths * ~is_beyond).max(axis=0, initial=0)
    return f - 2 * falls - _CLEARLY * samples.f_scale[tops, region]


def near_misses(scan: Scan, region: int, lines: Mask) -> Index:
    """Samples of these lines that are less infeasible than their neighbours.

    A feasible range that is narrower than the step between samples shows only in this way. They
    are the few that come nearest to being feasible, and the few that would earn the most. Near
    overflow, rounding can fill both lists, so the one with the smallest terms is taken as well.
    """
    samples = scan.samples
    known = np.flatnonzero(np.isfinite(samples.violation[:, region]) & lines[samples.owner])
    line, violation = samples.owner[known], samples.violation[known, region]
    noise = np.full(len(known), _LEVEL_VIOLATION)
    stretch, is_valley, _ = _stretches(violation, noise, np.diff(line) == 0)
    is_valley[stretch[violation <= FEASIBLE]] = False

    # Of samples that are equally infeasible, the most profitable makes the best start. Profit
    # counts to three digits, so that a sample far out on its asymptote is not preferred.
    members = np.flatnonzero(is_valley[stretch])
    level = np.round(violation[members] / _LEVEL_VIOLATION)
    rough_f = np.arcsinh(samples.f[known[members], region]).round(3)
    members = members[np.lexsort((rough_f, level))]
    dips = members[best_of_each(stretch[members], np.arange(len(members)))]
    nearest = best_of_each(line[dips], violation[dips], _MAX_NEAR_MISSES)
    richest = best_of_each(line[dips], samples.f[known[dips], region], _MAX_NEAR_MISSES)
    plainest = best_of_each(line[dips], samples.f_scale[known[dips], region])
    return _hopeful(scan, region, known[dips[sorted({*nearest, *richest, *plainest})]])


def _hopeful(scan: Scan, region: int, chosen: Index) -> Index:
    """Leave out the samples that are hopelessly far behind a feasible one on their line.

    Near overflow, rounding decides which samples are feasible, so many look like peaks.
    """
    line, usable, f = scan.samples.owner, scan.samples.usable[:, region], scan.samples.f[:, region]
    best, scale = np.full((2, len(scan.axis)), np.inf)
    np.minimum.at(best, line[usable], f[usable])
    scale[line[scan.at_centre]] = scan.samples.f_scale[scan.at_centre, region]
    return chosen[~(f[chosen] > (best + _HOPELESS * scale)[line[chosen]])]


def _stretches(values: Array, noise: Array, joined: Mask) -> tuple[Index, Mask, Mask]:
    """Group values into stretches that are level within noise. `joined` marks the neighbours.

    Returns the stretch of each value and, for each stretch, whether no neighbour is lower, and
    whether some neighbour is higher.
    """
    rise, slack = np.diff(values), np.maximum(noise[:-1], noise[1:])
    up, down = joined & (rise > slack), joined & (rise < -slack)
    breaks = up | down | ~joined
    stretch = np.r_[0, np.cumsum(breaks)][: len(values)]
    is_valley = np.r_[True, ~up[breaks]] & np.r_[~down[breaks], True]
    return stretch, is_valley, np.r_[False, down[breaks]] | np.r_[up[breaks], False]
