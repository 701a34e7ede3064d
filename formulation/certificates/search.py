"""Bounds the score in every case by branch and bound, and watches for a better plan.

The piece with the highest bound is solved next. If its bound stays too high, it is cut in two.
An integer is cut where SCIP's best point has it between two of its values.
SCIP's bound for a piece counts only if no feasible point that was found without SCIP beats it.
"""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from formulation import heartbeat
from formulation.certificates import scip
from formulation.certificates.box import Box, Evaluated, Ranges
from formulation.certificates.piece import Piece
from formulation.certificates.samples import FeasiblePoints, Point

_FIRST_NODES = 500  # SCIP's first node limit, low so that every piece soon has some bound
_NODE_GROWTH = 4  # each cut multiplies the limit by this, so that hard pieces get more effort
_RELAXED_SAVING = 10  # it is divided by this while an integer can be cut, which gains more
_MOST_NODES = 10**9  # in effect no limit, but still an integer that SCIP accepts
_MOST_FAULTS = 4  # numerical failures after which a piece is no longer cut and tried again
_MOST_CUTS = 60  # after this many cuts, a range is as narrow as floating point allows
_REGION_DRAWS = 256  # random points drawn at once in a case, which cost little more than a few
_PIECE_DRAWS = 64  # random points that check the bound of one piece
_CURVED_DRAWS = 1024  # the same where the user's own functions may have narrow peaks
_CLIMBS = 3  # rounds of random local search outside the box
# No bound covers a point outside the box, so there even this share of the noise counts as a gain.
_OUTSIDE_GAIN = 0.01
_FLOOR_NOISES = 10  # SCIP searches at least this many times the noise below the plan's score
_GOAL_MARGIN = 0.01  # SCIP aims this share of the allowance below the goal, to be sure to meet it


@dataclass(frozen=True)
class Claim:
    """The statement to be proved: no plan scores more than `allowance` above `score`."""

    score: float  # -inf for the claim that there is no plan
    allowance: float
    unit: float  # the typical magnitude of a score, to which the gap is relative
    noise: float  # what SCIP's tolerances can add to a score


@dataclass(frozen=True)
class _Task:
    """A piece that is still open, with its best bound so far and SCIP's next node limit."""

    case: int
    ranges: Ranges
    bound: float = math.inf
    nodes: int = _FIRST_NODES
    cuts: int = 0
    faults: int = 0


class Search:
    """The branch and bound for one claim. It runs as the caller iterates over `rivals()`."""

    def __init__(self, cases: Sequence[Evaluated], box: Box, claim: Claim) -> None:
        self._cases, self._box, self._claim = cases, box, claim
        self._samples = [FeasiblePoints(at, box) for at in cases]
        self._open = [_Task(i, ranges) for i, at in enumerate(cases) for ranges in box.slices(at)]
        self._closed = -math.inf  # the highest bound of the pieces that are done
        self.best = Point(claim.score, 0, {})  # the best point met, once it beats the claim
        self.beyond = False  # whether that lies outside the box, where no bound holds
        self.fault = ""  # why the search could not go on
        self.border = ""  # a strict condition on whose border the bound stays above the goal

    @property
    def bound(self) -> float:
        """The upper bound on the score in the whole box. It is valid at any stage of the search."""
        met = (samples.best({}).score for samples in self._samples)
        return max([self._closed, *met, *(task.bound for task in self._open)])

    @property
    def refuted(self) -> bool:
        """Whether a feasible point has shown the claim to be false."""
        return self.beyond or self.best.score > self._claim.score + self._claim.allowance

    @property
    def _goal(self) -> float:
        """The score to which the bound is to be brought down."""
        return (self.best if self.refuted else self._claim).score + self._claim.allowance

    @property
    def _aim(self) -> float:
        """The goal that SCIP is given."""
        return self._goal - _GOAL_MARGIN * self._claim.allowance

    def rivals(self, plans: Iterable[Point], deadline: float) -> Iterator[Point]:
        """Run the search, and yield each feasible point that beats the claim and all earlier ones.

        It ends when every piece meets the goal, at the `deadline` on the monotonic clock, or when
        no proof is possible. `plans` are the plans known already, whose scores are computed again.
        """
        self._explore(list(plans), deadline)
        yield from self._if_better(max(self._samples, key=lambda each: each.best({}).score), {})
        while self._open and not (self.fault or self.beyond):
            if (seconds := deadline - time.monotonic()) <= 0:
                return
            heartbeat.beat()
            task = max(self._open, key=lambda task: (task.bound, -task.nodes))
            parts = self._attempt(task, seconds)
            self._open.remove(task)
            self._open += parts
            yield from self._if_better(self._samples[task.case], task.ranges)

    def _explore(self, plans: list[Point], deadline: float) -> None:
        """Sample each case within the box, and beyond it as far as the model's own bounds."""
        for at, samples in zip(self._cases, self._samples, strict=True):
            if time.monotonic() >= deadline:
                return
            own = [plan.decisions for plan in plans if plan.region == at.region]
            samples.draw(self._box.bounds, _REGION_DRAWS)
            samples.draw({}, _REGION_DRAWS, near=own)
            samples.draw_corners()
            for _ in range(_CLIMBS):
                samples.climb(self._box.bounds, _REGION_DRAWS // 2)

    def _if_better(self, samples: FeasiblePoints, ranges: Ranges) -> Iterator[Point]:
        """Record and yield the best of these samples, if it beats all before by more than noise."""
        point = samples.best(ranges)
        inside = samples.best(self._box.bounds).score >= point.score
        if point.score > self.best.score + self._claim.noise * (1 if inside else _OUTSIDE_GAIN):
            self.best, self.beyond = point, not inside
            yield point

    def _attempt(self, task: _Task, seconds: float) -> list[_Task]:
        """Bound one piece, and return the tasks that replace it: none if it meets the goal."""
        samples, piece = self._samples[task.case], None
        relaxed = self._relaxed(task)
        try:
            piece = self._piece(task)
            outcome = self._bounded(piece, task.nodes, seconds, bool(relaxed))
        except NotImplementedError as error:
            if relaxed:  # the model may be simpler at each single value
                return self._parts(task, self._box.halves(task.ranges, relaxed[0]))
            self._give_up(task, str(error))
            return [task]
        except Exception as error:  # PySCIPOpt raises nothing narrower
            return self._again(task, piece, f"it stopped with `{error}`")

        if task.cuts or not piece.empty:
            curved = not piece.empty and not piece.loose and piece.drivers(loose=False)
            count = _CURVED_DRAWS if curved else _PIECE_DRAWS
            samples.draw(task.ranges, count, near=[outcome.point])
        if samples.best(task.ranges).score > outcome.bound + self._claim.noise:
            return self._again(task, piece, "a feasible point beats its bound, which is false")
        task = replace(task, bound=min(task.bound, outcome.bound))
        if relaxed and task.bound > self._goal and outcome.point and not piece.loose:
            return self._parts(task, self._branches(task.ranges, relaxed, outcome.point))
        if task.bound <= self._goal or self._is_held_by_border(task, piece, outcome):
            self._closed = max(self._closed, task.bound)
            return []
        if task.cuts == _MOST_CUTS:
            self._give_up(task, _obstacle(piece, task))
        more = 1 if piece.loose else _NODE_GROWTH  # more nodes cannot make up for a loose enclosure
        return self._halves(replace(task, nodes=min(more * task.nodes, _MOST_NODES)), piece)

    def _relaxed(self, task: _Task) -> list[str]:
        """Return the case's integers that have more than one value in the piece."""
        names = (name for name in self._cases[task.case].decisions if name in self._box.discrete)
        return [name for name in names if task.ranges[name][0] < task.ranges[name][1]]

    def _branches(
        self, ranges: Ranges, relaxed: list[str], point: Mapping[str, float]
    ) -> list[Ranges]:
        """Return `ranges` cut at `point`, in the integer that is furthest from a value."""

        def distance(name: str) -> float:
            return min(abs(each - point.get(name, each)) for each in self._box.values(ranges, name))

        name = max(relaxed, key=distance)
        if distance(name) and ranges[name][0] < point[name] < ranges[name][1]:
            return self._box.either_side(ranges, name, point[name])
        return self._box.halves(ranges, name)

    def _is_held_by_border(self, task: _Task, piece: Piece, outcome: scip.Outcome) -> bool:
        """Return whether SCIP's point beats the goal only because it is on a strict border.

        No cut can then lower the bound, as one of the halves always has that point.
        """
        nearby = self._samples[task.case].best(task.ranges).score
        if piece.loose or not outcome.score > self._goal >= nearby:
            return False
        border = self._samples[task.case].border_at(self._box.centre | outcome.point, task.ranges)
        self.border = border or self.border
        return bool(border)

    def _give_up(self, task: _Task, reason: str) -> None:
        at = self._cases[task.case]
        where = f" where {at.words}" * bool(at.words)
        part = f"region {at.region}" if at.region else "the model"
        self.fault = f"SCIP cannot bound {part}{where}, as {reason}"

    def _parts(self, task: _Task, parts: list[Ranges]) -> list[_Task]:
        return [replace(task, ranges=ranges) for ranges in parts]

    def _piece(self, task: _Task) -> Piece:
        """Build the task's piece, and build it again if bound tightening has changed its scales."""
        at, unit = self._cases[task.case], self._claim.unit
        piece = Piece(at, self._box, task.ranges, unit)
        if not piece.empty and piece.is_much_narrower():
            return Piece(at, self._box, piece.narrowed(), unit)
        return piece

    def _bounded(self, piece: Piece, nodes: int, seconds: float, is_relaxed: bool) -> scip.Outcome:
        """Bound a piece with SCIP, or by interval arithmetic if that suffices or is safer."""
        claim = self._claim
        if piece.empty:
            return scip.Outcome(-math.inf)
        floor = claim.score - max(claim.allowance, _FLOOR_NOISES * claim.noise)
        if (rough := piece.rough_bound()) < floor or not piece.suits_scip():
            return scip.Outcome(max(rough, floor))
        piece.complete()
        nodes //= _RELAXED_SAVING if is_relaxed else 1
        return scip.bound(piece, floor, self._aim, nodes, seconds, is_relaxed)

    def _again(self, task: _Task, piece: Piece | None, trouble: str) -> list[_Task]:
        """Return the halves of a piece on which SCIP failed. Too many failures end the search."""
        if task.faults == _MOST_FAULTS:
            self._closed = math.inf  # SCIP's bounds for the other pieces are then in doubt too
            self._give_up(task, trouble)
        return self._halves(replace(task, faults=task.faults + 1), piece)

    def _halves(self, task: _Task, piece: Piece | None) -> list[_Task]:
        """Return the task cut in two, in a decision on which a loosely enclosed function depends.

        If there is no such function, the scale of time and the other functions' decisions take
        turns. Either way, each integer has its turn too.
        """
        task = replace(task, cuts=task.cuts + 1)
        ranges, names = task.ranges, [self._box.outline.scale or name for name in task.ranges]
        if piece is not None and not piece.empty:
            names = piece.drivers(loose=True) or [*names, *piece.drivers(loose=False)]
        names = list(dict.fromkeys([*names, *self._relaxed(task)]))
        names = [name for name in names if name in ranges and ranges[name][0] < ranges[name][1]]
        if not names:
            return [task]
        name = names[(task.cuts - 1) % len(names)]
        return self._parts(task, self._box.halves(ranges, name))


def _obstacle(piece: Piece, task: _Task) -> str:
    """Return the reason, in words, why a piece has no good bound after the most cuts allowed."""
    names = piece.drivers(loose=True) or list(piece.decisions)
    place = ", ".join(f"{name} = {task.ranges[name][0]:.6g}" for name in names)
    what = piece.loose[0].name if piece.loose else "a term of the model"
    return f"{what} is too large or too close to zero near {place}; try bounds that exclude it"
