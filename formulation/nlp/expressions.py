"""Pyomo expressions as CasADi expressions."""

import math
import operator
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from numbers import Real
from typing import Any

import casadi as ca
import pyomo.environ as pyo
from pyomo.core import expr as nodes

from formulation.errors import ModelError

_SMOOTH_FUNCTIONS = {
    name: getattr(ca, name)
    for name in (
        *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    nodes.SumExpression: lambda *terms: reduce(operator.add, terms or [ca.SX(0)]),
    nodes.NegationExpression: operator.neg,
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.PowExpression: operator.pow,
}
_SMOOTH_FORMS = {
    "abs": "For abs(x), use a variable u with u >= x and u >= -x, kept small by the objective.",
    "Expr_if": "Solve each branch as a model of its own, with its condition as a constraint.",
}


class Translator(nodes.StreamBasedExpressionVisitor):  # type: ignore[misc]
    """Translates expressions, and collects the variables and parameters that it meets.

    A fixed variable counts as a parameter. One that is zero is dropped with the terms that it
    multiplies, which could otherwise overflow and make 0 * inf.
    """

    def __init__(self) -> None:
        super().__init__()
        self.variables = pyo.ComponentMap()
        self.parameters = pyo.ComponentMap()
        self._done: dict[int, tuple[Any, ca.SX]] = {}  # holds the node, so its id is not reused
        self._owner = ""

    def translate(self, expression: Any, owner: str) -> ca.SX:
        """`owner` names the component that the expression belongs to, for error messages."""
        self._owner = owner
        return self.walk_expression(expression)

    def varies(self, translated: ca.SX) -> bool:
        """Whether a translated expression depends on a variable."""
        return ca.depends_on(translated, column(self.variables.values()))

    def values(self, *translated: ca.SX) -> list[float]:
        """Translated expressions at the model's current values."""
        leaves = [*self.variables.items(), *self.parameters.items()]
        inputs = [math.nan if leaf.value is None else leaf.value for leaf, _ in leaves]
        function = ca.Function("values", [column(x for _, x in leaves)], [column(translated)])
        return [float(value) for value in function(inputs).full().ravel()]

    def initializeWalker(self, expression: Any) -> tuple[bool, ca.SX | None]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, parent: Any, node: Any, index: int) -> tuple[bool, ca.SX | None]:
        if isinstance(node, Real):
            return False, _constant(float(node))
        if id(node) not in self._done:
            if node.is_expression_type():
                return True, None
            self._done[id(node)] = node, self._leaf(node)
        return False, self._done[id(node)][1]

    def exitNode(self, node: Any, operands: list[ca.SX]) -> ca.SX:
        self._done[id(node)] = node, self._operation(node, operands)
        return self._done[id(node)][1]

    def _leaf(self, node: Any) -> ca.SX:
        if not node.is_fixed():
            if not node.is_continuous():
                raise ModelError(
                    f"{node.name} is a discrete variable, and IPOPT solves only continuous models."
                    " Make it continuous, or fix it and solve once for each of its values."
                )
            return self.variables.setdefault(node, ca.SX.sym(node.name))
        value = pyo.value(node, exception=False)
        if value is None:
            raise ModelError(f"{node.name} is fixed but has no value. Give it one.")
        if value == 0 or math.isinf(value) or not _can_change(node):
            return ca.SX(float(value))
        return self.parameters.setdefault(node, ca.SX.sym(node.name))

    def _operation(self, node: Any, operands: list[ca.SX]) -> ca.SX:
        if node.is_named_expression_type():
            return operands[0]
        for kind, operation in _OPERATORS.items():
            if isinstance(node, kind):
                return operation(*operands)
        name = "Expr_if" if isinstance(node, nodes.RelationalExpression) else node.getname()
        if isinstance(node, nodes.UnaryFunctionExpression) and name in _SMOOTH_FUNCTIONS:
            return _SMOOTH_FUNCTIONS[name](*operands)
        if isinstance(node, nodes.InequalityExpression):  # the condition of an Expr_if
            return (operator.lt if node.strict else operator.le)(*operands)
        if isinstance(node, nodes.Expr_ifExpression) and (
            getattr(node, "is_smooth", False) or not self.varies(operands[0])
        ):
            return ca.if_else(*operands)
        if not self.varies(column(operands)):
            return ca.SX(float(pyo.value(node)))

        if isinstance(node, nodes.ExternalFunctionExpression):
            name = f"the external function {name}"
        fix = _SMOOTH_FORMS.get(name, "Write it with + - * / ** and functions such as exp and log.")
        raise ModelError(f"{self._owner} uses {name}, which has no derivative for IPOPT. {fix}")


@lru_cache
def _constant(value: float) -> ca.SX:
    return ca.SX(value)


def _can_change(leaf: Any) -> bool:
    return bool(leaf.is_variable_type() or leaf.is_parameter_type())


def column(items: Iterable[ca.SX]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *items)
