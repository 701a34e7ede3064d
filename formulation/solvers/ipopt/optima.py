"""The distinct local optima that a search has found, over all regions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.nlp.local import polish
from formulation.nlp.program import Program
from formulation.solvers.ipopt.progress import Progress
from formulation.solvers.ipopt.sampling import Sampler
from formulation.solvers.ipopt.starts import Starts, places

_SAME_F = 1e-10  # optima whose f differs by less, relative to the size of its terms, are one
_ON_BORDER = 1e-9  # a point that violates a region by less lies in it
_OFF_CUSP = 1e-3  # of a variable's size: near enough for the root's slope to decide the way


class Optima(NamedTuple):
    """By scenario, best first."""

    scenario: Index
    x: Array
    f: Array
    f_scale: Array
    regions: Mask  # the regions in which each was found to be an optimum

    @property
    def starts(self) -> Starts:
        return Starts(self.scenario, self.x)

    def only(self, which: Index | Mask) -> "Optima":
        return Optima._make(array[which] for array in self)

    def best(self, count: int) -> "Optima":
        """The best `count` of each scenario."""
        return self.only(places(self.scenario) < count)

    def f_by_scenario(self, scenarios: int) -> Array:
        """A row for each scenario with the f of its optima, filled up with NaN."""
        place = places(self.scenario)
        table = np.full((scenarios, place.max(initial=-1) + 1), np.nan)
        table[self.scenario, place] = self.f
        return table

    def is_among(self, table: Array) -> Mask:
        """Which optima have their f in such a table."""
        gaps = np.abs(table[self.scenario] - self.f[:, None])
        return np.asarray((gaps <= _SAME_F * self.f_scale[:, None]).any(axis=1))


def distinct_optima(progress: Sequence[Progress]) -> Optima:
    """The optima of all regions. One on a border is listed once, with each region that has it."""
    found = [
        (*part, np.full(len(part[0]), i)) for i, each in enumerate(progress) for part in each.optima
    ]
    columns = [np.concatenate(arrays) for arrays in zip(*found, strict=True)]
    order = np.lexsort((columns[2], columns[0]))
    scenario, x, f, f_scale, region = (array[order] for array in columns)
    is_first = np.diff(scenario, prepend=-1) != 0
    is_first |= np.diff(f, prepend=-np.inf) > _SAME_F * f_scale
    regions = np.zeros((is_first.sum(), len(progress)), dtype=bool)
    regions[np.cumsum(is_first) - 1, region] = True
    return Optima(scenario[is_first], x[is_first], f[is_first], f_scale[is_first], regions)


def without_false_cusps(sampler: Sampler, optima: Optima, p: Array) -> Optima:
    """A point on a cusp is no optimum if a solve from just beside it leads somewhere better."""
    kept = np.ones(len(optima.f), dtype=bool)
    for region, program in enumerate(sampler.programs):
        own = np.flatnonzero(optima.regions.argmax(axis=1) == region)
        which, beside = off_cusps(program, optima.only(own).starts, p)
        if len(own := own[which]):
            attempts = polish(program, program.at(beside.x, p[beside.scenario]))
            f = program.at(attempts.x, p[beside.scenario]).f
            kept[own] = ~(f < optima.f[own] - _SAME_F * optima.f_scale[own])
    return optima.only(kept)


def across_borders(sampler: Sampler, optima: Optima, p: Array) -> Optima:
    """Those of the regions' optima that are local optima of the whole model.

    One on a border is such only if it is an optimum of every region that meets there.
    """
    strays = _lies_in(sampler, optima, p) & ~optima.regions
    return optima.only(np.asarray(~strays.any(axis=1)))


def has_rivals(sampler: Sampler, optima: Optima, p: Array) -> Mask:
    """Which scenarios have two optima inside one region, or on one border.

    A model can well have an optimum at each end of a region. Two in the same place are the
    mark of a decision with several peaks.
    """
    spots = np.column_stack([optima.scenario, _lies_in(sampler, optima, p)])
    distinct, counts = np.unique(spots, axis=0, return_counts=True)
    return np.isin(np.arange(len(p)), distinct[counts > 1, 0])


def _lies_in(sampler: Sampler, optima: Optima, p: Array) -> Mask:
    """For each optimum, the regions that it is feasible in, within its own either-or case."""
    p = sampler.rescaled(optima.x, p[optima.scenario])
    inside = (
        sampler.sample(np.arange(len(p)), optima.x, p, axis=sampler.scale).violation <= _ON_BORDER
    )
    cases = np.unique([", ".join(each.case) for each in sampler.programs], return_inverse=True)[1]
    inside &= cases == cases[optima.regions.argmax(axis=1), None]
    return inside & ~np.column_stack([each.broken(p).any(axis=1) for each in sampler.programs])


def off_cusps(program: Program, points: Starts, p: Array) -> tuple[Mask, Starts]:
    """Which points lie on a cusp, and for each of those a point just inside the bounds."""
    on_cusp = program.on_cusp(points.x, p[points.scenario])
    which = np.asarray(on_cusp.any(axis=1))
    scenario, x = points.only(which)
    lower, upper, _, typical = program.ranges(p[scenario])
    inward = np.where(x == upper, -1, 1) * np.minimum(typical, _OFF_CUSP * (upper - lower))
    return which, Starts(scenario, x + on_cusp[which] * inward)
