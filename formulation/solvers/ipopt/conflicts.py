"""Why there is no feasible plan: which constraints conflict, and how far off each one is."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
from pyomo.gdp import Disjunction

from formulation.cases import Case
from formulation.nlp.compiled import Array, Compiled
from formulation.nlp.program import Program, Row
from formulation.results import Conflict, RegionStatus, Result
from formulation.solvers.ipopt.case_search import CaseSearch
from formulation.solvers.ipopt.search import THOROUGH
from formulation.solvers.ipopt.translated import Translated
from formulation.solvers.ipopt.unpruned import unpruned_translation

_MAX_MEASURED = 8  # each takes a search of its own


def explain(result: Result, translated: Translated, p: Array) -> Result:
    """An infeasible result, with a set of constraints that has no plan and no needless member."""
    if translated.open_ends:  # a relaxed model may need values that are not listed
        times = " and ".join(
            translated.discrete.ties[name].variable for name in translated.open_ends
        )
        fix = f"To learn which constraints conflict, give {times} an upper bound."
        return replace(result, message=f"No feasible plan. {fix}")
    translated = unpruned_translation(translated) or translated
    discrete = translated.search.discrete
    programs = list(map(_by_disjunction, translated.programs, translated.cases))
    rows = (row for each in programs for row in each.constraints + each.conditions)
    names = dict.fromkeys(row.name for row in rows if not row.is_border)
    outline = translated.outline
    rules = set(filter(outline.is_rule, names))
    own = [name for name in names if not outline.is_structural(name)]

    def is_feasible(without: Collection[str]) -> bool:
        found = CaseSearch([_relaxed(each, without) for each in programs], discrete)(p, THOROUGH)
        return bool((found.verdicts.f < np.inf).any())

    # The model's own rules are blamed only if they fail without any added constraint.
    everything = own + [name for name in names if name in rules]
    suspects = next((each for each in (own, everything) if each and is_feasible(each)), None)
    if suspects is None:
        cause = "the model's own equations cannot be met within the variables' bounds"
        fix = "Widen a bound, or check the rates and equations that were changed."
        return replace(result, message=f"No feasible plan: {cause}. {fix}")
    members = _needed([], suspects, lambda kept: is_feasible(set(suspects) - set(kept)))
    bystanders = set(suspects) - set(members)
    disjunctions = {name for case in translated.cases for name in _disjunctions(case).values()}
    measurable = [name for name in members if name not in disjunctions][:_MAX_MEASURED]
    conflicts = tuple(
        _measured(programs, discrete, p, name, bystanders) if name in measurable else Conflict(name)
        for name in members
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


def _measured(
    programs: Sequence[Program], discrete: Array, p: Array, name: str, bystanders: set[str]
) -> Conflict:
    """How near a constraint can come, with all others in force, or else its conflict alone."""
    for without in ({name}, {name} | bystanders) if bystanders else ({name},):
        gaps = [
            gap
            for sense in ("<=", ">=")
            if (gap := _nearest(programs, discrete, p, name, sense, without)) is not None
        ]
        if gaps:
            return max(gaps, key=lambda gap: gap.shortfall or 0)
    return Conflict(name)


def _nearest(
    programs: Sequence[Program], discrete: Array, p: Array, name: str, sense: str, without: set[str]
) -> Conflict | None:
    """The least violation of one side of a constraint, if it cannot be met."""
    aims: list[tuple[Program, Row]] = []
    for program in programs:
        for row in program.constraints + program.conditions:
            if row.name == name and row.sense in (sense, "=="):
                side = replace(row, sense=sense)
                aims.append((replace(_relaxed(program, without), f=side.g), side))
    if not aims:
        return None
    found = CaseSearch([program for program, _ in aims], discrete)(p, THOROUGH)
    best, combination, verdict = found.best(range(len(aims)))
    if verdict.status[0] in (RegionStatus.EMPTY, RegionStatus.FAILED) or verdict.f[0] <= 0:
        return None
    program, row = aims[best.item()]
    sides = Compiled([program.x, program.p], row.limit, row.body)
    limit, reachable = sides(verdict.x, found.p[combination, 0])[0].tolist()
    return Conflict(name, sense, limit, reachable, verdict.f.item())


def _disjunctions(case: Case) -> dict[str, str]:
    """The disjunction that each of the case's constraints comes from, if any, by their names."""
    owned = (each for each in case.constraints if each.owner is not None and not each.is_condition)
    return {each.name: each.owner.name for each in owned if each.owner.ctype is Disjunction}


def _by_disjunction(program: Program, case: Case) -> Program:
    """The program with each disjunct's rows named after the disjunction, to be relaxed whole."""
    owners = _disjunctions(case)
    constraints, conditions = (
        tuple(replace(row, name=owners.get(row.name, row.name)) for row in rows)
        for rows in (program.constraints, program.conditions)
    )
    return replace(program, constraints=constraints, conditions=conditions)


def _relaxed(program: Program, without: Collection[str]) -> Program:
    constraints, conditions = (
        tuple(row for row in rows if row.name not in without)
        for rows in (program.constraints, program.conditions)
    )
    return replace(program, constraints=constraints, conditions=conditions)


def _message(conflicts: Sequence[Conflict]) -> str:
    names = [conflict.constraint for conflict in conflicts]
    if len(names) == 1:
        return f"No feasible plan: {names[0]} cannot be met. Relax or remove it."
    listed = f"{', '.join(names[:-1])} and {names[-1]}"
    return f"No feasible plan: {listed} conflict. Relax or remove one."
