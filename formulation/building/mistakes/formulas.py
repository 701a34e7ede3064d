"""Finds missing or infinite numbers, circular definitions and unused components in formulas."""

from collections.abc import Collection, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from math import inf
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import ProductExpression, SumExpression
from pyomo.core.pyomoobject import PyomoObject

from formulation.building.mistakes.mistake import Mistake, found_by
from formulation.components.algebraic import BLOCKS
from formulation.components.outline import outline_of
from formulation.components.places import place_of
from formulation.components.strict import GivenValue, Terms, peek
from formulation.components.trees import is_decided, is_finite, is_named, nodes_in
from formulation.stocks import Stock
from formulation.stocks.parts import Quantity


class Formulas:
    """An index of everything that the objective, the constraints and the report depend on."""

    def __init__(self, m: Any) -> None:
        self._model = m
        self.parts: dict[int, Any] = {}  # constraints, objectives and named expressions, by id
        self.nodes: dict[int, Any] = {}  # every node of their expressions, by id
        self._uses: dict[int, list[int]] = {}  # the named expressions in each part
        self._odd: list[Any] = []  # the parts that have a leaf with no finite value

        stated = (pyo.Constraint, pyo.LogicalConstraint, pyo.Objective)
        waiting = list(m.component_data_objects(stated, active=True, descend_into=BLOCKS))
        waiting += [e for e in m.component_data_objects(pyo.Expression) if not place_of(e)]
        while waiting:
            part = waiting.pop()
            if id(part) not in self.parts:
                nodes = list(nodes_in(part.expr, through_names=False))
                named = [node for node in nodes if is_named(node)]
                self.parts[id(part)], self._uses[id(part)] = part, list(map(id, named))
                self.nodes.update((id(node), node) for node in nodes)
                # A quantity with no formula is only drawn, and an integral may have no limit.
                is_open = isinstance(part, Quantity) or (
                    part.local_name.startswith("_operand") and part.expr is None
                )
                if not (is_open or all(map(_is_finite, nodes))):
                    self._odd.append(part)
                waiting += named

    def mistakes(self, made: Sequence[Any], reads: Collection[str]) -> Iterator[Mistake]:
        """Yield the mistakes in the formulas.

        `made` has the components that the extensions created, and `reads` the attributes they read.
        """
        try:
            TopologicalSorter(self._uses).prepare()
        except CycleError as error:
            circle = [self.parts[key] for key in error.args[1]]
            first = max(circle, key=lambda part: (bool(place_of(part)), part.local_name != "total"))
            yield from found_by(_circular, first, is_error=True)
            return
        for part in self._odd:
            yield from found_by(_no_number, part, is_error=True)
        for component in made:
            is_attached = component.model() is self._model
            is_copied = f"{component.local_name}.expr" in reads
            if is_attached and not is_copied and (problem := self._unused(component)):
                yield Mistake(problem, False, place_of(component))

    def _unused(self, component: Any) -> str:
        """Return a message if the component has no effect, or "" if it may have one."""
        name, kind = f"m.{component.name}", component.ctype
        is_among_terms = isinstance(component.parent_block(), Terms)
        if kind is pyo.Constraint and component.rule is None and not component.is_indexed():
            return "" if len(component) else f"{name} is empty. Write pyo.Constraint(expr=...)."
        # Each Disjunct makes its own indicator, and a stock is drawn and kept from being negative.
        if component.local_name == "binary_indicator_var" or isinstance(component, Stock):
            return ""
        is_reported = component.doc or component.name in outline_of(self._model).figures
        if kind is pyo.Expression and not is_reported:
            blocks = self._model.component_objects(pyo.Block, descend_into=False)
            terms = ", ".join(f"m.{each.name}" for each in blocks if isinstance(each, Terms))
            fix = f"To count it, put it {f'on one of {terms}' if terms else 'in the objective'}."
            fix += ' If it is only for the report, describe it with doc="...".'
        elif kind is pyo.Var or (kind is pyo.Param and is_among_terms):
            fix = "Use it in a constraint or in a term, which is a pyo.Expression."
        else:
            return ""
        is_used = any(id(each) in self.nodes for each in component.values())
        return "" if is_used else f"{name} is not used, so it has no effect. {fix}"


def _constant(node: Any) -> Any:
    """Return the value of a number or of a user's `Param`, and 0 for any other node."""
    if not isinstance(node, PyomoObject):
        return node
    is_number = node.is_parameter_type() or (not node.is_expression_type() and node.is_constant())
    return peek(node) if is_number and not isinstance(node, GivenValue) else 0.0


def _is_finite(node: Any) -> bool:
    return is_finite(_constant(node))


def _circular(part: Any) -> Iterator[str]:
    """Yield a message if the part's expression contains the part itself."""
    if any(node is part for node in nodes_in(part.expr)):
        yield (
            f"m.{part.name} is defined through itself. To build on a quantity, use its formula so"
            " far, as in m.profit.expr = 0.7 * m.profit.expr."
        )


def _no_number(part: Any) -> Iterator[str]:
    """Yield a message if the part holds NaN, a value that is not a number, or infinity.

    Infinity is accepted where it means that there is no limit.
    """
    fix = "Look for an empty cell or a missing value in the data that it is built from."
    nodes = list(nodes_in(part.expr, through_names=False))
    for node in nodes:
        value = _constant(node)
        if node is None and part.ctype is pyo.Constraint and part.expr is not None:
            continue  # one side of a range is left open
        if not isinstance(value, Real) or value != value:
            source = f" from m.{node.name}" if hasattr(node, "parent_block") else ""
            shown = "NaN" if isinstance(value, Real) else str(value)
            if isinstance(value, PyomoObject):
                fix = "For a formula, use a pyo.Expression."
            yield f"m.{part.name} has {shown}{source} in place of a number. {fix}"
            return

    is_term = isinstance(part.parent_block(), Terms)
    if part.ctype is pyo.Constraint:
        first, *_, last = map(_constant, part.expr.args)
        is_impossible = first == inf or last == -inf
        is_impossible |= part.equality and not all(map(_is_finite, part.expr.args))
    else:
        is_impossible = is_term and not _is_finite(part.expr)
    for node in nodes:
        is_arithmetic = isinstance(node, SumExpression | ProductExpression)
        if is_arithmetic and not all(map(_is_finite, node.args)):
            is_impossible |= is_term or is_decided(node)
    if is_impossible:
        yield f"m.{part.name} has an infinite number, so it cannot be computed. Give a finite one."
