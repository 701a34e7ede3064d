"""Sample the model along lines, each of which runs through the whole range of one decision.

A line starts as a grid of powers of ten, so long that no unit matters. Each cell between two
samples is then halved for as long as it could hold a good plan. Only the compiled model is
consulted, so an edited model is sampled as faithfully as the published one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.nlp.program import NO_AXIS
from formulation.solvers.ipopt.sampling import FEASIBLE, Sampler, Samples
from formulation.solvers.ipopt.starts import ROUNDING, Starts

GRID = 10.0 ** np.array([-40, -20, -12, -8, -4, -2, -1, 0, 1, 2, 4, 8, 12, 20, 40])

# Further samples of a line, for what a grid could step over.
_AROUND_LANDMARK = np.array([-6, -3, -1, 0, 1, 3, 6])  # widths: an S-curve is level beyond six
_AROUND_CENTRE = np.outer([-1, 1], [1e-3, 4e-3, 0.015, 0.04]).ravel()  # the next period or step
_ACROSS_BOUNDS = np.linspace(0, 1, 17)  # a tight range is a small part of one decade

# A cell of a further decision is halved only if f changes across it by this share of the money that
# the decisions move, or a constraint by this share of its terms. That skips the many decades in
# which the decision is too small to matter.
_NOTABLE_IN_F, _NOTABLE_IN_ROW = 1e-5, 0.1
_ROUGH = 0.25  # a cell is rough if its middle is off the chord by this share of the rise across it
_LEAST_BULGE = 1e-9  # and by this share of f's terms, so that rounding does not look rough


class Resolution(NamedTuple):
    step: float  # decades between samples, where the line could hold a good plan
    zoom: int  # how many more times a rough cell near the top is halved


@dataclass(frozen=True)
class Scan:
    """Lines and their samples. A sample's owner is its line, and they are in order along it."""

    centres: Starts  # the point that each line runs through
    axis: Index  # the decision that varies along each line
    is_scale: Mask  # whether that is the scale of time
    origin: Array  # its value nearest to zero, from which the grid is measured
    samples: Samples
    notable: Mask  # for each sample, whether the cell that it begins matters
    is_open: Mask  # for each line and region, whether the plain limits on the times leave room

    @cached_property
    def position(self) -> Array:
        """The value of each sample's axis variable."""
        return _position(self.samples, self.axis)

    @cached_property
    def at_centre(self) -> Index:
        """The samples at which that variable has the value of the line's centre."""
        centre = self.centres.x[np.arange(len(self.axis)), self.axis]
        return np.flatnonzero(self.position == centre[self.samples.owner])


def scan(sampler: Sampler, p: Array, centres: Starts, axes: Index, resolution: Resolution) -> Scan:
    """Sample a line along each of the axes, through each centre."""
    first = [_first_samples(sampler, p[centres.scenario], centres.x, j, resolution) for j in axes]
    axis = np.repeat(axes, len(centres.x))
    centres = Starts.join(*[centres] * len(axes))
    p = p[centres.scenario]
    lower, upper = sampler.first.ranges(p)[:2, np.arange(len(p)), axis]
    is_scale = axis == sampler.scale
    origin = np.where(is_scale, 0.0, np.clip(0.0, lower, upper))

    line = np.repeat(np.arange(len(p)), np.concatenate([counts for counts, _ in first]))
    x = centres.x[line]
    x[np.arange(len(x)), axis[line]] = np.concatenate([positions for _, positions in first])
    if (settled := sampler.settled) != NO_AXIS:
        # The projection finds the settled time best from above. A loose one keeps its share.
        share = np.minimum(1.0, x[:, settled] / centres.x[line, sampler.scale])
        share = 1.0 if sampler.is_tied[settled] else share
        x[:, settled] = np.where(is_scale[line], share * x[:, sampler.scale], x[:, settled])
    coarse = sampler.sample(line, x, p, axis[line])

    cells = _Cells(sampler, p, axis, origin, coarse)
    samples = Samples.join(coarse, *cells.refined(resolution))
    samples = samples[np.lexsort((_position(samples, axis), samples.owner))]
    left, right = samples[:-1], samples[1:]
    is_cell = left.owner == right.owner
    notable = is_cell & cells.matter(left, right) if not is_scale.all() else is_cell

    # With further decisions the settled time could still change, so only limits on the scale hold.
    is_other = np.arange(x.shape[1]) != sampler.scale
    in_scale_alone = ~sampler.uses[:, is_other].any(axis=1)
    limits = sampler.is_linear_limit & (in_scale_alone | (not len(sampler.further_axes)))
    cell, region = np.nonzero(_is_open(sampler, limits, left, right) & is_cell[:, None])
    is_open = np.zeros((len(p), len(sampler.programs)), dtype=bool)
    is_open[left.owner[cell], region] = True
    return Scan(centres, axis, is_scale, origin, samples, np.r_[notable, False], is_open)


def _first_samples(
    sampler: Sampler, p: Array, centres: Array, axis: int, resolution: Resolution
) -> tuple[Index, Array]:
    """How many samples each line starts with, and all their positions, in order."""
    centre = centres[:, [axis]]
    if axis == sampler.scale:  # its bounds are sampled across, like the borders of the regions
        lower, upper = np.zeros_like(centre), np.full_like(centre, np.inf)
    else:
        lower, upper = sampler.first.ranges(p)[:2, :, [axis]]
    origin = np.clip(0.0, lower, upper)
    parts = [origin - GRID, origin, origin + GRID, lower, upper, centre]
    middle, width = sampler.landmarks(axis, p)
    parts += [middle + widths * width for widths in _AROUND_LANDMARK]
    if resolution.zoom:
        parts += [centre + (centre - origin) * _AROUND_CENTRE]
        parts += [lower + (upper - lower) * _ACROSS_BOUNDS]

    positions = np.sort(np.hstack(parts), axis=1)
    kept = (lower <= positions) & (positions <= upper) & np.isfinite(positions)
    kept[:, 1:] &= positions[:, 1:] != positions[:, :-1]
    if sampler.first.is_positive[axis]:
        kept &= positions > 0
    return kept.sum(axis=1), positions[kept]


class _Cells:
    """The cells between the coarse samples of all lines, and which of them to halve."""

    def __init__(
        self, sampler: Sampler, p: Array, axis: Index, origin: Array, coarse: Samples
    ) -> None:
        self.sampler, self.p, self.axis, self.origin = sampler, p, axis, origin
        begins = np.flatnonzero(np.diff(coarse.owner) == 0)
        self.left, self.right = coarse[begins], coarse[begins + 1]

        # Beyond the cutoff, f is worse than the line's best by more than all its terms together.
        # Feasible samples set it or, where a region has none, those in cells that are open.
        shape = len(p), len(sampler.programs)
        among_feasible, among_open, self.best = (np.full(shape, np.inf) for _ in range(3))
        is_open = self._is_open(self.left, self.right)
        for end in (self.left, self.right):
            _lower(among_feasible, end, end.usable, end.f + end.f_scale)
            _lower(among_open, end, is_open, end.f + end.f_scale)
        has_feasible = np.isfinite(among_feasible)
        self.cutoff = np.where(has_feasible, among_feasible, among_open)

    def refined(self, resolution: Resolution) -> list[Samples]:
        """The samples that halving adds, and one on each border that a cell crosses."""
        left, right, found, borders = self.left, self.right, [], []
        zooms = np.zeros(len(left.x), dtype=int)  # halvings that each cell is due beyond the step
        while len(left.x):
            near, far = np.sort(np.abs([self._offset(left), self._offset(right)]), axis=0)
            wide = (near > 0) & (far > 1.001 * 10**resolution.step * near)  # 1.001 for rounding
            crossed = self._crossed(left, right)
            split = (wide & (crossed.any(axis=1) | self.matter(left, right))) | (zooms > 0)

            cell, row = np.nonzero(crossed & ~split[:, None])
            borders.append((left.owner[cell], left.x[cell], row))
            left, right = left[split], right[split]
            found.append(middle := self._middle(left, right))
            zooms = np.where(wide, resolution.zoom, zooms - 1)[split]
            if zooms.any():
                zooms *= self._is_rough(left, middle, right)
            left, right = Samples.join(left, middle), Samples.join(middle, right)
            zooms = np.tile(zooms, 2)

        if not borders:
            return found
        line, x, row = map(np.concatenate, zip(*borders, strict=True))
        return [*found, self.sampler.sample(line, x, self.p, self.axis[line], onto=row)]

    def matter(self, left: Samples, right: Samples) -> Mask:
        """Whether each cell could hold a good plan of some region, and the model changes in it."""
        promising = self._is_open(left, right) & (
            np.fmin(left.f, right.f) <= self.cutoff[left.owner]
        )
        noise = ROUNDING * np.fmin(left.f_scale, right.f_scale)
        changes = ~(np.abs(left.f - right.f) <= noise)
        if (further := self.axis[left.owner] != self.sampler.scale).any():
            money_moved = np.fmin(left.f_scale - np.abs(left.f), right.f_scale - np.abs(right.f))
            changes &= ~(np.abs(left.f - right.f) <= _NOTABLE_IN_F * further[:, None] * money_moved)
            changes |= (further & (np.abs(left.g - right.g) > _NOTABLE_IN_ROW).any(axis=1))[:, None]
        return np.asarray((promising & changes).any(axis=1))

    def _crossed(self, left: Samples, right: Samples) -> Mask:
        """For each cell and row, whether the row changes sign there, in a region that is open."""
        crossed = (left.g * right.g < 0) & (np.minimum(abs(left.g), abs(right.g)) > FEASIBLE)
        return crossed & _any_of(self._is_open(left, right), self.sampler.has.T)

    def _is_rough(self, left: Samples, middle: Samples, right: Samples) -> Mask:
        """Whether a cell that could hold the best plan on its line may hide a peak or a window.

        It may hide a peak if f is far from straight across it, and a feasible window if a
        constraint that is broken in it bends by more than it misses.
        """
        _lower(self.best, middle, middle.usable, middle.f)
        bulge = np.abs(middle.f - (left.f + right.f) / 2)
        peak = bulge > _ROUGH * np.abs(left.f - right.f) + _LEAST_BULGE * middle.f_scale
        lowest = np.minimum.reduce([left.f, middle.f, right.f]) - bulge / _ROUGH

        g = np.array([left.g, middle.g, right.g])
        bends = np.abs(middle.g - (left.g + right.g) / 2) > _ROUGH * np.abs(g).min(axis=0)
        bends &= (g.max(axis=0) > FEASIBLE) & ~self.sampler.is_linear_limit
        bends &= ~self.sampler.is_equality
        window = _any_of(bends, self.sampler.has) & self._is_open(left, right)
        rough = (peak & middle.usable) | window
        return np.asarray((rough & (lowest <= self.best[middle.owner])).any(axis=1))

    def _middle(self, left: Samples, right: Samples) -> Samples:
        """Samples at the geometric mean of the two ends."""
        x = np.where(left.x == right.x, left.x, _mean(left.x, right.x))
        axis, offset = self.axis[left.owner], _mean(self._offset(left), self._offset(right))
        x[np.arange(len(x)), axis] = self.origin[left.owner] + offset
        if (settled := self.sampler.settled) != NO_AXIS:
            # On a long scale the two times are close, so it is their gap that needs the good guess.
            scale = self.sampler.scale
            gaps = [np.fmax(end.x[:, scale] / end.x[:, settled] - 1, 0) for end in (left, right)]
            guess = x[:, scale] / (1 + np.sqrt(gaps[0] * gaps[1]))
            x[:, settled] = np.where(axis == scale, guess, x[:, settled])
        return self.sampler.sample(left.owner, x, self.p, axis)

    def _offset(self, samples: Samples) -> Array:
        return _position(samples, self.axis) - self.origin[samples.owner]

    def _is_open(self, left: Samples, right: Samples) -> Mask:
        """For each cell and region, whether the cell could hold a plan.

        It cannot if both ends break one linear limit. Nor can it if both ends lie on one side of an
        equality, as where a demand is tried that no price would give.
        """
        is_open = _is_open(self.sampler, self.sampler.is_linear_limit, left, right)
        if (further := self.axis[left.owner] != self.sampler.scale).any():
            a, b = (end.g[:, self.sampler.is_shared_equality] for end in (left, right))
            unmet = ~(a * b <= 0) & ~(np.minimum(abs(a), abs(b)) <= FEASIBLE)
            is_open[further & unmet.any(axis=1)] = False
        return is_open


def _position(samples: Samples, axis: Index) -> Array:
    return samples.x[np.arange(len(samples.x)), axis[samples.owner]]


def _mean(a: Array, b: Array) -> Array:
    """The geometric mean or, of values that differ in sign, the arithmetic one."""
    return np.where(a * b > 0, np.sign(a) * np.sqrt(a * b), (a + b) / 2)


def _lower(table: Array, samples: Samples, counted: Mask, values: Array) -> None:
    """Lower each line's entry for each region to the least of its values that count."""
    sample, region = np.nonzero(counted & ~np.isnan(values))
    places = samples.owner[sample] * table.shape[1] + region
    np.minimum.at(table.reshape(-1), places, values[sample, region])


def _is_open(sampler: Sampler, limits: Mask, left: Samples, right: Samples) -> Mask:
    """For each cell and region, whether none of these limits is broken at both ends."""
    shut = np.minimum(left.g[:, limits], right.g[:, limits]) > FEASIBLE
    return ~_any_of(shut, sampler.has[limits])


def _any_of(marks: Mask, groups: Mask) -> Mask:
    """A matrix product of truth values. BLAS would start threads, which compete with workers."""
    by_row = np.ascontiguousarray(marks.T)
    found = [by_row[group].any(axis=0) for group in groups.T]
    return np.array(found, dtype=bool).reshape(len(found), len(marks)).T
