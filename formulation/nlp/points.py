"""The values and first derivatives of a program at many points."""

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask, rows_of

FEASIBILITY_TOLERANCE = 1e-8  # of a constraint, in each measure of `Points`


class Points:
    """One row for each point. `g`, `gradient` and `jacobian` are free of units."""

    def __init__(self, x: Array, p: Array, table: Array) -> None:
        self.x, self.p, self._table = x, p, table
        # The largest violation in two measures. `violation` is about how far x is from meeting the
        # constraints, and guides the search. `miss` is against their terms, and says if they hold.
        self.violation, self.miss, table = table[:, 0], table[:, 1], table[:, 1:]
        n = x.shape[1]
        m = (table.shape[1] - 3 - 2 * n) // (n + 2)
        self.f = table[:, 1]
        self.g = table[:, 2 : 2 + m]
        self.f_scale = table[:, 2 + m]  # the size of the terms in f, and so of its rounding error
        self.row_scale = table[:, 3 + m : 3 + 2 * m]
        self.x_scale = table[:, 3 + 2 * m : 3 + 2 * m + n]
        slopes = table[:, 3 + 2 * m + n :].reshape(len(x), 1 + m, n)
        self.gradient, self.jacobian = slopes[:, 0], slopes[:, 1:]

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, which: Index | Mask | slice) -> "Points":
        return Points(*(rows_of(array, which) for array in (self.x, self.p, self._table)))

    def where(self, chosen: Mask, others: "Points") -> "Points":
        """These points where `chosen` is true, and the others elsewhere."""
        x = np.where(chosen[:, None], self.x, others.x)
        return Points(x, self.p, np.where(chosen[:, None], self._table, others._table))

    @property
    def feasible(self) -> Mask:
        return self.nearly_feasible & (self.miss <= FEASIBILITY_TOLERANCE)

    @property
    def nearly_feasible(self) -> Mask:
        """Far out, rounding x is enough to break a constraint. Such a point only shows the way."""
        return self.computable & (self.violation <= FEASIBILITY_TOLERANCE)

    @property
    def computable(self) -> Mask:
        return np.isfinite(self.f_scale) & np.isfinite(self.violation)
