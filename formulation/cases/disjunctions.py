"""Reads Pyomo's `Disjunction`s: which disjuncts can be selected, and what they are called."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from formulation.components.algebraic import BLOCKS
from formulation.components.places import at, place_of
from formulation.errors import ModelError

EVERYWHERE: dict[str, Any] = {"active": True, "descend_into": BLOCKS}

_MAX_QUOTED = 3  # a disjunct with more constraints is known by its name alone


def indicators_in(m: pyo.ConcreteModel) -> dict[int, Any]:
    """The disjunct of each indicator variable that selecting settles, by the variable's id.

    Those within a deactivated disjunct are among them, and are never selected. Raises `ModelError`
    for an active disjunct that cannot be selected, or an inactive one that could.
    """
    settled = [d for d in _all(m, Disjunct) if _is_switched_off(d)]
    settled += [
        d for each in _all(m, Disjunction) if _is_switched_off(each) for d in each.disjuncts
    ]
    active = {id(d): d for d in m.component_data_objects(Disjunct, **EVERYWHERE)}
    for disjunction in m.component_data_objects(Disjunction, **EVERYWHERE):
        if not disjunction.disjuncts:
            raise _error(disjunction, "has no disjunct. List them, as in expr=[m.first, m.second].")
        for disjunct in disjunction.disjuncts:
            if id(disjunct) not in active and not _is_switched_off(disjunct):
                raise _error(
                    disjunct,
                    f"is not active on the model, but m.{disjunction.name} could select it. To rule"
                    f" it out, write m.{disjunct.name}.deactivate() and leave its indicator fixed.",
                )
        settled += disjunction.disjuncts
    indicators = {id(v): d for d in settled for v in (d.indicator_var, d.binary_indicator_var)}
    for disjunct in active.values():
        if id(disjunct.indicator_var) not in indicators and not is_anonymous(disjunct):
            raise _error(
                disjunct,
                "is in no active Disjunction, so it has no effect. List it in one, as in"
                " m.NAME = Disjunction(expr=[m.first, m.second]), or deactivate it.",
            )
    return indicators


def check_indicators(decisions: Iterable[Any]) -> None:
    """Raise `ModelError` if one of these free variables is an indicator that nothing governs.

    A transformation such as gdp.bigm replaces a disjunction by constraints on its indicators.
    """
    for v in filter(is_indicator, decisions):
        if (disjunct := v.parent_block()).transformation_block is None:
            raise _error(
                disjunct,
                "is in no active Disjunction, so its indicator would be chosen freely. Activate"
                f" the disjunction, or write m.{disjunct.name}.indicator_var.fix(False).",
            )


def is_indicator(part: Any) -> bool:
    """Whether the component is the binary variable that says if a disjunct is selected."""
    return part is getattr(part.parent_block(), "binary_indicator_var", None)


def allows(disjunct: Any, is_selected: bool) -> bool:
    """Whether a disjunct may be selected, or left out, by its own state and its indicator's."""
    binary = disjunct.binary_indicator_var
    low, high = binary.bounds
    return (
        not (is_selected and _is_switched_off(disjunct))
        and (low is None or low <= is_selected)
        and (high is None or is_selected <= high)
        and all(v.value == is_selected for v in (binary, disjunct.indicator_var) if v.fixed)
    )


def selections(disjunction: Any) -> Iterator[tuple[Any, ...]]:
    """Each choice of disjuncts: exactly one or, with `xor=False`, at least one."""
    disjuncts = [each for each in disjunction.disjuncts if allows(each, True)]
    for count in range(1, 2 if disjunction.xor else len(disjuncts) + 1):
        yield from combinations(disjuncts, count)


def is_anonymous(disjunct: Any) -> bool:
    """Whether Pyomo made the disjunct, from a list of constraints in `Disjunction(expr=...)`."""
    lists = disjunct.component("propositions")
    return disjunct.parent_component().index_set() is pyo.Any and isinstance(
        lists, pyo.LogicalConstraintList
    )


def disjunct_in_words(disjunct: Any, constraints: list[str]) -> str:
    """What a report calls the disjunct, given its constraints as text."""
    if not 0 < len(constraints) <= _MAX_QUOTED:
        return str(disjunct.name)
    quoted = ", ".join(constraints)
    return quoted if is_anonymous(disjunct) else f"{disjunct.name} ({quoted})"


def _all(m: pyo.ConcreteModel, kind: type) -> Iterator[Any]:
    return m.component_data_objects(kind, descend_into=BLOCKS)


def _is_switched_off(part: Any) -> bool:
    """Whether the part is a disjunct on which `deactivate` was called, or lies within one.

    That fixes the indicator to False. A transformation deactivates a disjunct and leaves it free.
    """
    if part is None:
        return False
    is_off = part.ctype is Disjunct and not part.active and part.indicator_var.fixed
    return (is_off and not part.indicator_var.value) or _is_switched_off(part.parent_block())


def _error(part: Any, problem: str) -> ModelError:
    return ModelError(at(place_of(part), f"m.{part.name} {problem}"))
