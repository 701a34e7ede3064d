"""A smooth NLP in CasADi symbols, compiled with its exact first and second derivatives."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Program:
    """Minimise f(x, p) subject to g(x, p) <= 0, or = 0 in the rows that `equality` marks.

    The last rows of g restate the finite bounds on x, so that checks treat all rows alike.
    """

    x: ca.SX
    p: ca.SX
    f: ca.SX
    constraints: ca.SX
    equality: Mask  # of `constraints`
    lower: Array
    upper: Array
    p_values: Array
    typical: Array  # a variable is measured against this or its own size, whichever is larger

    @cached_property
    def g(self) -> ca.SX:
        below = [self.lower[j] - self.x[j] for j in np.flatnonzero(np.isfinite(self.lower))]
        above = [self.x[j] - self.upper[j] for j in np.flatnonzero(np.isfinite(self.upper))]
        return ca.vertcat(self.constraints, *below, *above)

    @cached_property
    def is_equality(self) -> Mask:
        """Which rows of g are equalities."""
        return np.pad(self.equality, (0, self.g.numel() - len(self.equality)))

    def at(self, x: Array) -> "Point":
        """Values and first derivatives at one point, or at each row of `x`."""
        batch = x.shape[:-1]
        if batch not in self._mapped:
            self._mapped[batch] = Buffered(self._first_order.map(x.size // x.shape[-1]))
        values = self._mapped[batch](x, np.tile(self.p_values, (*batch, 1)))
        table = values.reshape(*batch, 1 + self.g.numel(), 1 + self.x.numel())
        return Point(
            x=x,
            f=table[..., 0, 0],
            gradient=table[..., 0, 1:],
            g=table[..., 1:, 0],
            jacobian=table[..., 1:, 1:],
            x_scale=np.maximum(np.abs(x), self.typical),
            is_equality=self.is_equality,
        )

    def hessian_at(self, x: Array, multipliers: Array) -> Array:
        """The Lagrangian's Hessian as a full matrix, given a multiplier for each row of g."""
        lower = np.zeros((len(x), len(x)))
        y = multipliers[: len(self.equality)]
        lower[self.hessian.structure] = self.hessian(x, self.p_values, 1.0, y)
        return lower + np.tril(lower, -1).T

    def compile(self, expression: ca.SX, *more_inputs: ca.SX) -> "Buffered":
        """The nonzeros of `expression` as a function of x, p and any more inputs."""
        inputs = [self.x, self.p, *more_inputs]
        return Buffered(ca.Function("nlp", inputs, [expression]))

    @cached_property
    def objective(self) -> "Buffered":
        return self.compile(ca.densify(self.f))

    @cached_property
    def gradient(self) -> "Buffered":
        return self.compile(ca.densify(ca.gradient(self.f, self.x)))

    @cached_property
    def residuals(self) -> "Buffered":
        return self.compile(ca.densify(self.constraints))

    @cached_property
    def jacobian(self) -> "Buffered":
        return self.compile(ca.jacobian(self.constraints, self.x))

    @cached_property
    def hessian(self) -> "Buffered":
        """The lower triangle, given a weight for f and a multiplier for each constraint."""
        weight, y = ca.SX.sym("weight"), ca.SX.sym("y", len(self.equality))
        lagrangian = weight * self.f + ca.dot(y, self.constraints)
        return self.compile(ca.tril(ca.hessian(lagrangian, self.x)[0]), weight, y)

    def elastic(self, row_scale: Array) -> Self:
        """The problem of least violation. Its last variable is the largest scaled violation."""
        violation = ca.SX.sym("violation")
        rows = [self.constraints[i] / row_scale[i] for i in range(len(self.equality))]
        rows += [-rows[i] for i in np.flatnonzero(self.equality)]
        return replace(
            self,
            x=ca.vertcat(self.x, violation),
            f=violation,
            constraints=ca.vertcat(ca.SX(0, 1), *(row - violation for row in rows)),
            equality=np.zeros(len(rows), dtype=bool),
            lower=np.append(self.lower, 0.0),
            upper=np.append(self.upper, np.inf),
            typical=np.append(self.typical, 1.0),
        )

    @cached_property
    def _first_order(self) -> ca.Function:
        rows = ca.vertcat(self.f, self.g)
        table = ca.densify(ca.horzcat(rows, ca.jacobian(rows, self.x)).T)
        return ca.Function("first_order", [self.x, self.p], [table])

    @cached_property
    def _mapped(self) -> dict[tuple[int, ...], "Buffered"]:
        return {}


@dataclass(frozen=True)
class Point:
    """A program evaluated at x, with the scales that make its measures free of units."""

    x: Array
    f: Array
    gradient: Array
    g: Array
    jacobian: Array
    x_scale: Array
    is_equality: Mask

    @cached_property
    def f_scale(self) -> Array:
        """The size of the terms in f, and so of its rounding error."""
        scale = np.abs(self.f) + np.abs(self.gradient * self.x_scale).sum(axis=-1)
        return np.where(scale == 0, 1.0, scale)

    @cached_property
    def row_scale(self) -> Array:
        """For each row of g, a size against which it reads as a relative change of x."""
        scale = np.abs(self.g) + np.abs(self.jacobian * self.x_scale[..., None, :]).sum(axis=-1)
        return np.where(scale == 0, 1.0, scale)

    @cached_property
    def scaled_g(self) -> Array:
        return self.g / self.row_scale

    @cached_property
    def scaled_jacobian(self) -> Array:
        return self.jacobian * self.x_scale[..., None, :] / self.row_scale[..., None]

    @cached_property
    def violation(self) -> Array:
        """The largest scaled violation: from 0 to 1, or infinite where g cannot be computed."""
        rows = np.where(self.is_equality, np.abs(self.scaled_g), self.scaled_g)
        return np.where(np.isfinite(rows), rows, np.inf).max(axis=-1, initial=0.0)


class Buffered:
    """A CasADi function called on NumPy memory: plain calls cost more than the arithmetic."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._output = np.zeros(function.nnz_out(0))
        self._buffer, self._evaluate = function.buffer()
        for i, array in enumerate(self._inputs):
            self._buffer.set_arg(i, array.data)
        self._buffer.set_res(0, self._output.data)

    def __call__(self, *inputs: Array | float) -> Array:
        for array, value in zip(self._inputs, inputs, strict=True):
            array[:] = np.ravel(value)
        self._evaluate()
        return self._output.copy()

    @cached_property
    def structure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The row and the column of each nonzero of the output."""
        rows, columns = self._function.sparsity_out(0).get_triplet()
        return np.array(rows, dtype=np.intp), np.array(columns, dtype=np.intp)
