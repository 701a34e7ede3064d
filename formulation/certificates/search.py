"""Bound the objective over every region, piece by piece, and watch for a better plan.

A score is the objective, negated if it is minimised, so that higher is always better.
"""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pyomo.environ as pyo

from formulation.certificates import scip
from formulation.certificates.box import Box, Interval
from formulation.certificates.piece import Piece

_FIRST_NODES = 500  # so that every piece has a bound before any takes long
_MOST_FAULTS = 4


@dataclass(frozen=True)
class Claim:
    """That no plan scores more than `allowance` above the one at `cycle` in `region`."""

    region: int | None
    cycle: float
    score: float  # -inf for the claim that there is no plan
    allowance: float
    unit: float  # the size of a score
    noise: float  # what SCIP's tolerances can add to a score


@dataclass(frozen=True)
class _Task:
    region: int
    cycles: Interval
    bound: float = math.inf
    nodes: int = _FIRST_NODES
    faults: int = 0

    def halves(self) -> list["_Task"]:
        low, high = self.cycles
        middle = math.sqrt(low * high)
        parts = [(low, middle), (middle, high)] if low < high else [self.cycles]
        return [replace(self, cycles=cycles) for cycles in parts]


class Search:
    """Go through `rivals()`. At any time, `bound` holds for the whole box."""

    def __init__(self, models: Mapping[int, pyo.ConcreteModel], box: Box, claim: Claim) -> None:
        self._models, self._box, self._claim = models, box, claim
        self._open = [_Task(region, cycles) for region in models for cycles in box.slices()]
        self._closed = -math.inf  # the highest bound of the pieces that are done
        self.best = claim.score  # the highest score met
        self.fault = ""  # why the search could not go on

    @property
    def bound(self) -> float:
        return max([self._closed, *(task.bound for task in self._open)])

    @property
    def refuted(self) -> bool:
        return self.best > self._claim.score + self._claim.allowance

    @property
    def _standard(self) -> float:
        """The score to which the bound is to be brought down, but for the allowance."""
        return self.best if self.refuted else self._claim.score

    def rivals(self, deadline: float) -> Iterator[tuple[int, dict[str, float]]]:
        """Each point that beats all before it, and its region, until the bound or time is met."""
        claim = self._claim
        while self._open and not self.fault and (seconds := deadline - time.monotonic()) > 0:
            task = max(self._open, key=lambda task: (task.bound, -task.nodes))
            outcome = self._attempt(task, seconds)
            self._open.remove(task)
            if outcome is None:
                self._open += replace(task, faults=task.faults + 1).halves()
                continue

            beaten = outcome.score > self.best + claim.noise
            self.best = outcome.score if beaten else self.best
            task = replace(task, bound=min(task.bound, outcome.bound), nodes=4 * task.nodes)
            has_plan = task.region == claim.region and task.cycles[0] < claim.cycle < task.cycles[1]
            if has_plan and task.bound < claim.score - claim.noise:
                self._closed = math.inf
                self.fault = "SCIP ruled out the plan itself, so its bound cannot be trusted"
            elif task.bound <= self._standard + claim.allowance:
                self._closed = max(self._closed, task.bound)
            else:
                self._open += task.halves()
            if beaten:
                yield task.region, outcome.point

    def _attempt(self, task: _Task, seconds: float) -> scip.Outcome | None:
        claim = self._claim
        floor = claim.score - max(claim.allowance, 10 * claim.noise)
        goal = self._standard + 0.99 * claim.allowance
        try:
            piece = Piece(self._models[task.region], self._box, task.cycles, claim.unit)
            return scip.bound(piece, floor, goal, task.nodes, seconds)
        except Exception as error:  # PySCIPOpt raises nothing narrower
            # Numerical trouble often passes in a narrower piece.
            if isinstance(error, NotImplementedError) or task.faults == _MOST_FAULTS:
                reason = str(error).partition("(")[0].strip()
                self.fault = f"SCIP could not bound region {task.region} ({reason})"
            return None
