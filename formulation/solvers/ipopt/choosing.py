"""Chooses each copy's integers and branches, its option, without listing their combinations.

This is generalised Benders decomposition. At any prices for the constraints that link the copies,
each copy is solved alone with each of its options. Those values add up to a bound on every
combination, and the whole model is solved for the combinations that no prices rule out.

The bounds hold for the shared decisions of the best plan so far. So each of those is also moved
along a line, and the whole model is solved for the combinations that are best along it.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from formulation.cases.discrete import Options
from formulation.nlp.compiled import Array, Index
from formulation.nlp.multipliers import multipliers
from formulation.nlp.scaling import at_own_scale, typical_sizes
from formulation.results import RegionStatus
from formulation.solvers.ipopt.accuracy import Checked, checked_searches
from formulation.solvers.ipopt.local_solves import solve_from
from formulation.solvers.ipopt.parts import Parts
from formulation.solvers.ipopt.progress import Progress
from formulation.solvers.ipopt.search import Effort
from formulation.solvers.ipopt.starts import Starts
from formulation.solvers.ipopt.translated import Translated

_MAX_ROUNDS, _SOLVED_AT_ONCE = 24, 48  # the whole model is solved for so many combinations a round
_MOST_OPEN = 2048  # combinations that are kept in the enumeration, the most promising first
_GAIN = 1e-9  # of the objective's terms. A bound that promises less rules its combination out.
_FACTORS = np.array([0, 0.5, 0.8, 0.95, 1.05, 1.25, 2, 4])  # of the best plan's multipliers
_PENALTIES = np.geomspace(1e-4, 1e2, 13)  # of the objective's terms, on the rows that plans break
_ALONG_LINE = np.geomspace(1 / 16, 16, 49) - 1  # moves, in a shared decision's own size
_HALVINGS, _HALVED = 6, 12  # of the most promising cells of a line in which the options change

_TOO_MANY = (
    "too many combinations of the copies' cases come near the best plan to try them all. Fix some"
    " of their integers or conditions, or use fewer copies"
)
_NO_PLAN = (
    "no combination of the copies' cases was found that has a plan, nor was one ruled out. Check"
    " the constraints that link the copies"
)

Combination = tuple[int, ...]  # the place of each copy's option


def chosen_searches(
    translated: Translated,
    p: Array,
    effort: Effort,
    hints: Mapping[int, Array] | None,
    warm_start: Array | None,
) -> Iterator[Checked]:
    """The `checked_searches`. If copies have options, each row of `p` gets its own combinations."""
    if not (options := translated.discrete.options):
        yield from checked_searches(translated, p, effort, hints, warm_start)
        return
    others, offset = translated.discrete.values, p.shape[1]
    for scenario, given in enumerate(p):
        listed: dict[tuple[float, ...], None] = {}
        starts, choices = dict(hints or {}), []
        for (case, parts), row in product(enumerate(translated.search.copies), others):
            choice = _Chooser(parts, options, np.r_[given, row], offset).choice()
            listed |= dict.fromkeys(_with(row, options, each) for each in choice.combinations)
            starts[case] = choice.x if choice.has_plan else starts.get(case, choice.x)
            choices.append(choice)
        doubt = _TOO_MANY if any(each.is_open for each in choices) else ""
        if not (any(each.has_plan for each in choices) or all(each.is_plain for each in choices)):
            doubt = _NO_PLAN
        for each in checked_searches(translated.listing(list(listed)), given[None], effort, starts):
            verdicts = each.found.verdicts
            if doubt and not (verdicts.status == RegionStatus.NO_FINITE_OPTIMUM).any():
                verdicts.fail(0)
                verdicts.message[0] = doubt
            yield each._replace(scenarios=np.array([scenario]))


def _with(
    row: Sequence[float], options: Mapping[str, Options], combination: Combination
) -> tuple[float, ...]:
    """Return a row of integers in which each copy has its option."""
    own: dict[int, float] = {}
    for (columns, values), option in zip(options.values(), combination, strict=True):
        own |= zip(columns, values[option], strict=True)
    return tuple(own.get(j, value) for j, value in enumerate(row))


class _Choice(NamedTuple):
    """The combinations that are worth a full search, the best first, and a start for that one."""

    combinations: list[Combination]
    x: Array
    has_plan: bool
    is_open: bool  # whether others are left that could be better
    is_plain: bool  # whether at most one row links the copies, so that no plan means there is none


class _Table(NamedTuple):
    """Each copy with each option, at some trials. A trial is a point and the multipliers."""

    x: Array
    y: Array
    f: list[Array]  # for each copy: by trial and option
    own_x: list[Array]  # likewise, with the copy's decisions last

    @property
    def best(self) -> Index:
        """The best option of each copy, with a row for each trial."""
        return np.column_stack([f.argmin(axis=1) for f in self.f])


class _Chooser:
    """Chooses for one case of a model, and one row `p` of its parameters and other integers."""

    def __init__(self, parts: Parts, options: Mapping[str, Options], p: Array, offset: int) -> None:
        """`offset` is the place in `p` of the first integer."""
        self._whole, self._p, self._offset = parts.whole, p, offset
        self._parts, self._options = [parts.parts[name] for name in options], [*options.values()]
        self._links = np.any([part.links for part in self._parts], axis=0)
        owned = {j for part in parts.parts.values() for j in part.own}
        self._shared = [j for j in range(len(self._whole.variables)) if j not in owned]
        self._solved: set[Combination] = set()
        # The best plan so far, with its multipliers, and how far the combinations break each link.
        self._best: Combination = (0,) * len(options)
        self._f, self._x = np.inf, self._whole.ranges(p[None])[2, 0]
        self._y, self._excess = np.zeros((2, len(self._links)))

    def choice(self) -> _Choice:
        along_lines: dict[Combination, Array] = {}
        lined_at = np.nan
        for _ in range(_MAX_ROUNDS):
            prices = self._prices()
            table = self._table(np.tile(self._x, (len(prices), 1)), prices)
            if self._f != lined_at:
                along_lines, lined_at = dict(self._along_lines()), self._f
            proposed = dict(self._best_at_each(table)) | along_lines
            proposed |= {each: self._start(table, 0, each) for each in self._open(table)}
            new = [each for each in proposed if each not in self._solved][:_SOLVED_AT_ONCE]
            if not new:
                break
            self._solve(new, np.array([proposed[each] for each in new]))
        # An option with no finite optimum looks best in the table, though no local solve shows it.
        # Where there is no plan, the highest penalty gives the combination that comes nearest.
        has_plan = self._f < np.inf
        chosen = [self._best, tuple(table.best[0 if has_plan else -1].tolist())]
        is_plain = self._links.sum() <= 1 and not self._shared
        return _Choice(chosen, self._x, has_plan, bool(new), is_plain)

    def _prices(self) -> Array:
        """Return the multipliers to try, of which the first are those of the best plan."""
        scaled = np.outer(_FACTORS if self._y.any() else (), self._y)
        raised = self._y + np.outer(_PENALTIES if self._excess.any() else (), self._excess)
        return np.vstack([self._y, scaled, raised])

    def _table(self, x: Array, y: Array) -> _Table:
        table, now = _Table(x, y, [], []), self._row(self._best)
        for part, (columns, values) in zip(self._parts, self._options, strict=True):
            p = np.tile(now, (len(x) * len(values), 1))
            p[:, np.add(columns, self._offset)] = np.tile(values, (len(x), 1))
            f, own_x = part.best(x.repeat(len(values), axis=0), p, y.repeat(len(values), axis=0))
            table.f.append(f.reshape(len(x), -1))
            table.own_x.append(own_x.reshape(len(x), len(values), len(part.own)))
        return table

    def _open(self, table: _Table) -> list[Combination]:
        """Return the combinations that could beat the best plan, the most promising first."""
        if self._f == np.inf:
            return []
        p = np.tile(self._row(self._best), (len(table.x), 1))
        at = at_own_scale(self._whole, table.x[:1], p[:1])
        slack = (at.g * at.row_scale)[0, : len(self._links)]
        gains = [  # over the best plan, by option and trial
            (part.now(table.x, p, table.y)[:, None] - f).T
            for part, f in zip(self._parts, table.f, strict=True)
        ]
        most = np.cumsum([np.zeros(len(p)), *(each.max(axis=0) for each in gains[:0:-1])], axis=0)
        chosen, total = np.empty((1, 0), dtype=np.intp), -(table.y @ slack)[None]
        for own, of_the_rest in zip(gains, most[::-1], strict=True):
            total = (total[:, None] + own).reshape(-1, len(p))
            promise = (total + of_the_rest).min(axis=1)
            kept = np.argsort(-promise)[:_MOST_OPEN]
            kept = kept[promise[kept] > _GAIN * at.f_scale[0]]
            chosen, total = (
                np.column_stack([chosen[kept // len(own)], kept % len(own)]),
                total[kept],
            )
        return list(map(tuple, chosen.tolist()))

    def _along_lines(self) -> Iterator[tuple[Combination, Array]]:
        """Yield the most promising combinations along each shared decision, each with a start."""
        p = self._row(self._best)[None]
        (lower, upper, *_), sizes = (
            self._whole.ranges(p),
            at_own_scale(self._whole, self._x[None], p),
        )
        for j in self._shared:
            low, high = lower[0, j], upper[0, j]
            new = self._x[j] + sizes.x_scale[0, j] * _ALONG_LINE
            new = np.r_[new, np.linspace(low, high, 17)[1:]] if high - low < np.inf else new
            found: dict[float, tuple[float, Combination, Array]] = {}
            for _ in range(_HALVINGS + 1):
                if len(new := np.setdiff1d(new.clip(low, high), list(found))):
                    found |= zip(new.tolist(), self._on_line(j, new), strict=True)
                cells = [
                    (min(found[a][0], found[b][0]), (a + b) / 2)
                    for a, b in pairwise(sorted(found))
                    if np.abs(np.subtract(found[a][1], found[b][1])).sum() > 1
                ]
                new = np.array([middle for f, middle in sorted(cells)[:_HALVED] if f < np.inf])
            ranked = sorted(found.values(), key=lambda each: each[0])
            starts = {each: x for f, each, x in reversed(ranked) if f < np.inf}
            best = dict.fromkeys(each for f, each, _ in ranked if f < np.inf)
            yield from ((each, starts[each]) for each in list(best)[:_HALVED])

    def _on_line(self, j: int, positions: Array) -> list[tuple[float, Combination, Array]]:
        """Return the Lagrangian, the best combination and its point at each value of a decision."""
        x = np.tile(self._x, (len(positions), 1))
        x[:, j] = positions
        table = self._table(x, np.tile(self._y, (len(x), 1)))
        best, starts = zip(*self._best_at_each(table), strict=True)
        at = self._whole.at(np.array(starts), np.array(list(map(self._row, best))))
        f = at.f + (at.g * at.row_scale)[:, : len(self._links)] @ self._y
        has_plans = np.isfinite([each.min(axis=1) for each in table.f]).all(axis=0)
        return list(zip(np.where(has_plans & (f == f), f, np.inf), best, starts, strict=True))

    def _solve(self, combinations: list[Combination], x: Array) -> None:
        """Solve the whole model for each combination from its start, and keep the best plan."""
        whole, count = self._whole, len(combinations)
        p = np.array(list(map(self._row, combinations)))
        progress = Progress(whole.rescalable, np.hstack([p, typical_sizes(whole, x, p)]))
        starts = Starts(np.arange(count), x)
        solve_from(progress, starts, np.ones(count, dtype=bool), np.full(count, np.inf))
        self._solved.update(combinations)

        at = progress.at(starts)
        broken = np.where(whole.is_equality, at.g, np.fmax(at.g, 0)) / at.row_scale
        if (excess := np.nan_to_num(broken * at.f_scale[:, None])[:, : len(self._links)]).any():
            mean = (excess * self._links).mean(axis=0)
            self._excess = mean / np.abs(at.g[:, : len(mean)] * self._links).max(initial=1e-9)
        if progress.optimum.f_at_worst[i := progress.optimum.f.argmin()] < self._f:
            self._best, self._f, self._x = (
                combinations[i],
                progress.optimum.f[i],
                progress.optimum.x[i],
            )
            y = multipliers(whole.rescalable, at_own_scale(whole, self._x[None], p[[i]])).values
            self._y = y[: len(self._links)] * self._links

    def _best_at_each(self, table: _Table) -> Iterator[tuple[Combination, Array]]:
        for trial, options in enumerate(table.best.tolist()):
            yield tuple(options), self._start(table, trial, tuple(options))

    def _start(self, table: _Table, trial: int, combination: Combination) -> Array:
        x = table.x[trial].copy()
        for part, own_x, option in zip(self._parts, table.own_x, combination, strict=True):
            x[part.own] = own_x[trial, option]
        return x

    def _row(self, combination: Combination) -> Array:
        p = self._p.copy()
        for (columns, values), option in zip(self._options, combination, strict=True):
            p[np.add(columns, self._offset)] = values[option]
        return p
