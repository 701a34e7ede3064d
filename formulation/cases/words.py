"""Writes a condition as the user would: `peak_stock >= 600`, with names and not their formulas."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from immutabledict import immutabledict
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import NumericValue

from formulation.cases.case import Relation
from formulation.components.strict import label
from formulation.components.trees import (
    folded,
    is_decided,
    is_named,
    operands_of,
    public_name,
    rebuilt,
)
from formulation.decay import Decay, Expr

_REVERSED = {"<=": ">=", "<": ">", "==": "=="}


class _Text(NumericValue):  # type: ignore[misc]
    """A leaf that Pyomo prints as it is given."""

    def __init__(self, text: str) -> None:
        self._text = text

    def to_string(self, *arguments: Any, **options: Any) -> str:
        return self._text


def balanced(relation: Relation) -> Relation:
    """The relation with no difference compared to zero: `0 <= a - 600` becomes `600 <= a`."""
    left, right = relation.left, relation.right
    if _is_zero(left) and (sides := _difference(right)):
        right, left = sides
    elif _is_zero(right) and (sides := _difference(left)):
        left, right = sides
    return relation._replace(left=left, right=right)


def in_words(relation: Relation, names: Mapping[int, str]) -> str:
    """The relation as text, with a decision on the left. `names` has more names, by node id."""
    left, sense, right = relation[:3]
    if is_decided(right) and not is_decided(left):
        left, sense, right = right, _REVERSED[sense], left
    return f"{written(left, names)} {sense} {written(right, names)}"


def written(expression: Expr, names: Mapping[int, str] = immutabledict()) -> str:
    """The expression as text, in which each named part goes by its name."""

    def name_of(node: Any) -> str:
        return names.get(id(node)) or (public_name(node) if is_named(node) else "")

    def operands(node: Any) -> Any:
        if name_of(node):
            return ()
        return node.arguments if isinstance(node, Decay) else operands_of(node)

    def short(node: Any, parts: list[Any]) -> Any:
        if name := name_of(node) or (label(node) if hasattr(node, "symbol") else ""):
            return _Text(name)
        if isinstance(node, Decay):
            return _Text(f"F{node.order}({', '.join(map(_plain, parts))})")
        if isinstance(node, float) and node.is_integer():
            return int(node)
        return rebuilt(node, parts)

    return _plain(folded(expression, short, {}, operands))


def _plain(expression: Expr) -> str:
    return str(expression) if isinstance(expression, Real) else expression.to_string()


def _difference(expression: Expr) -> tuple[Expr, Expr] | None:
    """`a` and `b`, if the expression is `a - b`."""
    if not isinstance(expression, nodes.SumExpression):
        return None
    added = [term for term in expression.args if not _is_subtracted(term)]
    taken = [-term for term in expression.args if _is_subtracted(term)]
    return (sum(added), sum(taken)) if added and taken else None


def _is_subtracted(term: Expr) -> bool:
    if isinstance(term, nodes.MonomialTermExpression):
        term = term.arg(0)
    return isinstance(term, nodes.NegationExpression) or (isinstance(term, Real) and term < 0)


def _is_zero(expression: Expr) -> bool:
    return isinstance(expression, Real) and expression == 0
