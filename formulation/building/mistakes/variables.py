"""Finds mistakes in the values and bounds of variables, which include the model's parameters."""

from collections.abc import Collection, Iterator
from math import inf
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from formulation.building.lifting import rules_in_force
from formulation.building.mistakes.mistake import Mistake, found_by
from formulation.components.algebraic import BLOCKS
from formulation.components.strict import GivenValue, ParameterVar, Var, parameters_of, peek
from formulation.components.trees import is_finite, nodes_in

_ROUNDING = 1e-12  # the relative amount by which rounding may take a value past its bound


def variable_mistakes(m: Any, starts_at: Collection[str]) -> Iterator[Mistake]:
    """Yield the mistakes in the model's variables.

    `starts_at` has the lines on which it is no mistake to read a decision's starting value.
    """
    for v in m.component_data_objects(pyo.Var, descend_into=BLOCKS):
        yield from _assigned(v)
        yield from found_by(_impossible, v, is_error=True)
        if isinstance(v, ParameterVar):
            yield from found_by(_impossible_given, v, is_error=True)
            yield from found_by(_idle_edits, v, is_error=False)
        if isinstance(v, Var) and not v.fixed:
            yield from _read_too_early(v, starts_at)
    for disjunct in m.component_data_objects(Disjunct, active=True, descend_into=BLOCKS):
        yield from found_by(_only_suggested, disjunct, is_error=False)
    yield from found_by(_broken_rules, m, is_error=False)


def _read_too_early(v: Any, starts_at: Collection[str]) -> Iterator[Mistake]:
    """Yield a warning for each line that read a decision's value before the solve."""
    for place in v._read_at:
        if place and place not in starts_at:
            message = (
                f"this reads the value that m.{v.name} has before it is solved, not the best one."
                f" In a formula, write m.{v.name} itself, with no pyo.value or .value."
            )
            if isinstance(v, ParameterVar):
                message += f" The data's value is m.given.{v.name}."
            yield Mistake(message, False, place)


def _assigned(v: Any) -> Iterator[Mistake]:
    """Yield a mistake if an assignment seems meant to fix a variable, or tie it to others.

    An assignment does neither: it only stores a number.
    """
    if (assignment := getattr(v, "_assignment", None)) is None:
        return
    name = f"m.{v.name}"
    if decisions := [f"m.{source.name}" for source in assignment.sources if not source.fixed]:
        message = (
            f"{name} gets a number here, and would not follow {' or '.join(decisions)}. Write"
            f" {f'{name}.unfix() and ' * v.fixed}m.NAME = pyo.Constraint(expr={name} == ...)."
        )
        yield Mistake(message, v.fixed or assignment.by_name, assignment.place)
    elif not v.fixed and (assignment.by_name or type(v) is Var):
        message = (
            f"{name} is a decision, so this only says where the search starts. To hold it there,"
            f" write {name}.fix({peek(v)}), or m.NAME = pyo.Constraint(expr={name} == {peek(v)})."
        )
        is_ours = getattr(v, "_is_built", False)  # and not the user's own variable
        yield Mistake(
            message, is_ours and assignment.by_name and assignment.to_decision, assignment.place
        )


def _only_suggested(disjunct: Any) -> Iterator[str]:
    """Yield a message if a disjunct's indicator is set to True, which does not select it."""
    if disjunct.indicator_var.value and not disjunct.indicator_var.fixed:
        name = f"m.{disjunct.indicator_var.name}"
        yield f"{name} is a decision, so its value has no effect. Write {name}.fix(True)."


def _impossible(v: Any) -> Iterator[str]:
    """Yield a message if the variable's bounds admit no value, or its value is not allowed."""
    if v.fixed and isinstance(v, ParameterVar) and not (v.touched or _is_restricted(v)):
        return  # it has the data's value, which was checked already
    # Whether a fixed value is allowed depends on the data. Reading `v.value` marks it as touched,
    # so a sweep builds and checks the model again when it changes. If a decision's bounds depend
    # on the data, the solver checks them in each scenario.
    lower, upper = _bound(v.lower, -inf, v.fixed), _bound(v.upper, inf, v.fixed)
    value: Any = v.value if v.fixed else peek(v)
    name = f"m.{v.name}"
    if any(isinstance(end, str) for end in v.domain.bounds()):
        yield f"{name} needs a set of numbers as its domain. Number the choices, as in [1, 2, 3]."
    elif not (lower < inf and upper > -inf):
        yield f"{name} has the bounds ({lower}, {upper}). Give numbers, or None for no bound."
    elif lower > upper:
        yield f"{name} must be at least {lower:g} and at most {upper:g}. Change a bound."
    elif upper <= 0 and v.domain is pyo.PositiveReals:
        yield f"{name} must be above 0, but has the upper bound {upper:g}. Raise it."
    elif value is None and not v.fixed:
        return
    elif not is_finite(value):
        yield f"{name} has the value {value!r}. Give it a finite number."
    elif v.fixed and (needed := _outside_domain(v, value)):
        yield f"{name} is fixed at {value:g}, but must be {needed}. Change the value."
    elif v.fixed and max(lower - value, value - upper) > _ROUNDING * abs(value):
        yield (
            f"{name} is fixed at {value:g}, outside its bounds ({lower:g}, {upper:g}). Change"
            f" either or, to have it decided, write {name}.unfix()."
        )


def _bound(bound: Any, absent: float, read_data: bool) -> float:
    """Return a bound as a number, or NaN if it is not one.

    Returns `absent` if there is no bound, or if it depends on the data and `read_data` is false.
    """
    if bound is None:
        return absent
    leaves = list(nodes_in(bound))
    if any(leaf != leaf for leaf in leaves if isinstance(leaf, float)):
        return float("nan")  # Pyomo's max() of this and the domain's bound could hide a NaN
    if not read_data and any(isinstance(leaf, GivenValue) for leaf in leaves):
        return absent
    value = pyo.value(bound, exception=False)
    return float(value) if isinstance(value, Real) else float("nan")


def _outside_domain(v: Any, value: Any) -> str:
    """Return the variable's domain in words if `value` lies outside it, and "" otherwise.

    If an extension has given a parameter another domain, that one counts.
    """
    if isinstance(v, ParameterVar) and v.domain is v._allowed[1]:
        return "" if v._allowed[0].admits(value) else v._allowed[0].value
    if v.domain is pyo.PositiveReals:  # Pyomo counts zero among these
        return "" if value > 0 else "above 0"
    return "" if value in v.domain else f"in {v.domain}"


def _is_restricted(v: Any) -> bool:
    """Return whether an extension has changed a parameter's domain or bounds."""
    return v.domain is not v._allowed[1] or _has_own_bounds(v)


def _has_own_bounds(v: Any) -> bool:
    pairs = zip((v.lower, v.upper), v.domain.bounds(), strict=True)
    return any(not isinstance(own, Real | None) or own != usual for own, usual in pairs)


def _given(v: Any) -> Any:
    return v.parent_block().given.component(v.local_name)


def _impossible_given(v: Any) -> Iterator[str]:
    """Yield a message if an extension set the parameter's `m.given` to a value not allowed."""
    given = _given(v)
    if given.touched and not is_finite(given.peek()):
        yield (
            f"m.{given.name} must be a finite number, not {given.peek()}. To tie m.{v.name} to a"
            f" formula, write m.{v.name}.unfix() and a constraint."
        )
    elif given.touched and (needed := _outside_domain(v, given.peek())):
        yield f"m.{given.name} is set to {given.peek():g}, but must be {needed}. Change the value."


def _idle_edits(v: Any) -> Iterator[str]:
    """Yield a message for each edit of a fixed parameter that would matter only if it were free."""
    if not v.fixed:
        return
    if _has_own_bounds(v) and not hasattr(v, "_assignment"):
        name = f"m.{v.name}"
        yield f"{name} has bounds, but stays fixed. To have it decided, write {name}.unfix()."
    given = _given(v)
    is_changed = given.touched and is_finite(given.peek()) and given.peek() != v.peek()
    if is_changed and not hasattr(v, "_assignment"):
        yield (
            f"m.{given.name} is changed, but the model still uses m.{v.name} = {v.peek():g}."
            f" Write m.{v.name}.fix({given.peek()})."
        )


def _broken_rules(m: Any) -> Iterator[str]:
    """Yield a message for each rule, such as N <= M, that the fixed parameters break.

    The solver would only call such a model infeasible. The warning gives the line and the reason.
    """
    by_symbol = {v.symbol: v for v in parameters_of(m) if isinstance(v, ParameterVar)}
    for rule in rules_in_force(m):
        parameters = [by_symbol[symbol] for symbol in rule.symbols]
        values = [v.peek() for v in parameters]
        are_given = all(v.fixed and isinstance(v.peek(), Real) for v in parameters)
        if are_given and not rule.holds(*values):
            yield rule.explain(*values)
