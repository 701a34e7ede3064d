"""Bound the objective over every region, piece by piece, and watch for a better plan.

A score is the objective, negated if it is minimised, so that higher is always better.
SCIP's bound for a piece counts only if no feasible point that was found without SCIP beats it.
"""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import pyomo.environ as pyo

from formulation.certificates import scip
from formulation.certificates.box import Box, Evaluated, Ranges
from formulation.certificates.piece import Piece
from formulation.certificates.samples import Point, Samples

_FIRST_NODES = 500  # so that every piece has a bound before any takes long
_MOST_FAULTS = 4  # numerical trouble often passes in a narrower piece, but not after so many cuts
_MOST_CUTS = 60  # of one piece. By then a range is as narrow as floating point allows.
_REGION_DRAWS = 256  # points at once in a whole region: they cost little more than a few do
_PIECE_DRAWS = 64
_CURVED_DRAWS = 1024  # in a piece with functions of the user's own, which may have narrow peaks
_CLIMBS = 3  # rounds of search beyond the box


@dataclass(frozen=True)
class Claim:
    """That no plan scores more than `allowance` above `score`."""

    score: float  # -inf for the claim that there is no plan
    allowance: float
    unit: float  # the size of a score
    noise: float  # what SCIP's tolerances can add to a score


@dataclass(frozen=True)
class _Task:
    region: int
    ranges: Ranges
    bound: float = math.inf
    nodes: int = _FIRST_NODES
    cuts: int = 0
    faults: int = 0


class Search:
    """Go through `rivals()`. At any time, `bound` holds for the whole box."""

    def __init__(
        self,
        models: Mapping[int, pyo.ConcreteModel],
        evaluated: Mapping[int, Evaluated],
        box: Box,
        claim: Claim,
    ) -> None:
        self._models, self._box, self._claim = models, box, claim
        self._samples = {region: Samples(region, at, box) for region, at in evaluated.items()}
        self._open = [_Task(region, ranges) for region in models for ranges in box.slices()]
        self._closed = -math.inf  # the highest bound of the pieces that are done
        self.best = Point(claim.score, 0, {})  # the best point met, once it beats the claim
        self.beyond = False  # whether that lies outside the box, where no bound holds
        self.fault = ""  # why the search could not go on

    @property
    def bound(self) -> float:
        met = (samples.best({}).score for samples in self._samples.values())
        return max([self._closed, *met, *(task.bound for task in self._open)])

    @property
    def refuted(self) -> bool:
        return self.beyond or self.best.score > self._claim.score + self._claim.allowance

    @property
    def _goal(self) -> float:
        """The score to which the bound is to be brought down."""
        return (self.best if self.refuted else self._claim).score + self._claim.allowance

    def rivals(self, plans: Iterable[Point], deadline: float) -> Iterator[Point]:
        """Each point that beats all before it, until the goal or the deadline is met.

        `plans` are the ones known already. Their scores are worked out anew.
        """
        self._explore(list(plans))
        everywhere = (samples.best({}) for samples in self._samples.values())
        yield from self._if_better(max(everywhere, key=lambda point: point.score))
        while self._open and not (self.fault or self.beyond):
            if (seconds := deadline - time.monotonic()) <= 0:
                return
            task = max(self._open, key=lambda task: (task.bound, -task.nodes))
            parts = self._attempt(task, seconds)
            self._open.remove(task)
            self._open += parts
            yield from self._if_better(self._samples[task.region].best(task.ranges))

    def _explore(self, plans: list[Point]) -> None:
        """Sample each region within the box, and beyond it as far as the model's own bounds."""
        for region, samples in self._samples.items():
            own = [plan.decisions for plan in plans if plan.region == region]
            samples.draw(self._box.bounds, _REGION_DRAWS)
            samples.draw({}, _REGION_DRAWS, near=own)
            samples.draw_corners()
            for _ in range(_CLIMBS):
                samples.climb(self._box.bounds, _REGION_DRAWS // 2)

    def _if_better(self, point: Point) -> Iterator[Point]:
        inside = self._samples[point.region].best(self._box.bounds).score >= point.score
        # No bound covers a point outside the box, so there the least real gain counts.
        if point.score > self.best.score + self._claim.noise * (1 if inside else 0.01):
            self.best, self.beyond = point, not inside
            yield point

    def _attempt(self, task: _Task, seconds: float) -> list[_Task]:
        """Bound one piece. Returns what is left to do for it."""
        samples, piece = self._samples[task.region], None
        try:
            piece = self._piece(task)
            outcome = self._bounded(piece, task.nodes, seconds)
        except NotImplementedError as error:
            self.fault = f"SCIP cannot bound region {task.region}, as {error}"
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
        if task.bound <= self._goal:
            self._closed = max(self._closed, task.bound)
            return []
        if task.cuts == _MOST_CUTS:
            self.fault = f"SCIP cannot bound region {task.region}, as {_obstacle(piece, task)}"
        more = 1 if piece.loose else 4  # more nodes cannot make up for a loose enclosure
        return self._halves(replace(task, nodes=min(more * task.nodes, 10**9)), piece)

    def _piece(self, task: _Task) -> Piece:
        m, unit = self._models[task.region], self._claim.unit
        piece = Piece(m, self._box, task.ranges, unit)
        if not piece.empty and piece.is_much_narrower():
            return Piece(m, self._box, piece.narrowed(), unit)
        return piece

    def _bounded(self, piece: Piece, nodes: int, seconds: float) -> scip.Outcome:
        claim = self._claim
        if piece.empty:
            return scip.Outcome(-math.inf)
        floor = claim.score - max(claim.allowance, 10 * claim.noise)
        if (rough := piece.rough_bound()) < floor or not piece.suits_scip():
            return scip.Outcome(max(rough, floor))
        piece.complete()
        return scip.bound(piece, floor, self._goal - 0.01 * claim.allowance, nodes, seconds)

    def _again(self, task: _Task, piece: Piece | None, trouble: str) -> list[_Task]:
        if task.faults == _MOST_FAULTS:
            self._closed = math.inf  # nor are its bounds for other pieces to be trusted
            self.fault = f"SCIP cannot bound region {task.region}, as {trouble}"
        return self._halves(replace(task, faults=task.faults + 1), piece)

    def _halves(self, task: _Task, piece: Piece | None) -> list[_Task]:
        """Cut a decision that drives a loose function. With none, T and the rest take turns."""
        task = replace(task, cuts=task.cuts + 1)
        ranges, names = task.ranges, ["T"]
        if piece is not None and not piece.empty:
            names = piece.drivers(loose=True) or ["T", *piece.drivers(loose=False)]
        names = [name for name in names if name in ranges and ranges[name][0] < ranges[name][1]]
        if not names:
            return [task]
        name = names[(task.cuts - 1) % len(names)]
        return [replace(task, ranges=half) for half in self._box.halves(ranges, name)]


def _obstacle(piece: Piece, task: _Task) -> str:
    """Why a piece that can hardly be cut any further still has no bound that will do."""
    names = piece.drivers(loose=True) or list(piece.decisions)
    place = ", ".join(f"{name} = {task.ranges[name][0]:.6g}" for name in names)
    what = piece.loose[0].name if piece.loose else "a term of the model"
    return f"{what} is too large or too close to zero near {place}; try bounds that exclude it"
