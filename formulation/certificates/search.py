"""Branch and bound over boxes, for every case at once. It minimises f, as the solver does.

A box is closed once its bound reaches the goal. Any other is shrunk, and cut in two in the decision
that most of its error is due to. If that is the time within an integral, it gets more panels.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from formulation.certificates.box import Box
from formulation.certificates.intervals import ROUNDING
from formulation.certificates.relaxation import Outcome, relaxed
from formulation.certificates.tape import Enclosure, Tape
from formulation.certificates.witnesses import Finder, Witnesses
from formulation.nlp.compiled import Array, Index, Mask
from formulation.solvers.ipopt.translated import Translated

_PANELS = (4, 16, 64, 256, 1024)  # of an integral
# The numbers in one array of a batch, which then stays in the processor's cache. A form of few
# decisions counts as one of this size.
_BATCH, _LEAST_SIZE = 60_000, 12
_FEW = 8  # times fewer boxes cost little more than one, so boxes are cut until there are so many
_CHECKED = 24  # boxes of each batch in which a real plan is sought: the lowest, and as many others
_MEMORY = 400e6  # bytes of open boxes. Cutting them takes up to three times as much.
_NARROWEST = 1e-11  # of a box's stretched side. Below that, rounding is all that is left.
# The power of a side's width by which its cut is favoured, so that none is starved.
_EVENNESS = 0.25
_NO_URGE = 0.02  # what every cut promises at least, as a share
_NO_SIDE = -1  # for a box that can be cut no further
_MARGIN = 0.01  # of the allowance, by which the goal is nearer, so that rounding cannot miss it
_CHECK_TOLERANCE = 1e-5  # of f's terms


@dataclass(frozen=True)
class Claim:
    """The statement to be proved: no plan has an f that is more than `allowance` below `f`."""

    f: float  # infinite for the claim that there is no plan
    allowance: float
    unit: float  # the typical magnitude of f, to which the gap is relative
    noise: float  # what the tolerance of a plan can take off f


class Point(NamedTuple):
    f: float
    case: int
    combination: int
    x: Array


class Boxes(NamedTuple):
    """Boxes of one case. The last axis of each array counts them."""

    low: Array  # with a row for each free variable
    high: Array
    combination: Index
    bound: Array

    def only(self, which: Index | Mask) -> "Boxes":
        return Boxes._make(array[..., which] for array in self)

    @staticmethod
    def join(*parts: "Boxes") -> "Boxes":
        return Boxes(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))


class Search:
    """The branch and bound for one claim. It runs as the caller iterates over `rivals()`.

    `p` has a row for each combination of the integers, and the box is around the `plan`.
    """

    def __init__(
        self, translated: Translated, p: Array, box: Box, plan: Point, claim: Claim
    ) -> None:
        self._translated, self._box, self._plan, self._claim = translated, box, plan, claim
        self._p, self._finder = p, Finder(translated, p)
        self._random = np.random.default_rng(0)
        self._tapes: dict[int, Tape] = {}
        self._open: dict[tuple[int, int], Boxes] = {}  # by case, and by the number of panels
        self._closed = np.inf  # the lowest bound of all that is done
        self.best = plan  # the best plan met, once it beats the claim
        self.beyond = False  # whether that lies outside the box, where no bound holds
        self.stuck: Point | None = None  # the lowest box that can be cut no further, by its bound
        self.is_stuck_on_unknown = False  # whether that has no bound of its own
        self.fault = ""  # why the search could not go on
        for case, program in enumerate(translated.programs):
            if len(combinations := np.flatnonzero(~program.broken(p).any(axis=1))):
                lower, upper = program.ranges(p[:1])[:2, 0]  # a region may have narrower bounds
                own = np.array([np.maximum(box.low, lower), np.minimum(box.high, upper)])
                self._tapes[case] = tape = Tape(translated, case, p, own)
                low, high = np.tile(own[:, tape.free, None], len(combinations))
                unknown = np.full(len(combinations), -np.inf)
                whole, evenly = Boxes(low, high, combinations, unknown), np.ones_like(low)
                least = _batch_size(tape, _PANELS[0]) // _FEW
                self._put(case, _PANELS[0], self._cut(case, whole, evenly, least))

    @property
    def bound(self) -> float:
        """The lower bound on f in the whole box. It is valid at any stage of the search."""
        lowest = (boxes.bound.min() for boxes in self._open.values())
        return float(min([self._closed, self.best.f, *lowest]))

    @property
    def is_refuted(self) -> bool:
        return self.beyond or self.best.f < self._claim.f - self._claim.allowance

    @property
    def open_ranges(self) -> dict[int, tuple[float, float]]:
        """The range of the open boxes in each variable that they range over, by its place in x."""
        found: dict[int, tuple[float, float]] = {}
        for (case, _), boxes in self._open.items():
            for j, low, high in zip(self._tapes[case].free, *boxes[:2], strict=True):
                least, most = found.get(j, (np.inf, -np.inf))
                found[j] = min(least, low.min().item()), max(most, high.max().item())
        return dict(sorted(found.items()))

    @property
    def _goal(self) -> float:
        """The value to which the bound is to be raised."""
        goal = (self.best if self.is_refuted else self._claim).f
        goal -= (1 - _MARGIN) * self._claim.allowance
        return min(goal, self.stuck.f - self._claim.allowance) if self.stuck else goal

    def rivals(self, deadline: float) -> Iterator[Point]:
        """Run the search, and yield each plan that clearly beats the claim and all earlier ones.

        It ends when every box is closed, at the `deadline` on the monotonic clock, or when no proof
        is possible.
        """
        if time.monotonic() < deadline:
            for case, found in self._finder.beyond(self._box, self._plan.x, self._claim.f):
                yield from self._if_better(case, found)
        while self._open and not (self.fault or self.beyond) and self._goal > -np.inf:
            for key in list(self._open):
                if time.monotonic() >= deadline:
                    return
                yield from self._advance(*key)
            if sum(array.nbytes for boxes in self._open.values() for array in boxes) > _MEMORY:
                self.fault = "there are more open boxes than the memory allows"

    def _advance(self, case: int, panels: int) -> Iterator[Point]:
        """Enclose a batch of the lowest boxes of one kind, and put back what is left of them."""
        tape, boxes = self._tapes[case], self._open[case, panels]
        count = _batch_size(tape, panels)
        order = np.argpartition(boxes.bound, min(count, len(boxes.bound) - 1))
        batch, goal = boxes.only(order[:count]), self._goal
        enclosure = tape(*batch[:3], panels)
        outcome = relaxed(enclosure, goal)
        bound = np.maximum(batch.bound, outcome.bound)
        is_open = (bound < goal) & (outcome.low <= outcome.high).all(axis=0)
        found = self._witnesses(case, batch, enclosure, np.where(is_open, bound, np.inf))
        self._check(case, batch, outcome.bound, found)

        del self._open[case, panels]
        self._put(case, panels, boxes.only(order[count:]))
        # What shrinking takes from a box is infeasible, or no better than the goal.
        self._closed = min(self._closed, np.maximum(bound, goal).min())
        self._divide(case, panels, batch._replace(bound=bound), outcome, is_open, count // _FEW)
        yield from self._if_better(case, found)

    def _divide(
        self, case: int, panels: int, boxes: Boxes, outcome: Outcome, is_open: Mask, least: int
    ) -> None:
        """Put back the open boxes: shrunk, and either cut or with more panels."""
        sides, shrunk = self._sides(case, panels, boxes, outcome.urge), _shrunk(boxes, outcome)
        is_unknown, is_last = outcome.bound == -np.inf, is_open & (sides == _NO_SIDE)
        self._give_up(case, boxes.only(is_last), is_unknown[is_last])
        if (is_coarse := is_open & (sides == len(boxes.low))).any():
            self._put(case, _PANELS[_PANELS.index(panels) + 1], shrunk.only(is_coarse))
        is_cut = is_open & ~is_last & ~is_coarse
        self._put(
            case, panels, self._cut(case, shrunk.only(is_cut), outcome.urge[:, is_cut], least)
        )

        # If even a single point has no bound, no cuts can help. Trying one shows that early.
        probe = shrunk.only(np.flatnonzero(is_cut & is_unknown)[:1])
        middle = self._box.middle(probe.low, probe.high, self._tapes[case].free)
        self._put(case, panels, probe._replace(low=middle, high=middle))

    def _witnesses(self, case: int, batch: Boxes, enclosure: Enclosure, bound: Array) -> Witnesses:
        """Seek real plans from the middles of the lowest boxes, and of some others."""
        drawn = self._random.integers(len(bound), size=_CHECKED)
        chosen = np.union1d(np.argsort(bound)[:_CHECKED], drawn)
        middles = [each.range.low[0] / 2 + each.range.high[0] / 2 for each in enclosure.variables]
        return self._finder.near(case, np.transpose(middles)[chosen], batch.combination[chosen])

    def _check(self, case: int, batch: Boxes, bound: Array, found: Witnesses) -> None:
        """End the search if a box bounds one of these plans wrongly, or the claim's own."""
        points = [
            (x, combination, f + _CHECK_TOLERANCE * scale)
            for x, combination, f, scale in compress(
                zip(*found, strict=True), self._is_in_box(found.x)
            )
            if f < np.inf
        ]
        if case == (plan := self._plan).case and plan.f < np.inf:
            points.append((plan.x, plan.combination, plan.f + 100 * self._claim.noise))
        # A plan has a tolerance, and a box has none.
        margin = _CHECK_TOLERANCE * np.maximum(np.abs(batch.low), np.abs(batch.high))
        low, high = batch.low + margin, batch.high - margin
        for x, combination, f in points:
            own = x[self._tapes[case].free, None]
            is_inside = ((low <= own) & (own <= high) | (own == batch.low)).all(axis=0)
            if (is_inside & (batch.combination == combination) & (f < bound)).any():
                self._closed, self.fault = -np.inf, "a feasible point beats a bound, which is false"

    def _if_better(self, case: int, found: Witnesses) -> Iterator[Point]:
        """Record the best of these plans if it is the best so far, and yield it if it is news."""
        at_worst = found.f + _NARROWEST * found.f_scale  # far out, f may be all rounding
        i, claim, before = int(np.nan_to_num(at_worst, nan=np.inf).argmin()), self._claim, self.best
        if at_worst[i] < before.f - claim.noise:
            point = Point(found.f[i].item(), case, int(found.combination[i]), found.x[i])
            self.best, self.beyond = point, not self._is_in_box(found.x)[i]
            if before is self._plan or point.f < before.f - claim.allowance:
                yield point

    def _is_in_box(self, x: Array) -> Mask:
        margin = _NARROWEST * np.abs(x)
        return np.asarray(
            ((self._box.low <= x + margin) & (x - margin <= self._box.high)).all(axis=1)
        )

    def _sides(self, case: int, panels: int, boxes: Boxes, urge: Array) -> Index:
        """Return the side in which to cut each box. The time comes after the free variables."""
        tape, stretched = self._tapes[case], self._box.stretched
        widths = stretched(boxes.high, tape.free) - stretched(boxes.low, tape.free)
        of_time = (tape.is_numerical and panels < _PANELS[-1]) / panels
        widths = np.vstack([widths, np.full(len(boxes.bound), of_time)])
        promise = np.where(widths > _NARROWEST, np.abs(widths) ** _EVENNESS, 0)
        promise[: len(urge)] *= urge + _NO_URGE
        return np.where(promise.any(axis=0), promise.argmax(axis=0), _NO_SIDE)

    def _cut(self, case: int, boxes: Boxes, urge: Array, least: int) -> Boxes:
        """Cut each box in two, and the halves again, until there are about `least`."""
        free = self._tapes[case].free
        for _ in range(max(int(np.log2(max(least, 1) / max(len(boxes.bound), 1))), 1)):
            is_cut = np.arange(len(urge))[:, None] == self._sides(case, _PANELS[-1], boxes, urge)
            middle, own = self._box.middle(boxes.low, boxes.high, free), is_cut[: len(free)]
            upper = boxes._replace(low=np.where(own, middle, boxes.low)).only(own.any(axis=0))
            boxes = Boxes.join(boxes._replace(high=np.where(own, middle, boxes.high)), upper)
            urge = np.where(is_cut, urge / 3, urge)
            urge = np.hstack([urge, urge[:, own.any(axis=0)]])
        return boxes

    def _give_up(self, case: int, boxes: Boxes, is_unknown: Mask) -> None:
        """Take the bounds of these boxes as final."""
        if len(boxes.bound) and not (self.stuck and self.stuck.f <= boxes.bound.min()):
            i, x = boxes.bound.argmin(), self._plan.x.copy()
            x[self._tapes[case].free] = boxes.low[:, i]
            self.stuck = Point(boxes.bound[i].item(), case, int(boxes.combination[i]), x)
            self.is_stuck_on_unknown = bool(is_unknown[i])
            self._closed = min(self._closed, self.stuck.f)

    def _put(self, case: int, panels: int, boxes: Boxes) -> None:
        if len(boxes.bound):
            before = self._open.get((case, panels))
            self._open[case, panels] = boxes if before is None else Boxes.join(before, boxes)


def _batch_size(tape: Tape, panels: int) -> int:
    size = max((len(tape.free) + tape.is_numerical) ** 2, _LEAST_SIZE)
    return max(_BATCH // (size * (panels if tape.is_numerical else 1)), 2)


def _shrunk(boxes: Boxes, outcome: Outcome) -> Boxes:
    """Return the parts of the boxes that the outcome leaves."""
    count = len(boxes.low)
    middle, radius = boxes.low / 2 + boxes.high / 2, boxes.high / 2 - boxes.low / 2
    margin = ROUNDING * (np.abs(middle) + radius)
    low = np.maximum(boxes.low, middle + radius * outcome.low[:count] - margin)
    high = np.minimum(boxes.high, middle + radius * outcome.high[:count] + margin)
    return boxes._replace(low=low, high=high)
