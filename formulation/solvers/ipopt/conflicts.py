"""Why there is no feasible plan: which constraints conflict, and how far off each one is."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from formulation.nlp.compiled import Array, Compiled
from formulation.nlp.program import Program, Row
from formulation.results import Conflict, RegionStatus, Result
from formulation.solvers.ipopt.sampling import Sampler
from formulation.solvers.ipopt.search import THOROUGH, search
from formulation.solvers.ipopt.translated import Translated

_MAX_MEASURED = 8  # each takes a search of its own


def explain(result: Result, translated: Translated, p: Array) -> Result:
    """An infeasible result, with a set of constraints that has no plan and no needless member."""
    programs = list(translated.programs.values())
    names = dict.fromkeys(
        row.name for each in programs for row in each.constraints + each.conditions
    )
    rules, structure = set[str](), set[str]()
    for m in translated.models.values():
        rules |= _names_in(m.rule)
        structure |= _names_in(m.region) | {m.stock_balance.name}
    own = [name for name in names if name not in rules | structure]

    def is_feasible(without: Collection[str]) -> bool:
        found = search(Sampler([_relaxed(each, without) for each in programs]), p, THOROUGH)
        return any(verdict.status[0] != RegionStatus.EMPTY for verdict in found.verdicts)

    # The model's own rules are blamed only if they fail without any added constraint.
    everything = own + [name for name in names if name in rules]
    suspects = next((each for each in (own, everything) if each and is_feasible(each)), None)
    if suspects is None:
        return replace(
            result, message="No feasible plan lies within the variables' bounds. Widen one."
        )
    members = _needed([], suspects, lambda kept: is_feasible(set(suspects) - set(kept)))
    bystanders = set(suspects) - set(members)
    conflicts = tuple(
        _measured(programs, p, name, bystanders) if i < _MAX_MEASURED else Conflict(name)
        for i, name in enumerate(members)
    )
    return replace(result, conflicts=conflicts, message=_message(conflicts))


def _needed(
    kept: list[str], rest: list[str], is_feasible: Callable[[list[str]], bool]
) -> list[str]:
    """A least part of `rest` that conflicts with `kept`, by halving: Junker's QuickXplain."""
    if len(rest) == 1:
        return rest
    first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
    late = _needed(kept + first, second, is_feasible) if is_feasible(kept + first) else []
    early = _needed(kept + late, first, is_feasible) if not late or is_feasible(kept + late) else []
    return early + late


def _measured(programs: Sequence[Program], p: Array, name: str, bystanders: set[str]) -> Conflict:
    """How near a constraint can come, with all others in force, or else its conflict alone."""
    for without in ({name}, {name} | bystanders) if bystanders else ({name},):
        gaps = [
            gap
            for sense in ("<=", ">=")
            if (gap := _nearest(programs, p, name, sense, without)) is not None
        ]
        if gaps:
            return max(gaps, key=lambda gap: gap.shortfall or 0)
    return Conflict(name)


def _nearest(
    programs: Sequence[Program], p: Array, name: str, sense: str, without: set[str]
) -> Conflict | None:
    """The least violation of one side of a constraint, if it cannot be met."""
    aims: list[tuple[Program, Row]] = []
    for program in programs:
        for row in program.constraints + program.conditions:
            if row.name == name and row.sense in (sense, "=="):
                side = row._replace(sense=sense)
                aims.append((replace(_relaxed(program, without), f=side.g), side))
    if not aims:
        return None
    verdicts = search(Sampler([program for program, _ in aims]), p, THOROUGH).verdicts
    least = [np.inf if each.status[0] == RegionStatus.EMPTY else each.f[0] for each in verdicts]
    best = int(np.argmin(least))
    if not 0 < least[best] < np.inf or any(v.status[0] == RegionStatus.FAILED for v in verdicts):
        return None
    program, row = aims[best]
    sides = Compiled([program.x, program.p], row.limit, row.body)
    limit, reachable = sides(verdicts[best].x, p)[0].tolist()
    return Conflict(name, sense, limit, reachable, float(least[best]))


def _relaxed(program: Program, without: Collection[str]) -> Program:
    constraints, conditions = (
        tuple(row for row in rows if row.name not in without)
        for rows in (program.constraints, program.conditions)
    )
    return replace(program, constraints=constraints, conditions=conditions)


def _names_in(block: pyo.Block) -> set[str]:
    return {constraint.name for constraint in block.component_data_objects(pyo.Constraint)}


def _message(conflicts: Sequence[Conflict]) -> str:
    names = [conflict.constraint for conflict in conflicts]
    if len(names) == 1:
        return f"No feasible plan: {names[0]} cannot be met. Relax or remove it."
    listed = f"{', '.join(names[:-1])} and {names[-1]}"
    return f"No feasible plan: {listed} conflict. Relax or remove one."
