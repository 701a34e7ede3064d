"""Real plans, found and valued without intervals. They check the bounds, and may beat a result."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formulation.certificates.box import Box
from formulation.nlp.compiled import Array, Compiled, Index, Mask
from formulation.nlp.equalities import settled
from formulation.solvers.ipopt.closing import idle_plans
from formulation.solvers.ipopt.sampling import Samples
from formulation.solvers.ipopt.starts import Starts
from formulation.solvers.ipopt.translated import Translated

_STEPS = 8  # of Newton's method, from the middle of a box
_ROUNDING = 1e-12  # of a scaled row
_AGREED = 1e-6  # of the objective's terms. Where two rules differ by more, neither gives a plan.
_DRAWS = 512  # of points beyond the box
_BEST = 8  # of those, which are looked at closely
_DECADES = 40  # by which they may lie beyond it
_MOST_COMBINATIONS = 8  # of the integers, for which they are drawn


class Witnesses(NamedTuple):
    """Points of one case. `f` is infinite for one that is no plan."""

    x: Array
    combination: Index
    f: Array
    f_scale: Array


class Finder:
    """`p` has a row for each combination of the integers."""

    def __init__(self, translated: Translated, p: Array) -> None:
        self._translated, self._p = translated, p
        self._finer: dict[int, Compiled] = {}

    def near(self, case: int, x: Array, combination: Index) -> Witnesses:
        """Return the plans that the equalities lead to from these points."""
        program, p = self._translated.programs[case], self._p[combination]
        is_held = np.zeros(x.shape[1], dtype=bool)
        at = settled(program, x, p, program.is_equality.astype(float), is_held, _STEPS)
        is_plan = at.feasible & ~program.broken(p).any(axis=1)
        # With no tolerance, as a plan that is just outside one limit may be across a jump.
        limits = [np.inf if r.sense == "==" else -_ROUNDING * r.is_strict for r in program.rows]
        is_plan &= (at.g <= limits).all(axis=1)
        if self._translated.is_numerical and is_plan.any():
            is_plan[is_plan] = self._agrees(
                case, at.x[is_plan], p[is_plan], at.f[is_plan], at.f_scale[is_plan]
            )
        return Witnesses(at.x, combination, np.where(is_plan, at.f, np.inf), at.f_scale)

    def beyond(self, box: Box, plan: Array, to_beat: float) -> Iterator[tuple[int, Witnesses]]:
        """Yield cases with plans outside the box whose f is below `to_beat`.

        They are random points and, where no rule could mislead, the limits of closing down.
        """
        random = np.random.default_rng(0)
        combinations = random.permutation(len(self._p))[:_MOST_COMBINATIONS]
        p, owner = self._p[combinations], random.integers(len(combinations), size=_DRAWS)
        centres = Starts(np.arange(len(p)), np.tile(plan, (len(p), 1)))
        factors = 10 ** (_DECADES * random.uniform(size=(_DRAWS, len(plan))) ** 2)
        below = np.where(box.low > 0, box.low / factors, box.low * factors)
        x = np.choose(random.integers(3, size=factors.shape), (plan, below, box.high * factors))
        axes = random.integers(len(plan), size=_DRAWS)

        for cases, sampler in self._translated.search.groups:
            rescaled = sampler.rescaled(centres.x, p)
            lower, upper, _, _ = sampler.originals[0].ranges(p[owner])
            drawn = sampler.sample(owner, x.clip(lower, upper), rescaled, axes)
            for case, found in _better(drawn, cases, combinations, to_beat):
                yield case, self.near(case, found.x, found.combination)
            if self._translated.is_numerical:
                continue
            for _, limits in idle_plans(sampler, rescaled, centres):
                for case, found in _better(limits, cases, combinations, to_beat):
                    broken = self._translated.programs[case].broken(self._p[found.combination])
                    yield case, found._replace(f=np.where(broken.any(axis=1), np.inf, found.f))

    def _agrees(self, case: int, x: Array, p: Array, f: Array, f_scale: Array) -> Mask:
        if case not in self._finer:
            program = self._translated.finer.programs[case]
            misses = (row.miss for row in program.constraints)
            self._finer[case] = Compiled([program.x, program.p], program.f, *misses)
        fine = self._finer[case](x, p)
        return (np.abs(fine[:, 0] - f) <= _AGREED * f_scale) & (fine[:, 1:] <= _AGREED).all(axis=1)


def _better(
    samples: Samples, cases: list[int], combinations: Index, to_beat: float
) -> Iterator[tuple[int, Witnesses]]:
    """Yield each case with its best few samples, if any is clearly below `to_beat`."""
    for column, case in enumerate(cases):
        f, f_scale = samples.f[:, column], samples.f_scale[:, column]
        rows = np.flatnonzero(samples.usable[:, column] & (f + _ROUNDING * f_scale < to_beat))
        if len(best := rows[np.argsort(f[rows])[:_BEST]]):
            own = combinations[samples.owner[best]]
            yield case, Witnesses(samples.x[best], own, f[best], f_scale[best])
