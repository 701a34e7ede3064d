"""Sample a region's model along the cycle length, to find where IPOPT should start.

The ladder of cycle lengths is so long that the unit of time does not matter. Only the compiled
model is consulted, so an edited model is scanned as faithfully as the published one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formulation.nlp.program import Array, Mask, Point, Program

# Eight rungs to a decade for any plausible cycle, and one to a decade far beyond.
LADDER = 10.0 ** np.union1d(np.arange(-12, 12, 1 / 8), np.arange(-40, 41))

_SETTLED = 4e-16  # a step that is lost in rounding
_FEASIBLE = 1e-13
_MAX_STEPS = 60
_MAX_STARTS = 5


def scan(program: Program, x: Array, t1: int | None, T: int) -> "Scan":
    """Sample around `x`. `t1` and `T` are columns of it; `t1` is None if it is not decided."""
    cycles = np.unique(np.clip(LADDER, program.lower[T], program.upper[T]))
    samples = np.tile(x, (len(cycles), 1))
    samples[:, T] = cycles
    if t1 is not None:
        samples[:, t1] = np.clip(cycles, program.lower[t1], program.upper[t1])

    constraints = replace(program, f=0 * program.f)  # far cheaper to evaluate
    # t1 moves first, so that further decisions stay put unless an equality needs them.
    for held in ([j for j in range(len(x)) if j != t1], [T]):
        rungs = _settle(constraints, samples, program.is_equality, held)
        samples = rungs.x
    x = np.vstack([rungs.x, _borders(constraints, rungs)])
    return Scan(program.at(x[np.argsort(x[:, T], kind="stable")]), T)


def credible_f(point: Point) -> Array:
    """f, plus all that rounding and a slight violation could have taken off it."""
    return point.f + (1e-12 + 10 * point.violation) * point.f_scale


@dataclass(frozen=True)
class Scan:
    """The model at each rung of the ladder and each border between rungs, shortest cycle first."""

    samples: Point
    T: int  # its column in x

    @cached_property
    def feasible(self) -> Mask:
        return self.samples.violation <= _FEASIBLE

    @cached_property
    def usable(self) -> Mask:
        """Feasible, and with an objective that does not overflow."""
        return self.feasible & np.isfinite(self.samples.f_scale)

    def peaks(self) -> Array:
        """The best sample on each hill of profit that has a top."""
        return self.samples.x[[i for i in self._summits if not self._is_end[i]]]

    def rising_ends(self) -> Array:
        """The ends of the ladder that profit climbs to, or stays level toward."""
        return self.samples.x[[i for i in self._summits if self._is_end[i]]]

    def near_misses(self) -> Array:
        """Infeasible samples that are less so than their neighbours: a plan may lie between."""
        violation = np.where(self.feasible, 0.0, np.maximum(self.samples.violation.round(3), 1e-3))
        firsts = np.flatnonzero(np.diff(violation, prepend=-1.0) != 0)  # of each level stretch
        levels = np.pad(violation[firsts], 1, constant_values=np.inf)
        dips = firsts[(levels[1:-1] < np.minimum(levels[:-2], levels[2:])) & (levels[1:-1] > 0)]
        return self.samples.x[sorted(dips, key=lambda i: violation[i])[:_MAX_STARTS]]

    @cached_property
    def _is_end(self) -> Mask:
        return np.isin(self.samples.x[:, self.T], LADDER[[0, -1]])

    @cached_property
    def _summits(self) -> list[int]:
        f = np.where(self.usable, self.samples.f, np.inf)
        noise = credible_f(self.samples) - f
        padded = np.pad(f, 1, constant_values=np.inf)
        tops = self.usable & (self._is_end | (f <= np.minimum(padded[:-2], padded[2:])))

        # Rounding makes false tops on a plateau. A real one lies beyond a valley from any better
        # one, and an end of the ladder wins a tie.
        rank = np.where(self._is_end, f - noise, f)
        summits: list[int] = []
        for i in sorted(np.flatnonzero(tops).tolist(), key=lambda i: rank[i]):
            ways = (f[min(i, j) + 1 : max(i, j)] for j in summits)
            if all((way > f[i] + noise[i]).any() for way in ways):
                summits.append(i)
        return summits


def _borders(program: Program, rungs: Point) -> Array:
    """The points between rungs at which an inequality holds with equality."""
    before, after = rungs.g[:-1], rungs.g[1:]
    rung, row = np.nonzero((np.sign(before) * np.sign(after) < 0) & ~program.is_equality)
    if not len(rung):
        return rungs.x[:0]
    rows = program.is_equality | np.eye(len(program.is_equality), dtype=bool)[row]
    return _settle(program, rungs.x[rung], rows, held=[]).x


def _settle(program: Program, x: Array, rows: Mask, held: list[int]) -> Point:
    """Move each point until the marked rows of g are zero, by damped Gauss-Newton steps."""
    point = program.at(x)
    damping = np.ones(len(x))
    for _ in range(_MAX_STEPS):
        residual = _finite(rows * point.scaled_g)
        jacobian = _finite(rows[..., None] * point.scaled_jacobian)
        jacobian[..., held] = 0.0
        step = -damping[:, None] * (np.linalg.pinv(jacobian) @ residual[..., None])[..., 0]
        if np.abs(step).max() <= _SETTLED:
            break

        # No step goes all the way to a bound, where the model may be undefined.
        low, high = (point.x + 0.999 * (b - point.x) for b in (program.lower, program.upper))
        trial = program.at(np.clip(point.x + step * point.x_scale, low, high))
        after = np.where(rows, trial.g / point.row_scale, 0.0)
        better = np.linalg.norm(after, axis=1) < np.linalg.norm(residual, axis=1)
        damping = np.where(better, np.minimum(1.0, 4 * damping), damping / 4)
        point = program.at(np.where(better[:, None], trial.x, point.x))
    return point


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
