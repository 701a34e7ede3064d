"""Finds the best of a leader's offers, by sampling alone, as its objective may jump.

The whole box is sampled, and each of the highest peaks is then climbed. A climb samples an
ellipsoid around its best point, and takes the next ellipsoid from where its best samples lie, as
CMA-ES does. So it narrows at a peak or a jump, and stretches along a ridge or a constraint.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask
from formulation.solvers.ipopt.hypercube import strata

_SAMPLES, _MOST_SAMPLES = 200, 1500  # of the box: for the square of the decisions, and in all
_DECADES = 6  # above a lower bound, in which a quarter of those lie
_PEAKS = 6
_STEP, _BEST_SHARE = 32, 1 / 8  # samples of one step for each decision, and those that shape it
_REACH = 3  # of an ellipsoid, in standard deviations of those samples
_KEPT = 1e-3  # of the last ellipsoid's squared size, so that no direction is lost at once
_LEVEL, _NARROW = 1e-12, 1e-10  # a climb ends when its values or its points agree so far, relative
_MOST_STEPS = 150


class Valued(NamedTuple):
    """Offers, each with how far it is from feasible, and with the objective to be minimised."""

    x: Array
    violation: Array  # it is 0 for a feasible offer, and infinite for one that has no answer
    f: Array

    def only(self, which: Index | Mask) -> "Valued":
        return Valued(*(each[which] for each in self))

    def best_first(self) -> "Valued":
        return self.only(np.lexsort((self.f, self.violation)))

    @staticmethod
    def join(*parts: "Valued") -> "Valued":
        return Valued(*map(np.concatenate, zip(*parts, strict=True)))


class Box(NamedTuple):
    lower: Array
    upper: Array
    is_integer: Mask

    def nearest(self, x: Array) -> Array:
        """Return the distinct offers that are nearest to these points."""
        inside = np.clip(np.where(self.is_integer, np.round(x), x), self.lower, self.upper)
        return np.unique(inside, axis=0)

    def sample(self, count: int) -> Array:
        """Return a seeded Latin hypercube, with samples on the faces and close above the lowest."""
        shares = _hypercube(np.random.default_rng(0), count, len(self.lower))
        shares[::4] = 10 ** (-_DECADES * shares[::4] ** 2)
        shares[1::4] = 1.1 * shares[1::4] - 0.05
        return self.nearest(self.lower + shares * (self.upper - self.lower))


@dataclass
class _Climb:
    best: Valued  # one offer
    axes: Array  # of the ellipsoid, as columns
    spread: float = np.inf  # of f, among the best samples of the last step

    def move(self, samples: Valued) -> None:
        ranked = Valued.join(self.best, samples).best_first()
        best = ranked.only(np.arange(max(1, round(_BEST_SHARE * len(samples.x))) + 1))
        steps = best.x - self.best.x
        size = _REACH**2 * steps.T @ steps / len(steps) + _KEPT * self.axes @ self.axes.T
        lengths, directions = np.linalg.eigh(size)
        self.best, self.axes = ranked.only(np.arange(1)), directions * np.sqrt(np.fmax(lengths, 0))
        self.spread = np.inf if best.violation.any() else float(np.ptp(best.f))

    def has_ended(self, box: Box) -> bool:
        lengths = np.linalg.norm(self.axes, axis=1)
        sizes = np.abs(self.best.x[0]) + 10.0**-_DECADES * (box.upper - box.lower)
        is_narrow = lengths <= np.where(box.is_integer, 0.5, _NARROW * sizes)
        return bool(is_narrow.all() or self.spread <= _LEVEL * abs(self.best.f[0]))

    def can_beat(self, best: Valued) -> bool:
        """A climb gains far less than a hundred times the spread of its best samples."""
        return not self.best.f[0] - 100 * self.spread > best.f[0]


def best_offers(box: Box, value: Callable[[Array], Valued]) -> Valued | None:
    """Return every offer that was valued, the best first, or None if a climb does not end."""
    free = max(1, int(np.count_nonzero(box.lower < box.upper)))
    found = value(box.sample(min(_SAMPLES * free**2, _MOST_SAMPLES))).best_first()
    climbs, rng = _climbs(found, box), np.random.default_rng(1)
    first_axes, reached = [each.axes for each in climbs[:1]], np.inf
    for _ in range(_MOST_STEPS):
        climbs = [each for each in climbs if not each.has_ended(box) and each.can_beat(found)]
        if not climbs:
            # With several decisions an ellipsoid can flatten too early, so the best starts again.
            gain, reached = reached - found.f[0].item(), found.f[0].item()
            if free == 1 or not first_axes or not gain > _NARROW * abs(reached):
                return found
            climbs = [_Climb(found.only(np.arange(1)), first_axes[0])]
        steps = [2 * _hypercube(rng, _STEP * free, len(box.lower)) - 1 for _ in climbs]
        parts = [box.nearest(c.best.x + z @ c.axes.T) for c, z in zip(climbs, steps, strict=True)]
        valued = value(np.concatenate(parts))
        owner = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        for i, each in enumerate(climbs):
            each.move(valued.only(owner == i))
        found = Valued.join(found, valued).best_first()
    return None


def _climbs(ranked: Valued, box: Box) -> list[_Climb]:
    """Start from the best samples that beat their neighbours, and reach as far as those."""
    places = (ranked.x[:, None] > ranked.x).sum(axis=1)  # ranks, so that no unit or spacing counts
    distances = ((places[:, None] - places) ** 2).sum(axis=2)
    neighbours = np.argsort(distances, axis=1, kind="stable")[:, : 1 + 2 * len(box.lower) ** 2]
    is_peak = (neighbours.min(axis=1) == np.arange(len(places))) & np.isfinite(ranked.violation)
    return [
        _Climb(ranked.only(i), np.diag(np.ptp(ranked.x[neighbours[i[0]]], axis=0) + box.is_integer))
        for i in np.flatnonzero(is_peak)[:_PEAKS, None]
    ]


def _hypercube(rng: "np.random.Generator", count: int, dimensions: int) -> Array:
    return (strata(rng, count, dimensions) + 0.5) / count
