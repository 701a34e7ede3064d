"""States the stocks as a paper would: by differential equations, integrals and limits."""

from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo
import sympy
from sympy.printing.latex import LatexPrinter

from formulation.calculus.algebra import Sealed, replaced, unnamed, varies
from formulation.calculus.flows import Flow
from formulation.calculus.node import Integration
from formulation.cases.branches import is_piecewise
from formulation.components.trees import is_link, is_named, nodes_in, operands_of
from formulation.decay import Expr
from formulation.stocks import Cycle
from formulation.stocks.orders import stated_orders
from formulation.stocks.parts import Equation, Quantity, Range
from formulation.stocks.transformation import curves_of

AND = r",\allowbreak\quad "
_MOST_PIECES = 6  # of a solution that is worth printing


class Area(sympy.Function):  # type: ignore[misc]
    """An integral over time. The arguments are the integrand and the two limits."""

    def _latex(self, printer: LatexPrinter) -> str:
        integrand, start, end = map(printer._print, self.args)
        integrand = f"({integrand})" if self.args[0].is_Add else integrand
        return rf"\int_{{{start}}}^{{{end}}} {integrand} \, dt"


def has_symbol(part: Any) -> bool:
    """Return whether an expression of the cycle is defined by an equation, and not written out.

    It is if it has a description, and is more than another name for something.
    """
    formula = part.expr.arg(1) if is_link(part.expr) else part.expr
    if not part.doc or part.local_name.startswith("_") or isinstance(part, Quantity):
        return False
    if isinstance(formula, Sealed):  # a time that the stocks settle has no formula to show
        return True
    if is_named(formula) and isinstance(formula.parent_block(), Cycle):
        return not has_symbol(formula) and bool(operands_of(unnamed(formula))) and varies(part)
    return not is_named(formula) and bool(operands_of(formula))


def is_closed(quantity: Quantity) -> bool:
    """Return whether a quantity has one closed form, which is worth printing."""
    parts = nodes_in(quantity.expr)
    return not any(
        isinstance(n, Integration) or is_piecewise(n, at_breakpoints=True) for n in parts
    )


def closed_form(part: Any) -> Expr | None:
    """Return an expression with the formulas of its quantities, if all are closed forms."""
    own = [n for n in nodes_in(part.expr, through_names=False) if isinstance(n, Quantity)]
    if not own or not all(map(is_closed, own)) or varies(part):
        return None
    return replaced(part.expr, lambda n: n.expr if isinstance(n, Quantity) else None)


def equation(each: Equation, name: str, latex: Callable[[Expr], str]) -> str:
    """Return the equation of the stock with this symbol, with its boundary condition and span."""
    start, end = latex(each.start), latex(each.end)
    statements = [
        f"{name}'(t) = {latex(each.rate)}",
        f"{name}({end if each.is_backward else start}) = {latex(each.boundary)}",
        rf"{start} \leq t \leq {end}",
    ]
    return AND.join(statements)


def solutions(
    c: Cycle, latex: Callable[[Expr], str], alias: Callable[[Any, Equation | None, Expr], None]
) -> Iterator[tuple[Equation, str, str]]:
    """Yield each piece of a stock that has a closed form: its equation, its formula and its span.

    `alias` has a stand-in printed as the stock's level at a time or, with no stock, as that time.
    """
    curves = curves_of(c, stated_orders(c))
    for each in (each for each in c.equations() if not each.has_no_span):
        pieces = curves.of(each).flows
        if len(pieces) > _MOST_PIECES or not all(isinstance(flow, Flow) for flow in pieces):
            continue
        for place, flow in enumerate(pieces):
            # To a flow, the time at which its span ends is a constant, and so must not be `c.t`.
            time, level = _stand_in(), _stand_in()
            alias(time, None, c.t)
            alias(level, each, flow.span[each.is_backward])
            is_given = place == (len(pieces) - 1) * each.is_backward
            span = flow.span._replace(**{"start" if each.is_backward else "end": time})
            formula = flow.restarted(span, flow.boundaries if is_given else [level]).far
            if not any(isinstance(node, Integration) for node in nodes_in(formula)):
                start, end = map(latex, flow.span[:2])
                yield each, latex(formula), rf"{start} \leq t \leq {end}"


def _stand_in() -> Any:
    (variable := pyo.Var(domain=pyo.NonNegativeReals)).construct()
    return variable


def limit(c: Cycle, ranges: list[Range], latex: Callable[[Expr], str]) -> str:
    """Return a constraint that holds throughout a time. Repeats of one relation are left out."""
    chains = (r" \leq ".join(latex(x) for x in each[:3] if x is not None) for each in ranges)
    start, end = ranges[0].start, c.horizon if ranges[0].end is None else ranges[0].end
    during = (
        [] if end is None else [rf"{latex(0 if start is None else start)} \leq t \leq {latex(end)}"]
    )
    return AND.join([*dict.fromkeys(chains), *during])
