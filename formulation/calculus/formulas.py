"""Functions of time as plain nested tuples, so that equal ones are equal in every model.

A formula is `(operation, *operands)`. Its leaves are the time, the level, a number, and the
arguments, which stand for the parts of the Pyomo expression that do not change with time.
"""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

import casadi as ca
import pyomo.environ as pyo
from pyomo.core import expr as nodes

from formulation.calculus.algebra import Running, linear_in, unnamed, varies
from formulation.decay import Expr
from formulation.errors import ModelError

Formula = tuple[Any, ...]
TIME, LEVEL, ZERO = ("time",), ("level",), ("number", 0)

# Added to the base of a power. At a base of zero, which only a span of no length reaches, the power
# and its derivatives are then finite.
_NUDGE = 1e-100
_STEPS = ("floor", "ceil")
_OPERATIONS = {
    nodes.SumExpression: "sum",
    nodes.NegationExpression: "neg",
    nodes.ProductExpression: "mul",
    nodes.DivisionExpression: "truediv",
    nodes.PowExpression: "pow",
    nodes.Expr_ifExpression: "if_else",
    nodes.InequalityExpression: "le",
}


def formula_of(
    expression: Expr, t: Any, arguments: list[Expr], levels: Sequence[Any] = ()
) -> Formula:
    """Return an expression's formula, and add its parts that are constant in time to `arguments`.

    Any running symbol other than `t` is the level, or else one of the `levels`, by its place.
    """
    node = unnamed(expression)
    if isinstance(expression, Real):
        return "number", expression
    if not varies(node):
        if node is not None and not isinstance(node, Real) and node.is_logical_type():
            expression = pyo.Expr_if(node, 1, 0)
        if all(expression is not known for known in arguments):
            arguments.append(expression)
        return "argument", next(i for i, known in enumerate(arguments) if known is expression)
    if isinstance(node, Running):
        return TIME if node is t else (*LEVEL, *(i for i, y in enumerate(levels) if y is node))

    name = next((name for kind, name in _OPERATIONS.items() if isinstance(node, kind)), "")
    if not name and (not isinstance(node, nodes.UnaryFunctionExpression) or node.name in _STEPS):
        raise ModelError(
            f"applies {node.getname()} to the time or the stock. Write it with + - * / **,"
            " functions such as exp, and pyo.Expr_if for each step."
        )
    name = name or node.getname()
    operands = [formula_of(operand, t, arguments, levels) for operand in node.args]
    if name in ("pow", "sqrt", "log", "log10", "truediv"):
        place = int(name == "truediv")  # of the operand at whose zero the function is singular
        line = linear_in(node.arg(place), t)
        if line and varies(node.arg(place)) and not any(map(varies, line)):
            operands[place] = "line", operands[place]
    if name == "sqrt":
        return "pow", operands[0], ("number", 0.5)
    return name, *operands


def roots_in(formula: Formula) -> Iterator[Formula]:
    """Yield the operand of each logarithm and fractional power. At 0, its slope may be infinite."""
    for name, *operands in _parts(formula):
        if name in ("log", "log10") or (name == "pow" and not _is_smooth_power(*operands)):
            yield operands[0]


def has_level(formula: Formula) -> bool:
    return any(part[0] == "level" for part in _parts(formula))


def levels_in(formula: Formula) -> set[int]:
    """Return the place of each of a system's levels that the formula has."""
    return {part[1] for part in _parts(formula) if part[0] == "level"}


def has_time(formula: Formula) -> bool:
    return TIME in _parts(formula)


def conditions_in(formula: Formula) -> Iterator[Formula]:
    """Yield each inequality. Those in the time alone have cut the span, so these have a level."""
    return (part for part in _parts(formula) if part[0] == "le")


def may_fall(formula: Formula) -> bool:
    """Return whether the formula has the level or a minus sign, and so may fall with time."""
    return any(
        name in ("level", "neg") or (name == "mul" and operands[0] == ("number", -1))
        for name, *operands in _parts(formula)
    )


def exponents_in(formula: Formula) -> Iterator[Formula]:
    """Yield the operand of each exponential that depends on the time, and not on the level."""
    for name, *operands in _parts(formula):
        if name == "exp" and has_time(operands[0]) and not has_level(operands[0]):
            yield operands[0]


def is_total(formula: Formula) -> bool:
    """Return whether it is defined at every time."""
    safe = {"sum", "neg", "mul", "exp", "sin", "cos", "number", "argument", "time", "level"}
    return all(part[0] in safe for part in _parts(formula))


class Moment(NamedTuple):
    """Where to evaluate formulas: at the time `start + elapsed`, with this level.

    `library` has the functions, by name. The values may be numbers, CasADi's or Pyomo's. A system
    has a list for its `level`, and `truths` for the conditions that it takes as settled.
    """

    library: Any
    arguments: Any
    start: Any
    elapsed: Any
    level: Any
    truths: Mapping[Formula, Any] = {}

    def value(self, formula: Formula) -> Any:
        name, *operands = formula
        match name:
            case "le" if formula in self.truths:
                return self.truths[formula]
            case "number":
                return operands[0]
            case "argument":
                return self.arguments[operands[0]]
            case "time":
                return self.start + self.elapsed
            case "level":
                return self.level[operands[0]] if operands else self.level
            case "line":
                # Close to its zero, t - b would lose its digits if the time were added up first.
                at_start, at_0, at_1 = (
                    self._replace(start=time, elapsed=0).value(operands[0])
                    for time in (self.start, 0, 1)
                )
                return at_start + (at_1 - at_0) * self.elapsed
        values = list(map(self.value, operands))
        if name == "sum":
            return reduce(operator.add, values)
        if name == "pow" and not _is_smooth_power(*operands):
            if has_level(operands[0]) and self.library is ca:
                # The root of an empty stock is 0. A small power of the nudge would be far from it.
                return (values[0] > 0) * (ca.fmax(values[0], 0) + _NUDGE) ** values[1]
            values[0] = (abs(values[0]) if has_level(operands[0]) else values[0]) + _NUDGE
        function: Callable[..., Any] = getattr(operator, name, None) or getattr(self.library, name)
        return function(*values)


def _is_smooth_power(base: Formula, exponent: Formula) -> bool:
    return base[0] in ("number", "argument") or (exponent[0] == "number" and exponent[1] % 1 == 0)


def _parts(formula: Formula) -> Iterator[Formula]:
    yield formula
    for operand in formula[1:]:
        if isinstance(operand, tuple):
            yield from _parts(operand)
