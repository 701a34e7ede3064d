"""Finds values that an extension stored as plain Python attributes, which no solver reads."""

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
from pyomo.core.expr import BooleanExpression, NumericValue, RelationalExpression

from formulation.building.mistakes.mistake import Mistake, found_by
from formulation.components.algebraic import BLOCKS
from formulation.components.strict import Terms

# What can be set on each kind of component, and how.
_FIXES = {
    pyo.Var: "{0}.fix(...), {0}.setlb(...), {0}.setub(...) or {0}.bounds = (..., ...)",
    pyo.Param: "{0}.set_value(...)",
    pyo.Expression: "{0}.expr = ... for a new formula, or a pyo.Constraint for a limit",
    pyo.Constraint: "{0}.set_value(... <= ...) or {0}.deactivate()",
    pyo.Objective: "{0}.expr = ... or {0}.sense = pyo.minimize",
}
# The attributes that Pyomo or this package gives a component.
_EXPECTED = {"doc", "symbol", "touched", "domain", "loc", "referent"}
# An attribute whose name is like one of these was meant to change the model.
_SETTINGS = (
    *("expr", "expression", "rule", "body", "rhs", "value", "initialize", "fix", "fixed", "unfix"),
    *("bounds", "lb", "ub", "lo", "up", "lower", "upper", "lower_bound", "upper_bound", "limit"),
    *("min", "max", "minimum", "maximum", "setlb", "setub", "domain", "within", "sense", "active"),
)
_OF_EVERY_BLOCK = frozenset(vars(pyo.ConcreteModel()))  # the attributes that any block has
_ALIKE = 0.75  # the similarity, by difflib, of two names that differ in one letter of four


def attribute_mistakes(m: Any, used: Collection[int], reads: Collection[str]) -> Iterator[Mistake]:
    """Yield the mistakes in the attributes of the model's blocks and components.

    `used` has the `id` of every node in the model's formulas. `reads` has the attributes that the
    extensions read, in the form of `Source.reads`.
    """
    for block in m.block_data_objects(descend_into=BLOCKS):
        for mistake in found_by(partial(_stored, ()), block, is_error=True):
            if mistake.message in _stored(used, block):  # the ids in `used` are this model's only
                yield mistake
        yield from found_by(partial(_misspelt_names, reads), block, is_error=False)
        if isinstance(block, Terms):
            yield from found_by(_uncounted, block, is_error=True)
    for component in m.component_objects(tuple(_FIXES), descend_into=BLOCKS):
        is_plain = type(component).__module__.startswith(("pyomo.", "formulation."))
        if is_plain and any(name[0] != "_" and name not in _EXPECTED for name in vars(component)):
            for is_error in (True, False):
                check = partial(_misspelt_settings, reads, is_error)
                yield from found_by(check, component, is_error=is_error)


def contents(value: Any, depth: int = 4) -> Iterator[Any]:
    """Yield the items of a collection, which may be nested, or else the value itself.

    Nesting is followed for `depth` levels, so that a list that contains itself does no harm.
    """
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
    """Return whether the value is a Pyomo component that is on no model."""
    return isinstance(value, Component) and not value.is_constructed()


def _plain_attributes(block: Any) -> list[tuple[str, Any]]:
    """Return the name and value of each attribute of a block that is no part of the model."""
    return [
        (name, value)
        for name, value in vars(block).items()
        if not (name in _OF_EVERY_BLOCK or name.startswith("_formulation_"))
        and (not isinstance(value, Component) or is_loose(value))
    ]


def _full_name(block: Any, name: str) -> str:
    return f"m.{name}" if block.parent_block() is None else f"m.{block.name}.{name}"


def _stored(used: Collection[int], block: Any) -> Iterator[str]:
    """Yield a message for each attribute that holds an unused relation or a loose component."""
    for name, value in _plain_attributes(block):
        if isinstance(value, GeneratorType | map | type(tee(())[0])):
            vars(block)[name], copy = tee(value)
            with suppress(Exception):  # the extension never ran it, so an error is harmless
                value = list(islice(copy, 1))
        items, name = list(contents(value)), _full_name(block, name)
        relations = (item for item in items if isinstance(item, RelationalExpression))
        if any(id(relation) not in used for relation in relations):
            yield (
                f"{name} holds a relation that is no constraint, so it has no effect. Write"
                f" {name} = pyo.ConstraintList(), and {name}.add(...) for each."
            )
        elif any(isinstance(item, BooleanExpression) and id(item) not in used for item in items):
            yield (
                f"{name} holds a logical statement that is no constraint, so it has no effect."
                " Write m.NAME = pyo.LogicalConstraint(expr=...)."
            )
        elif (loose := next(filter(is_loose, items), None)) is not None:
            kind = loose.ctype.__name__
            yield (
                f"{name} is a Python {type(value).__name__}, so the {kind} in it is not part of the"
                f" model. Give each its own name, m.NAME = pyo.{kind}(...), or use an index."
            )


def _misspelt_names(reads: Collection[str], block: Any) -> Iterator[str]:
    """Yield a message for each unread attribute that is a function, or a misspelt name.

    For example, `m.p_C = 2` makes a new attribute and leaves `m.p_c` as it is.
    """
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
    """Yield messages for attributes that have no effect on a component, such as `m.T.upper_bound`.

    If `certain`, they are for names that hide a method or resemble a setting. Otherwise they are
    for the remaining names, which could be notes that the user keeps on purpose.
    """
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
    """Yield a message if a block of terms has had its total replaced, or is deactivated."""
    if problem := terms.overwritten():
        yield problem
    if not terms.active:
        yield f"the terms of m.{terms.name} count even if it is deactivated. Set their .expr to 0."
