"""Sample all decisions at once, for the optima that no line through a known plan comes near.

Two investments that pay only together make one such optimum. The samples are a Latin hypercube,
seeded and the same for every scenario, so that runs repeat. The starting points are the samples
that beat all their nearest neighbours, as in Törn and Viitanen's topographical multistart.
"""

from functools import cache

import numpy as np

from formulation.nlp.compiled import Array, Index
from formulation.solvers.ipopt.lines import Scan
from formulation.solvers.ipopt.sampling import Sampler, Samples
from formulation.solvers.ipopt.starts import best_of_each

_SEED = 0
_DENSITY, _STARTS = 256, 16  # samples for each further decision, and starts from among them all
_MAX_SAMPLES = 1024  # finding the neighbours takes the square of this
_DECADES = 1.0  # of the times, either way: the square root of a hundredfold change in a cost


def sample_jointly(sampler: Sampler, p: Array, scan: Scan) -> tuple[Samples, Index]:
    """Return the samples, and which of them to start from.

    They lie around the first centre of each scenario in the scan. Each further decision is drawn
    from the cells of its line that matter, so the samples fall on the scales of the model itself.
    """
    axes = np.unique(scan.axis[~scan.is_scale])
    pattern, neighbours = _pattern(1 + len(axes), min(_DENSITY * len(axes), _MAX_SAMPLES))
    scenarios, firsts = np.unique(scan.centres.scenario, return_index=True)
    x = np.repeat(scan.centres.x[firsts, None, :], len(pattern), axis=1)

    signed = 2 * pattern[:, 0] - 1
    decades = _DECADES * signed * np.abs(signed)  # most stay near
    x[..., sampler.first.is_time] *= 10 ** decades[:, None]
    for axis, shares in zip(axes, pattern.T[1:], strict=True):
        lines = firsts + np.argmax(scan.axis == axis)
        x[..., axis] = _drawn(scan, lines, shares, otherwise=x[..., axis])
    samples = sampler.sample(
        np.repeat(scenarios, len(pattern)), np.concatenate(x), p, axis=sampler.scale
    )

    rank = samples.standing()[1].reshape(len(scenarios), -1)
    lowest = np.flatnonzero(rank < rank[:, neighbours].min(axis=2))
    return samples, lowest[best_of_each(samples.owner[lowest], rank.flat[lowest], _STARTS)]


def _drawn(scan: Scan, lines: Index, shares: Array, otherwise: Array) -> Array:
    """For each line, the positions at these shares of the way through its notable cells."""
    cells = np.flatnonzero(scan.notable)
    if not len(cells):
        return otherwise
    begin, end = np.searchsorted(scan.samples.owner[cells], [lines, lines + 1])[..., None]
    which, within = np.divmod(begin + shares * (end - begin), 1)
    cell, position = cells.take(which.astype(np.intp), mode="clip"), scan.position
    drawn = position[cell] + within * (position[cell + 1] - position[cell])
    return np.where(end > begin, drawn, otherwise)


def strata(rng: "np.random.Generator", count: int, dimensions: int) -> Index:
    """The cell of each point of a Latin hypercube. Each column has every number below `count`."""
    return rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T


@cache
def _pattern(dimensions: int, count: int) -> tuple[Array, Index]:
    """A Latin hypercube in the unit cube, and the nearest neighbours of each of its points."""
    rng = np.random.default_rng(_SEED)
    points = (strata(rng, count, dimensions) + rng.uniform(size=(count, dimensions))) / count
    squares = np.sum([np.subtract.outer(axis, axis) ** 2 for axis in points.T], axis=0)
    np.fill_diagonal(squares, np.inf)
    nearest = 2 * dimensions  # about one each way
    return points, np.argpartition(squares, nearest, axis=1)[:, :nearest]
