"""Translate Pyomo expressions into CasADi expressions, which can be differentiated."""

import operator
from collections.abc import Callable, Hashable, Mapping
from functools import cache, partial, reduce
from itertools import permutations
from typing import Any

import casadi as ca
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as nodes

from formulation.calculus.collocation import Collocation
from formulation.calculus.node import Integration
from formulation.components.places import at, place_of
from formulation.components.strict import label
from formulation.components.ties import source_of
from formulation.components.trees import is_decided
from formulation.decay import Decay
from formulation.errors import ModelError
from formulation.nlp import decay
from formulation.nlp.compiled import column


def _sum(*terms: ca.SX) -> ca.SX:
    """Add the terms. Pyomo has no `expm1`, and `1 - exp(-t)` would be 0 for a short enough t."""
    for one, other in permutations(terms) if len(terms) == 2 else ():
        if one.is_minus_one() and other.is_op(ca.OP_EXP):
            return ca.expm1(other.dep())
        if one.is_one() and other.is_op(ca.OP_NEG) and other.dep().is_op(ca.OP_EXP):
            return -ca.expm1(other.dep().dep())
    return reduce(operator.add, terms or [ca.SX(0)])


_SMOOTH_FUNCTIONS = {
    name: getattr(ca, name)
    for name in (
        *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    nodes.SumExpression: _sum,
    nodes.NegationExpression: operator.neg,
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.PowExpression: operator.pow,
}
_ON_PARAMETERS: dict[str, Callable[..., Any]] = {
    "abs": ca.fabs,
    "ceil": ca.ceil,
    "floor": ca.floor,
    "max": lambda *values: reduce(ca.fmax, values),
    "min": lambda *values: reduce(ca.fmin, values),
}
_SMOOTH_FORMS = {
    "abs": "For abs(x), use a variable u with u >= x and u >= -x, kept small by the objective.",
    "Expr_if": "Solve each branch as a model of its own, with its condition as a constraint.",
    "ceil": "For ceil(x), use a bounded integer variable n with n >= x and n <= x + 1.",
    "floor": "For floor(x), use a bounded integer variable n with n <= x and n >= x - 1.",
}
_LOGIC: dict[type, Callable[..., Any]] = {  # in the condition of an Expr_if
    nodes.EqualityExpression: ca.eq,
    nodes.AndExpression: lambda *parts: reduce(ca.logic_and, parts),
    nodes.OrExpression: lambda *parts: reduce(ca.logic_or, parts),
    nodes.NotExpression: ca.logic_not,
}


class Translator(nodes.StreamBasedExpressionVisitor):  # type: ignore[misc]
    """Translates expressions, of one model or of several, and collects their variables by name.

    Equal expressions become the same object, so what models have in common is computed once.
    `fixed` gives the number or the symbol that stands for a fixed variable or a parameter. The
    variables in `discrete` are parameters too, with a symbol each.
    """

    def __init__(
        self,
        fixed: Callable[[Any], float | ca.SX | None] | None = None,
        discrete: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.discrete = {name: (v, ca.SX.sym(name)) for name, v in (discrete or {}).items()}
        self.needs_derivatives = True  # without them, a step or a kink is no obstacle
        self.by_parameters = False  # whether derivatives by the parameters are needed too
        self.variables: dict[str, tuple[Any, ca.SX]] = {}
        self._x = column(())  # their symbols, as of the last call of `varies`
        self.arguments: list[ca.SX] = []  # of every function and power
        self.powers: list[tuple[ca.SX, ca.SX]] = []  # base and exponent, unless that is whole
        self._fixed = fixed or partial(pyo.value, exception=False)
        self._done: dict[int, tuple[Any, ca.SX]] = {}  # holds the node, so its id is not reused
        self._made: dict[Hashable, ca.SX] = {}
        self._bound: set[int] = set()
        self._owner: Any = None
        self.collocation = Collocation()  # the rule for integrals that have no closed form

    def translate(self, expression: Any, owner: Any) -> ca.SX:
        """`owner` is the component that the expression belongs to, for error messages."""
        self._owner = owner
        return self.walk_expression(expression)

    def bind(self, node: Any, value: ca.SX) -> None:
        """Have a node translated as this value, whatever formula it has."""
        self._done[id(node)] = node, value
        self._bound.add(id(node))

    def is_bound(self, node: Any) -> bool:
        return id(node) in self._bound

    def varies(self, translated: ca.SX) -> bool:
        """Whether a translated expression depends on a variable."""
        if self._x.numel() < len(self.variables):
            self._x = column(symbol for _, symbol in self.variables.values())
        return ca.depends_on(translated, self._x)

    def initializeWalker(self, expression: Any) -> tuple[bool, ca.SX | None]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, parent: Any, node: Any, index: int) -> tuple[bool, ca.SX | None]:
        if type(node) in native_numeric_types:
            return False, self._constant(node)
        if id(node) not in self._done:
            if node.is_expression_type() or source_of(node) is not None:
                return True, None
            self._done[id(node)] = node, self._leaf(node)
        return False, self._done[id(node)][1]

    def enterNode(self, node: Any) -> tuple[Any, list[ca.SX]]:
        if not node.is_expression_type():
            return (source_of(node),), []
        return node.arguments if self._is_plain_decay(node) else node.args, []

    def exitNode(self, node: Any, operands: list[ca.SX]) -> ca.SX:
        if node.is_named_expression_type() or not node.is_expression_type():
            result = operands[0]
        elif (operation := self._operation(node, operands)) is None:
            result = self._constant(pyo.value(node))
        else:
            key = (operation, *map(id, operands))
            if key not in self._made:
                self._made[key] = self._apply(operation, operands)
            result = self._made[key]
        self._done[id(node)] = node, result
        return result

    def _apply(self, operation: Callable[..., ca.SX], operands: list[ca.SX]) -> ca.SX:
        if operation is operator.pow or operation in _SMOOTH_FUNCTIONS.values():
            self.arguments.append(operands[0])
        if operation is ca.sqrt:
            return self._power(operands[0], ca.SX(0.5))
        return self._power(*operands) if operation is operator.pow else operation(*operands)

    def _power(self, base: ca.SX, exponent: ca.SX) -> ca.SX:
        """A power whose derivatives are finite where the base is zero, and exact elsewhere.

        At zero, x**1.5 has no second derivative and x**0.5 has no first. Both are taken as zero.
        That can hide an infinite slope, so the power is recorded: see `Program.on_cusp`.
        """
        if exponent.is_integer() or not self.varies(ca.vertcat(base, exponent)):
            return base**exponent
        self.powers.append((base, exponent))
        singular = (base == 0) * (exponent != 2)
        at_zero = ca.if_else(exponent > 0, base * (exponent == 1), 1 / (exponent == 0))
        # Both branches are evaluated, so neither may have an infinite derivative.
        return ca.if_else(singular, at_zero, ca.if_else(singular, 1, base) ** exponent)

    def _constant(self, value: float) -> ca.SX:
        if value not in self._made:
            self._made[value] = ca.SX(float(value))
        return self._made[value]

    def _leaf(self, node: Any) -> ca.SX:
        if node.is_fixed():
            value = self._fixed(node)
            if value is None:
                raise _error(node, "is fixed but has no value. Give it one.")
            return value if isinstance(value, ca.SX) else self._constant(value)
        if label(node) in self.discrete:
            return self.discrete[label(node)][1]
        if not node.is_continuous():
            raise _error(
                node,
                "is a discrete variable, and IPOPT solves only continuous models."
                " Make it continuous, or fix it and solve once for each of its values.",
            )
        return self.variables.setdefault(label(node), (node, ca.SX.sym("x")))[1]

    def _operation(self, node: Any, operands: list[ca.SX]) -> Callable[..., ca.SX] | None:
        """CasADi's form of the node, or None for a constant that only Pyomo can work out."""
        if self._is_plain_decay(node):
            return decay.F1 if node.order == 1 else decay.F2
        if operation := _operator(node.__class__):
            return operation
        if isinstance(node, Integration):
            return self.collocation.operation(node.problem)
        if getattr(node, "is_smooth", False):
            return ca.if_else
        if isinstance(node, nodes.InequalityExpression):  # the condition of an Expr_if
            return operator.lt if node.strict else operator.le
        if isinstance(node, nodes.RangedExpression):
            return partial(_between, *(operator.lt if s else operator.le for s in node.strict))
        if type(node) in _LOGIC:
            return _LOGIC[type(node)]
        if isinstance(node, nodes.Expr_ifExpression) and not self._bends(operands[0]):
            return ca.if_else
        name = node.getname()
        external = isinstance(node, nodes.ExternalFunctionExpression)
        if name in _SMOOTH_FUNCTIONS and not external:
            return _SMOOTH_FUNCTIONS[name]
        if name in _ON_PARAMETERS and not (external or self._bends(column(operands))):
            return _ON_PARAMETERS[name]
        discrete = column(symbol for _, symbol in self.discrete.values())
        if not (self.varies(column(operands)) or ca.depends_on(column(operands), discrete)):
            return None

        fix = _SMOOTH_FORMS.get(name, "Write it with + - * / ** and functions such as exp and log.")
        name = f"the external function {name}" if external else name
        raise _error(self._owner, f"uses {name}, which has no derivative for IPOPT. {fix}")

    def _is_plain_decay(self, node: Any) -> bool:
        """Whether the node is an F1 or F2 whose rate is never differentiated."""
        return isinstance(node, Decay) and not (self.by_parameters or is_decided(node.arguments[0]))

    def _bends(self, deciding: ca.SX) -> bool:
        """Whether a choice that rests on this would spoil a derivative that is needed."""
        return self.needs_derivatives and self.varies(deciding)


def _between(first: Any, second: Any, low: ca.SX, middle: ca.SX, high: ca.SX) -> ca.SX:
    return ca.logic_and(first(low, middle), second(middle, high))


def _error(component: Any, problem: str) -> ModelError:
    return ModelError(at(place_of(component), f"{component.name} {problem}"))


@cache
def _operator(kind: type) -> Callable[..., ca.SX] | None:
    return next((_OPERATORS[base] for base in kind.__mro__ if base in _OPERATORS), None)
