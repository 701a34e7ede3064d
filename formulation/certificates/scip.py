"""Solves one piece with SCIP, through Pyomo's `scip_direct` interface."""

import math
from dataclasses import dataclass, field

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from formulation.certificates.piece import Piece

OPTIONS = {
    "numerics/feastol": 1e-7,  # a tenth of the least gap that can be asked for
    "heuristics/multistart/freq": -1,  # it takes longer than the proof
    # Aggregation could express a time by a series that hardly depends on it, and lose its digits.
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    # SCIP holds Python's lock, so its output must fit in the pipe in which Pyomo catches it.
    # The last two keep the LP solver from complaining, at each node, of tolerances below 1e-10.
    "display/verblevel": 0,
    "constraints/nonlinear/tightenlpfeastol": False,
    "propagating/obbt/dualfeastol": 1e-7,
}
_LONGEST_TIME = 1e9  # seconds, which stand for no limit, as SCIP refuses an infinite one


@dataclass(frozen=True)
class Outcome:
    """SCIP's upper `bound` on the score in a piece, and the best `point` that it found, if any."""

    bound: float
    point: dict[str, float] = field(default_factory=dict)
    score: float = -math.inf  # at that point


def bound(
    piece: Piece, floor: float, goal: float, nodes: int, seconds: float, is_relaxed: bool
) -> Outcome:
    """Return SCIP's bound on the score in a piece. Scores below `floor` are not searched.

    SCIP stops when its bound has come down to `goal`, or at the limit on `nodes` or `seconds`.
    `is_relaxed` says that an integer is continuous in the piece.
    """
    limits: dict[str, float] = {
        "limits/totalnodes": nodes,
        "limits/time": min(seconds, _LONGEST_TIME),
    }
    if math.isfinite(goal):
        piece.model.score.setlb(floor / piece.unit)
        limits |= {"limits/dual": goal / piece.unit}
        if piece.loose or is_relaxed:  # after a point above the goal, only a cut can help
            limits |= {"limits/primal": goal / piece.unit}
    else:
        limits |= {"limits/solutions": 1}  # there is no plan yet, so any will do
    results = SolverFactory("scip_direct").solve(
        piece.model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=OPTIONS | limits,
    )
    if results.termination_condition is TerminationCondition.interrupted:
        raise KeyboardInterrupt  # SCIP catches Ctrl-C
    reached = max(floor, results.objective_bound * piece.unit)
    if results.incumbent_objective is None:
        return Outcome(reached)
    for column, value in results.solution_loader.get_vars().items():
        column.set_value(value, skip_validation=True)
    point = {name: pyo.value(decision) for name, decision in piece.decisions.items()}
    return Outcome(reached, point, results.incumbent_objective * piece.unit)
