"""Restates F1 and F2 for SCIP.

With z = a x, F1 is x R for R = (e^z - 1) / z, and F2 is x^2 R for R = (e^z - 1 - z) / z^2. How R is
stated depends on how far z can range within the piece.
"""

import math
from itertools import count, takewhile

import pyomo.environ as pyo

from formulation.certificates.arrays import remainder
from formulation.certificates.columns import LARGEST_EXPONENT, Columns, interval
from formulation.decay import Expr

_SERIES_RADIUS = 1.0  # if |z| stays within this, R is stated by its Taylor series
_SERIES_ERROR = 1e-10  # the most that the terms left out add up to, anywhere in the piece
_FAR = 1e6  # below z = -_FAR, R is within SCIP's tolerances of zero
_ROOM = 1e-3  # the share by which R's bounds are widened, so that rounding cuts off no point


class Remainder:
    """The `column` for R in one use of F1 (`order` 1) or F2 (`order` 2), where z is `exponent`.

    R is a weighted integral of e^(u z) for u from 0 to 1, so it is increasing and convex in z.
    """

    def __init__(self, columns: Columns, order: int, exponent: Expr) -> None:
        self._columns, self._order, self._exponent = columns, order, exponent
        self.column = columns.add(0, math.inf)
        self.narrow()

    def narrow(self) -> None:
        """Bound R by its values at the two ends of the present range of z."""
        low, high = interval(self._exponent)
        self.column.setlb(self._at(min(low, LARGEST_EXPONENT)) if low > -_FAR else 0)
        self.column.setub(self._at(max(high, -_FAR)) if high <= LARGEST_EXPONENT else None)

    def define(self) -> None:
        """Add the constraints that relate R to z."""
        (low, high), order, r = interval(self._exponent), self._order, self.column
        radius, at_zero = max(-low, high), 1 / math.factorial(order)
        add = self._columns.model.rows.add
        r.bounds = (1 - _ROOM) * r.lb, r.ub and (1 + _ROOM) * r.ub
        if radius <= _SERIES_RADIUS:
            terms = (radius**n / math.factorial(n + order) for n in count(1))  # they halve at least
            kept = list(takewhile(lambda term: 2 * term >= _SERIES_ERROR, terms))
            w = self._columns.add(-1, 1)
            if kept:
                add(w == self._exponent / radius)
            add(r == at_zero + sum(term * w**n for n, term in enumerate(kept, 1)))
            return

        z = self._columns.add(low, high)
        add(z == self._exponent)
        add(r >= at_zero * (1 + z / (order + 1)))  # the tangent at z = 0
        if high <= LARGEST_EXPONENT:  # otherwise only the tangent is kept, which is a relaxation
            add(z**order * r == pyo.exp(z) - 1 - (order - 1) * z)
            # That says nothing at z = 0. There, Jensen's inequality pins R between two curves.
            add(r >= at_zero * pyo.exp(z / (order + 1)))
            add(r <= at_zero * (order + pyo.exp(z)) / (order + 1))

    def _at(self, z: float) -> float:
        return float(remainder(self._order, z))
