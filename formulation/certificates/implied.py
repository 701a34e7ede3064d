"""Finds the lower bound that a constraint puts on an expression, which intervals alone miss.

With the constraint `D + x <= G`, the divisor `G - x` is at least D, however widely x ranges.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from formulation.cases.linear import ONE, Form, Linear
from formulation.certificates.box import Ranges
from formulation.components.strict import label
from formulation.decay import Expr
from formulation.exports.plain import StandardForm


class Implied:
    """The bounds that follow from one of these rows at a time, which a `Rewriter` has made."""

    def __init__(self, rows: Sequence[StandardForm]) -> None:
        self._linear, self._rows = Linear(), rows

    def least(self, x: Expr, ranges: Ranges) -> float:
        """Return a lower bound on `x` where the rows hold and the decisions are within `ranges`."""
        return max((self._lowest(form, ranges) for form in self._below(x)), default=-math.inf)

    def _below(self, x: Expr) -> Iterator[Form]:
        """Yield `x` plus a multiple of a row, such that a term cancels. That is at most `x`."""
        own = self._linear.form(x)
        for row in self._rows:
            body = self._linear.form(row.body)
            for atom in own.keys() & body.keys() - {ONE}:
                if (factor := -own[atom] / body[atom]) > 0 or row.equality:
                    terms = own.keys() | body.keys()
                    yield {a: own.get(a, Fraction(0)) + factor * body.get(a, 0) for a in terms}

    def _lowest(self, form: Form, ranges: Ranges) -> float:
        """Return the least value of a form, or -inf unless it is linear in the decisions."""
        lowest = float(form.get(ONE, 0))
        for atom, weight in form.items():
            if atom != ONE and weight:
                if (node := self._linear.atoms[atom].node).is_expression_type():
                    return -math.inf
                lowest += min(float(weight) * end for end in ranges[label(node)])
        return lowest
