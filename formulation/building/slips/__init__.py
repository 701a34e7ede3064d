"""Finds what an extension says that would have no effect, or another than it seems to have.

The checks run when all extensions have run, since a later one may use what an earlier one left.
"""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import ExpressionBase

from formulation.building.loading import Extension
from formulation.building.slips.attributes import attribute_slips, contents, is_loose
from formulation.building.slips.formulas import Formulas
from formulation.building.slips.slip import Slip
from formulation.building.slips.source import source_of
from formulation.building.slips.variables import variable_slips
from formulation.components.places import at, place_of
from formulation.errors import ModelError

_MUST_BE_ATTACHED = (pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Var)


def slips_in(m: Any, extensions: Sequence[Extension], made: Sequence[Any]) -> Iterator[Slip]:
    """`made` has the components that the extensions created, whether they are attached or not."""
    sources = [source_of(extension) for extension in extensions]
    reads = {attribute for source in sources for attribute in source.reads}
    formulas = Formulas(m)
    for source in sources:
        yield from source.slips
    yield from attribute_slips(m, formulas.nodes, reads)
    yield from _unattached(m, made, formulas)
    yield from variable_slips(m, {place for each in sources for place in each.starts_at})
    yield from formulas.slips(made, reads)


def check_returned(returned: Any, m: Any, extension: Extension) -> None:
    """Raise `ModelError` if `extend` returned something that it should have put on the model."""
    if inspect.iscoroutine(returned):
        returned.close()  # or Python would warn that it never ran
    for item in contents(returned):
        is_unrun = inspect.isgenerator(item) or inspect.iscoroutine(item)
        is_other_model = isinstance(item, pyo.ConcreteModel) and item is not m
        if is_unrun or is_other_model or is_loose(item) or isinstance(item, ExpressionBase):
            message = (
                "what `extend` returns is not used. Change the model that it is given, as in"
                " m.NAME = pyo.Constraint(...)."
            )
            raise ModelError(at(source_of(extension).returns_at or extension.name, message))


def _unattached(m: Any, made: Sequence[Any], formulas: Formulas) -> Iterator[Slip]:
    """One that a formula uses is an error. Another may be an option that was not chosen."""
    for component in made:
        home = component.model()
        is_own_model = type(home) in (pyo.ConcreteModel, pyo.AbstractModel)  # a side calculation
        if component.ctype in _MUST_BE_ATTACHED and home is not m and not is_own_model:
            kind = component.ctype.__name__
            message = (
                f"this {kind} is not on the model, so it has no effect."
                f" Write m.NAME = pyo.{kind}(...)."
            )
            yield Slip(message, id(component) in formulas.nodes, place_of(component))
