"""Reduces a case of a model to decisions and numbers, which other solvers can read.

Parameters become numbers, and named expressions are written out. The caller says what replaces each
decision, and each use of F1 and F2, whose `Expr_if` few solvers accept.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core import expr as nodes

from formulation.calculus.algebra import combination
from formulation.calculus.node import Integration
from formulation.calculus.rules import Problem, SystemProblem
from formulation.cases import Relation
from formulation.components.trees import is_number
from formulation.decay import F1, F2, Decay, Expr
from formulation.errors import ModelError

_SAME = 1e-8  # the relative difference that rounding may leave between two constant sides
_OPERATIONS: dict[type, Callable[..., Expr]] = {
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.PowExpression: operator.pow,
    nodes.NegationExpression: operator.neg,
}


class StandardForm(NamedTuple):
    """A constraint in standard form: `body == 0` if `equality` is true, and else `body <= 0`."""

    name: str
    body: Expr
    equality: bool

    def relation(self) -> Expr:
        return self.body == 0 if self.equality else self.body <= 0


class Rewriter(nodes.StreamBasedExpressionVisitor):  # type: ignore[misc]
    """Copies expressions, with everything that is constant computed.

    Each free variable `v` is replaced by `decision(v)`. Each F1(a, x) or F2(a, x) is replaced by
    `decay(order, a, x)`, where `order` is 1 or 2, unless it is constant or `a` is zero. An
    integral with no closed form is replaced by `integration(problem, operands)`.
    """

    def __init__(
        self,
        decision: Callable[[Any], Expr],
        decay: Callable[[int, Expr, Expr], Expr],
        integration: Callable[[Problem | SystemProblem, list[Expr]], Expr],
    ) -> None:
        super().__init__()
        self._decision, self._decay, self._integration = decision, decay, integration
        self._done: dict[int, tuple[Any, Expr]] = {}  # holds the node, so its id is not reused

    def rewrite(self, expression: Expr, owner: str) -> Expr:
        """Return the rewritten expression. `owner` names its component, for error messages."""
        try:
            return self.walk_expression(expression)
        except (ArithmeticError, ValueError) as error:
            raise ModelError(f"{owner} cannot be written out: {error}") from None

    def rows(self, relations: Iterable[Relation]) -> Iterator[StandardForm]:
        """Yield the relations, rewritten and in standard form.

        One that always holds is left out. So a row whose body is a number is violated.
        """
        for relation in relations:
            left, right = (self.rewrite(side, relation.name) for side in relation.sides)
            if not _always(left, relation.sense, right):
                yield StandardForm(relation.name, left - right, relation.sense == "==")

    def initializeWalker(self, expression: Expr) -> tuple[bool, Expr]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, parent: Expr, node: Expr, index: int) -> tuple[bool, Expr]:
        if isinstance(node, Real):
            return False, float(node)
        if id(node) not in self._done:
            if node.is_expression_type():
                return True, None
            self._done[id(node)] = node, _number(node) if node.is_fixed() else self._decision(node)
        return False, self._done[id(node)][1]

    def enterNode(self, node: Expr) -> tuple[Any, list[Expr]]:
        return node.arguments if isinstance(node, Decay) else node.args, []

    def exitNode(self, node: Expr, operands: list[Expr]) -> Expr:
        self._done[id(node)] = node, self._operation(node, operands)
        return self._done[id(node)][1]

    def _operation(self, node: Expr, operands: list[Expr]) -> Expr:
        """Return the result of the node's operation on operands that are already rewritten."""
        first, constant = operands[0] if operands else 0.0, all(map(is_number, operands))
        if isinstance(node, Decay):
            a, x = operands
            if constant:
                return pyo.value((F1, F2)[node.order - 1](a, x))
            return x**node.order / node.order if _is_zero(a) else self._decay(node.order, a, x)
        if isinstance(node, nodes.ProductExpression) and any(map(_is_zero, operands)):
            return 0.0  # the other factor could overflow, and make 0 * inf
        if isinstance(node, nodes.Expr_ifExpression) and is_number(first):
            return operands[1 if first else 2]
        if node.is_named_expression_type():
            return first
        if isinstance(node, nodes.SumExpression):
            return _sum(operands)
        for kind, operation in _OPERATIONS.items():
            if isinstance(node, kind):
                return operation(*operands)
        if constant:
            return pyo.value(node.create_node_with_local_data(tuple(operands)))
        if isinstance(node, Integration):
            return self._integration(node.problem, operands)
        if isinstance(node, nodes.UnaryFunctionExpression):
            return getattr(pyo, node.getname(), abs)(first)
        if isinstance(node, nodes.Expr_ifExpression | nodes.ExternalFunctionExpression):
            raise ValueError(f"it applies {node.getname()} to a decision. State that as algebra.")
        return node.create_node_with_local_data(tuple(operands))


def _sum(terms: list[Expr]) -> Expr:
    """Return the sum, without terms that cancel. A span that a case rules out is x - x long."""
    kept = combination(*((1, term) for term in terms))
    if kept.keys() >= {key for term in terms for key in combination((1, term))}:
        return sum(terms)
    return sum((weight * term for weight, term in kept.values()), 0.0)


def _is_zero(expression: Expr) -> bool:
    return is_number(expression) and expression == 0


def _number(leaf: Any) -> float:
    if (value := pyo.value(leaf, exception=False)) is None:
        raise ValueError(f"{leaf.name} is fixed but has no value. Give it one.")
    return float(value)


def _always(left: Expr, sense: str, right: Expr) -> bool:
    """Return whether the relation holds whatever the decisions are."""
    if is_number(left) and is_number(right):
        is_equal = sense != "<" and math.isclose(left, right, rel_tol=_SAME)
        return is_equal or (sense != "==" and left < right)
    return (is_number(left) and left == -math.inf) or (is_number(right) and right == math.inf)
