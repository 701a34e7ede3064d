"""Reduces the models that the extensions build to a hash.

An extension's source does not settle its model: it may open a file, or read the environment.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression, UnaryFunctionExpression
from pyomo.core.pyomoobject import PyomoObject
from pyomo.gdp import Disjunction

from formulation.building.loading import Extension
from formulation.building.models import build_models
from formulation.components.algebraic import BLOCKS
from formulation.components.strict import GivenValue, ParameterVar, peek
from formulation.components.trees import folded, is_named
from formulation.inputs import Parameters
from formulation.sweeps.digests import digest


class Fingerprint(NamedTuple):
    """What the models of one plant are."""

    digest: str
    read: frozenset[str]  # the parameters whose values were read, so that others give other models


def fingerprint(parameters: Parameters, extensions: Sequence[Extension]) -> Fingerprint:
    """Build the model of each region, and return their fingerprint."""
    with redirect_stdout(io.StringIO()):  # the extensions run again for the solver
        models = build_models(parameters, extensions).values()
    read = frozenset(
        part.symbol
        for m in models
        for part in m.component_objects((pyo.Var, pyo.Param))
        if isinstance(part, ParameterVar | GivenValue) and part.touched
    )
    return Fingerprint(_hash(*(sorted(_components(m)) for m in models)), read)


def _components(m: pyo.ConcreteModel) -> Iterator[str]:
    """Yield a hash of each part of each component, but not of its place in the model.

    A loop over a Python set adds constraints or terms in another order in each run.
    """
    done: dict[int, tuple[Any, str]] = {}
    for component in m.component_objects(descend_into=BLOCKS):
        for index, part in component.items() if component.is_indexed() else [(None, component)]:
            hashes = [folded(each, _node, done) for each in _stated(component.ctype, index, part)]
            yield _hash(component.name, getattr(part, "active", None), hashes)


def _stated(kind: type, index: object, part: Any) -> Sequence[Any]:
    """Return the formulas and the settings that make up one part of a component of this kind."""
    if kind is pyo.Var:
        return [part, part.lower, part.upper, *map(str, part.domain.ranges())]
    if kind in (pyo.Param, pyo.BooleanVar):
        return [index, part]
    if kind in (pyo.Constraint, pyo.LogicalConstraint, pyo.Expression):
        return [part.expr]
    if kind is pyo.Objective:
        return [part.expr, part.sense]
    if kind is Disjunction:
        return [part.xor, *(disjunct.name for disjunct in part.disjuncts)]
    return []


def _node(node: Any, operands: list[str]) -> str:
    """Return the hash of a node of an expression, given those of its operands."""
    if not isinstance(node, PyomoObject):
        return _hash(node)
    if is_named(node):
        return _hash(operands)
    if isinstance(node, SumExpression):
        return _hash("sum", sorted(operands))
    if isinstance(node, UnaryFunctionExpression):
        return _hash(node.getname(), operands)
    if node.is_expression_type():  # an inequality may be strict, and an integral has its problem
        own = (getattr(node, name, None) for name in ("strict", "problem"))
        return _hash(type(node).__name__, *own, operands)
    if node.is_variable_type():
        return _hash(node.name, node.fixed, peek(node))
    return _hash(peek(node) if node.is_parameter_type() else node)


def _hash(*parts: object) -> str:
    return digest(str(part).encode() for part in parts)
