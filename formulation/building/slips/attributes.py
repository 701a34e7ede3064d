"""Slips that Python keeps as plain attributes, which no solver ever looks at."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice, tee
from numbers import Real
from types import FunctionType, GeneratorType
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import Component
from pyomo.core.expr import NumericValue, RelationalExpression

from formulation.building.slips.slip import Slip, found_by
from formulation.components.strict import Terms

# What can be set on each kind of component, and how.
_FIXES = {
    pyo.Var: "{0}.fix(...), {0}.setlb(...), {0}.setub(...) or {0}.bounds = (..., ...)",
    pyo.Param: "{0}.set_value(...)",
    pyo.Expression: "{0}.expr = ... for a new formula, or a pyo.Constraint for a limit",
    pyo.Constraint: "{0}.set_value(... <= ...) or {0}.deactivate()",
    pyo.Objective: "{0}.expr = ... or {0}.sense = pyo.minimize",
}
_EXPECTED = {
    "doc",
    "symbol",
    "touched",
    "domain",
    "loc",
    "referent",
}  # Pyomo's own attributes, and ours
# An attribute whose name is like one of these was meant to change the model.
_SETTINGS = (
    *("expr", "expression", "rule", "body", "rhs", "value", "initialize", "fix", "fixed", "unfix"),
    *("bounds", "lb", "ub", "lo", "up", "lower", "upper", "lower_bound", "upper_bound", "limit"),
    *("min", "max", "minimum", "maximum", "setlb", "setub", "domain", "within", "sense", "active"),
)
_OF_EVERY_BLOCK = frozenset(vars(pyo.ConcreteModel()))
_ALIKE = 0.75  # difflib's ratio for one wrong letter in four


def attribute_slips(m: Any, used: Collection[int], reads: Collection[str]) -> Iterator[Slip]:
    """`used` has the id of all that is in a formula, and `reads` the attributes that code reads."""
    for block in m.block_data_objects():
        for slip in found_by(partial(_stored, ()), block, is_error=True):
            if slip.message in _stored(used, block):  # ids hold only for this model, not a replay
                yield slip
        yield from found_by(partial(_misspelt_names, reads), block, is_error=False)
        if isinstance(block, Terms):
            yield from found_by(_uncounted, block, is_error=True)
    for component in m.component_objects(tuple(_FIXES)):
        is_plain = type(component).__module__.startswith(("pyomo.", "formulation."))
        if is_plain and any(name[0] != "_" and name not in _EXPECTED for name in vars(component)):
            for is_error in (True, False):
                check = partial(_misspelt_settings, reads, is_error)
                yield from found_by(check, component, is_error=is_error)


def contents(value: Any, depth: int = 4) -> Iterator[Any]:
    """A value or, for a collection, all that is in it. The depth ends a list that holds itself."""
    if getattr(getattr(value, "dtype", None), "kind", "") == "O":  # from NumPy or pandas
        value = np.ravel(value).tolist()
    elif isinstance(value, Mapping) and not isinstance(value, Component):
        value = list(value.values())
    if not isinstance(value, list | tuple | set | frozenset):
        yield value
    elif depth:
        for item in value:
            yield from contents(item, depth - 1)


def is_loose(value: Any) -> bool:
    """Whether it is a component that is on no model."""
    return isinstance(value, Component) and not value.is_constructed()


def _plain_attributes(block: Any) -> list[tuple[str, Any]]:
    return [
        (name, value)
        for name, value in vars(block).items()
        if name not in _OF_EVERY_BLOCK and (not isinstance(value, Component) or is_loose(value))
    ]


def _full_name(block: Any, name: str) -> str:
    return f"m.{name}" if block.parent_block() is None else f"m.{block.name}.{name}"


def _stored(used: Collection[int], block: Any) -> Iterator[str]:
    """Relations that no constraint uses, and components that are only in a collection."""
    for name, value in _plain_attributes(block):
        if isinstance(value, GeneratorType | map | type(tee(())[0])):
            vars(block)[name], copy = tee(value)
            with suppress(Exception):  # it was never run, so its faults did no harm
                value = list(islice(copy, 1))
        items, name = list(contents(value)), _full_name(block, name)
        relations = (item for item in items if isinstance(item, RelationalExpression))
        if any(id(relation) not in used for relation in relations):
            yield (
                f"{name} holds a relation that is no constraint, so it has no effect. Write"
                f" {name} = pyo.ConstraintList(), and {name}.add(...) for each."
            )
        elif (loose := next(filter(is_loose, items), None)) is not None:
            kind = loose.ctype.__name__
            yield (
                f"{name} is a Python {type(value).__name__}, so the {kind} in it is not part of the"
                f" model. Give each its own name, m.NAME = pyo.{kind}(...), or use an index."
            )


def _misspelt_names(reads: Collection[str], block: Any) -> Iterator[str]:
    """`m.p_C = 2` makes a new attribute, and leaves `m.p_c` as it is."""
    for name, value in _plain_attributes(block):
        if name[0] == "_" or f".{name}" in reads:
            continue
        if isinstance(value, FunctionType):
            yield (
                f"{_full_name(block, name)} is a Python function that nothing calls. If it is a"
                " rule, write pyo.Constraint(rule=...)."
            )
        elif isinstance(value, Real | NumericValue):
            names = {known.lower(): known for known in block.component_map()}
            for nearest in difflib.get_close_matches(name.lower(), names, 1, _ALIKE):
                yield (
                    f"{_full_name(block, name)} is a new name that nothing uses, so it has no"
                    f" effect. Did you mean {_full_name(block, names[nearest])}?"
                )


def _misspelt_settings(reads: Collection[str], certain: bool, component: Any) -> Iterator[str]:
    """Either those that are `certain` to be slips, or those that could be a note of the user's."""
    for name, value in vars(component).items():
        hides_method = callable(getattr(type(component), name, None))
        is_read = f"{component.local_name}.{name}" in reads and not hides_method
        if name[0] == "_" or name in _EXPECTED or is_read:
            continue
        is_like_setting = bool(difflib.get_close_matches(name.lower(), _SETTINGS, 1, _ALIKE))
        is_certain = hides_method or is_like_setting
        if is_certain == certain and (is_certain or not isinstance(value, str)):
            owner = f"m.{component.name}"
            fix = _FIXES[component.ctype].format(owner + "[...]" * component.is_indexed())
            yield f"setting {owner}.{name} has no effect. Write {fix}."


def _uncounted(terms: Any) -> Iterator[str]:
    if problem := terms.overwritten():
        yield problem
    if not terms.active:
        yield f"the terms of m.{terms.name} count even if it is deactivated. Set their .expr to 0."
