"""Refuses a formula that is nested so deep that it would take too long, or cannot be read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import PowExpression, UnaryFunctionExpression

from formulation.components.algebraic import formulas_in
from formulation.components.places import at, place_of_formula
from formulation.components.trees import operands_of
from formulation.errors import ModelError

MAX_OPERATIONS = 10_000
MAX_FUNCTIONS = 200  # the search examines the argument of each, so its time grows with the square

_FIX = "Give some of the steps variables of their own, tied by constraints."


def check_depth(parts: Sequence[Any]) -> None:
    """Raise `ModelError` if the formula of one of these components is beyond either limit."""
    for kind, counts, limit in (
        ("functions and powers", _is_function, MAX_FUNCTIONS),
        ("operations", _is_operation, MAX_OPERATIONS),
    ):
        depths = _depths(parts, counts)
        if deep := [(n, part) for n, part in zip(depths, parts, strict=True) if n > limit]:
            # The shallowest that a user has written is to blame: the others may only contain it.
            depth, part = min(deep, key=lambda pair: (not place_of_formula(pair[1]), pair[0]))
            problem = f"nests {depth:,} {kind} within each other, and the limit is {limit:,}."
            raise ModelError(at(place_of_formula(part), f"m.{part.name} {problem} {_FIX}"))


@contextmanager
def within_recursion_limit(models: Iterable[pyo.ConcreteModel]) -> Iterator[None]:
    """Blame a `RecursionError` in the `with` block on the deepest formula that a user has written.

    Some readers of a formula, such as SymPy's printer, take several Python calls for each level.
    """
    try:
        yield
    except RecursionError:
        parts = [part for m in models for part in formulas_in(m)]
        parts = [part for part in parts if place_of_formula(part)] or parts
        depth, part = max(
            zip(_depths(parts, _is_operation), parts, strict=True), key=lambda p: p[0]
        )
        problem = (
            f"this formula nests {depth:,} operations within each other. A rate, a formula with an"
            " either-or rule, and one for LaTeX or a certificate may nest about 100."
        )
        raise ModelError(
            at(place_of_formula(part) or f"m.{part.name}", f"{problem} {_FIX}")
        ) from None


def _is_function(node: Any) -> bool:
    return isinstance(node, UnaryFunctionExpression | PowExpression)


def _is_operation(node: Any) -> bool:
    return not node.is_named_expression_type()


def _depths(parts: Sequence[Any], counts: Callable[[Any], bool]) -> list[int]:
    """Return the most nodes that count on a path through each formula. A circle counts once."""
    formulas = [part.expr for part in parts]
    depths: dict[int, int] = {}
    waiting = [(formula, False) for formula in formulas]
    while waiting:
        node, has_operands_done = waiting.pop()
        if has_operands_done:
            depths[id(node)] = counts(node) + max(depths[id(each)] for each in node.args)
        elif id(node) not in depths:
            depths[id(node)] = 0
            if operands := operands_of(node):
                waiting += [(node, True), *((each, False) for each in operands)]
    return [depths[id(formula)] for formula in formulas]
