"""A smooth NLP in CasADi symbols, compiled with its exact first and second derivatives."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, permutations
from typing import NamedTuple, Self

import casadi as ca
import numpy as np

from formulation.components.outline import Outline
from formulation.nlp.compiled import Array, Compiled, Index, Mask, column
from formulation.nlp.points import FEASIBILITY_TOLERANCE, Points

NO_AXIS = -1  # in place of the number of a variable

_CANCELLED = 1e-12  # of a value: what a step leaves of it when it aims at zero
_FINEST_SCALE = 1e-6  # of a variable's size. Against a finer one, its rounding would seem a step.


class Variable(NamedTuple):
    """A decision. All but its name may depend on the parameters."""

    name: str
    symbol: ca.SX
    lower: ca.SX
    upper: ca.SX
    start: ca.SX
    typical: ca.SX  # it is measured against this or its own size, whichever is larger


@dataclass(frozen=True, eq=False)
class Row:
    """`body <= limit`, `body >= limit` or `body == limit`.

    A border is where another formula takes over, so a point must not cross it even by rounding. A
    strict row is solved as if it were not, and the caller must move a point off its border.
    """

    name: str
    body: ca.SX
    sense: str
    limit: ca.SX
    is_border: bool = False
    is_strict: bool = False
    residual: ca.SX | None = None  # see residuals.py. Without one, each side is a single term.

    @property
    def sign(self) -> int:
        return -1 if self.sense == ">=" else 1

    @cached_property
    def g(self) -> ca.SX:
        """The row as g <= 0, or g == 0."""
        return self.limit - self.body if self.sense == ">=" else self.body - self.limit

    @cached_property
    def miss(self) -> ca.SX:
        """By what share of its terms the row is broken. It is 0 if the row holds."""
        return self._residual if self.sense == "==" else ca.if_else(self.g <= 0, 0, self._residual)

    @property
    def binds(self) -> ca.SX:
        """Whether its sides are equal, to within the tolerance of a plan."""
        return ca.logic_or(self.g >= 0, self._residual <= FEASIBILITY_TOLERANCE)

    @property
    def _residual(self) -> ca.SX:
        if self.residual is not None:
            return self.residual
        share = ca.fabs(self.g) / (ca.fabs(self.body) + ca.fabs(self.limit))
        return ca.fmin(share, 1) * (self.g != 0)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise f(x, p) subject to the constraints. `conditions` are those on p alone."""

    name: str
    variables: tuple[Variable, ...]
    p: ca.SX
    f: ca.SX
    constraints: tuple[Row, ...]
    conditions: tuple[Row, ...] = ()
    arguments: tuple[ca.SX, ...] = ()  # of its functions and powers, which tell where it bends
    powers: tuple[tuple[ca.SX, ca.SX], ...] = ()  # the base and exponent of each fractional one
    case: tuple[str, ...] = ()  # its either-or conditions. f may jump from case to case.
    trend: str = "the objective keeps improving"  # how a message says that f falls without end
    outline: Outline = field(default_factory=Outline)
    maximises_goal: bool = False  # that of the outline

    @cached_property
    def scale(self) -> int:
        """The place in x of the outline's scale of time, or `NO_AXIS`."""
        return self._place(self.outline.scale)

    @cached_property
    def settled(self) -> int:
        """The place in x of the time that the outline's balance settles, or `NO_AXIS`."""
        return self._place(self.outline.settled)

    @cached_property
    def is_time(self) -> Mask:
        """Which variables are one of those two. The others are the further decisions."""
        return np.isin(np.arange(len(self.variables)), (self.scale, self.settled))

    @cached_property
    def x(self) -> ca.SX:
        return column(v.symbol for v in self.variables)

    @cached_property
    def x_scale(self) -> ca.SX:
        """What each variable is measured against: its own size or, near zero, its typical size.

        The slope of a root holds only as far as its base is from zero, so the scale is no larger.
        """
        scales = []
        for v, is_positive in zip(self.variables, self.is_positive, strict=True):
            scale = ca.fmax(ca.fabs(v.symbol), v.typical)
            for base, is_root in () if is_positive else self._roots_of(v):
                reach = ca.fabs(base / ca.jacobian(base, v.symbol))
                reach = ca.fmax(reach, _FINEST_SCALE * ca.fabs(v.symbol))
                scale = ca.if_else(is_root * (base != 0), ca.fmin(scale, reach), scale)
            scales.append(scale)
        return column(scales)

    @cached_property
    def bounded(self) -> Mask:
        """Which variables have a lower bound and, in a second row, which have an upper."""
        return ~np.array([(v.lower.is_minus_inf(), v.upper.is_inf()) for v in self.variables]).T

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """The constraints, then the finite bounds, so that checks can treat them all alike."""
        bounds = [Row(f"{v.name}.lower", v.symbol, ">=", v.lower) for v in self.variables]
        bounds += [Row(f"{v.name}.upper", v.symbol, "<=", v.upper) for v in self.variables]
        return (*self.constraints, *compress(bounds, self.bounded.flat))

    @cached_property
    def is_equality(self) -> Mask:
        return np.array([row.sense == "==" for row in self.rows], dtype=bool)

    @cached_property
    def is_positive(self) -> Mask:
        """Which variables may approach zero but never reach it."""
        return np.array([v.typical.is_zero() for v in self.variables], dtype=bool)

    @cached_property
    def in_domain(self) -> ca.SX:
        """Whether each positive variable is above zero, where underflow can put it."""
        return ca.logic_all(
            column(v.symbol > 0 for v in compress(self.variables, self.is_positive))
        )

    def at(self, x: Array, p: Array) -> Points:
        """Values and first derivatives, at each row of `x` with the same row of `p`."""
        last = self._last_at  # one step of a solve often begins where the step before has ended
        if not (last and np.array_equal(x, last[0]) and np.array_equal(p, last[1])):
            last[:] = x.copy(), p.copy(), self._first_order(x, p)
        return Points(x, p, last[2])

    def hessian_at(self, x: Array, p: Array, weight: Array, multipliers: Array) -> Array:
        """The Hessian of weight f + multipliers g, with one multiplier for each constraint."""
        return self._second_order(x, p, weight, multipliers).reshape(*x.shape, x.shape[1])

    def ranges(self, p: Array) -> Array:
        """Four arrays shaped like x: its lower and upper bounds, start and typical size."""
        return self._ranges(p).reshape(len(p), 4, len(self.variables)).swapaxes(0, 1)

    def tidied(self, x: Array, before: Array, p: Array) -> Array:
        """`x` without the rounding errors of a step, which break a constraint on a tiny value.

        A variable that has all but cancelled becomes zero. One that an equality gives outright, as
        `x == exp(-200)` does, takes that value if it is near it.
        """
        x = np.where((np.abs(x) <= _CANCELLED * np.abs(before)) & ~self.is_positive, 0.0, x)
        return x if self._defined is None else self._defined(x, p)

    def on_cusp(self, x: Array, p: Array) -> Mask:
        """Which variables are where a root of them has an infinite slope, as x = 0 is for sqrt(x).

        No derivative says whether such a variable should move, so a local solve holds it there. Of
        several variables under one root, those on a bound are held.
        """
        return self._on_cusp(x, p) != 0 if self.powers else np.zeros(x.shape, dtype=bool)

    def broken(self, p: Array) -> Mask:
        """Which of the conditions each row of `p` breaks, by more than rounding."""
        return self._holding(p) == 0

    @cached_property
    def jacobian_pattern(self) -> Index:
        """The row and the column of each nonzero derivative of the constraints."""
        g = column(row.g for row in self.constraints)
        return np.array(ca.jacobian_sparsity(g, self.x).get_triplet(), dtype=np.intp)

    @cached_property
    def hessian_pattern(self) -> Index:
        """The same for the Hessian's lower triangle."""
        return np.array(ca.tril(self._hessian[-1]).sparsity().get_triplet(), dtype=np.intp)

    @cached_property
    def elastic(self) -> Self:
        """The problem of least violation: x gains the largest violation, and p each row's scale."""
        worst, scale = ca.SX.sym("violation"), ca.SX.sym("scale", len(self.constraints))
        zero = ca.SX(0)
        rows = [
            Row(row.name, sign * row.g / scale[i] - worst, "<=", zero, residual=zero)
            for i, row in enumerate(self.constraints)
            for sign in ((1, -1) if row.sense == "==" else (1,))
        ]
        variable = Variable("violation", worst, *map(ca.SX, (0, np.inf, 0, 1)))
        p = ca.vertcat(self.p, scale)
        variables = (*self.variables, variable)
        return replace(self, variables=variables, p=p, f=worst, constraints=tuple(rows))

    @cached_property
    def rescalable(self) -> Self:
        """The same problem, where p ends with a typical size for each variable: see scaling.py."""
        sizes = ca.SX.sym("typical", len(self.variables))
        variables = tuple(
            v if self.is_positive[j] else v._replace(typical=sizes[j])
            for j, v in enumerate(self.variables)
        )
        return replace(self, variables=variables, p=ca.vertcat(self.p, sizes))

    def scaled(self, values: ca.SX) -> tuple[ca.SX, ca.SX]:
        """For each value, a scale for the search, and its derivatives by x in that scale.

        Against that scale, a value reads as a relative change of x, whatever the units. A steep
        slope makes any value look small in it, so whether a row holds is for `Row.miss` to say.
        """
        slopes = ca.jacobian(values, self.x) @ ca.diag(self.x_scale * self._is_free)
        size = ca.fabs(values) + ca.sum2(ca.fabs(slopes))
        size += size == 0
        return size, ca.diag(1 / size) @ slopes

    def _place(self, name: str) -> int:
        return next((j for j, v in enumerate(self.variables) if v.name == name), NO_AXIS)

    def _roots_of(self, v: Variable) -> list[tuple[ca.SX, ca.SX]]:
        """The base of each power of a variable, and whether that power is below 1."""
        return [(base, power < 1) for base, power in self.powers if ca.depends_on(base, v.symbol)]

    @cached_property
    def _is_free(self) -> ca.SX:
        """Zero for each variable that is on a cusp, and one for the others."""

        def is_free(v: Variable) -> ca.SX:
            on_bound, cusps = (v.symbol == v.lower) + (v.symbol == v.upper), ca.SX(0)
            for base, is_root in self._roots_of(v):
                is_alone = sum(ca.which_depends(base, self.x, 1, False)) == 1
                cusps += is_root * (base == 0) * (1 if is_alone else on_bound)
            return ca.logic_not(cusps)

        return column(map(is_free, self.variables)) if self.powers else ca.SX.ones(self.x.shape)

    @cached_property
    def _last_at(self) -> list[Array]:
        """The x, the p and the values of the last call of `at`."""
        return []

    @cached_property
    def _defined(self) -> Compiled | None:
        """x with the value that an equality gives a variable, or None if none gives any."""
        values = {}
        for row in (row for row in self.constraints if row.sense == "=="):
            for side, other in permutations((row.body, row.limit)):
                for j, v in enumerate(self.variables):
                    if ca.is_equal(side, v.symbol) and not self.is_positive[j]:
                        is_near = ca.fabs(side - other) <= _CANCELLED * v.typical
                        is_near *= (v.lower <= other) * (other <= v.upper)
                        values[j] = ca.if_else(is_near, other, side)
        x = (values.get(j, v.symbol) for j, v in enumerate(self.variables))
        return Compiled([self.x, self.p], *x) if values else None

    @cached_property
    def _on_cusp(self) -> Compiled:
        return Compiled([self.x, self.p], 1 - self._is_free)

    @cached_property
    def _first_order(self) -> Compiled:
        values = column([self.f, *(row.g for row in self.rows)])
        size, slopes = self.scaled(values)
        g, row_scale = values[1:, 0] / size[1:, 0], size[1:, 0]
        worst = ca.mmax(ca.vertcat(0, violations(self.is_equality, g, row_scale)))
        worst = ca.if_else(self.in_domain, worst, np.inf)
        miss = ca.mmax(column([ca.SX(0), *(row.miss for row in self.constraints)]))
        return Compiled([self.x, self.p], worst, miss, self.f, g, size, self.x_scale, slopes)

    @cached_property
    def _hessian(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        weight, y = ca.SX.sym("weight"), ca.SX.sym("y", len(self.constraints))
        lagrangian = weight * self.f + ca.dot(y, column(row.g for row in self.constraints))
        free = ca.diag(self._is_free)
        return weight, y, free @ ca.hessian(lagrangian, self.x)[0] @ free

    @cached_property
    def _second_order(self) -> Compiled:
        weight, y, hessian = self._hessian
        return Compiled([self.x, self.p, weight, y], hessian)

    @cached_property
    def _ranges(self) -> Compiled:
        _, _, *ranges = zip(*self.variables, strict=True)
        return Compiled([self.p], *map(column, ranges))

    @cached_property
    def _holding(self) -> Compiled:
        def holds(row: Row) -> ca.SX:
            if row.is_border:
                return (
                    row.g < 0 if row.is_strict else row.g == 0 if row.sense == "==" else row.g <= 0
                )
            return row.miss <= FEASIBILITY_TOLERANCE

        return Compiled([self.p], *map(holds, self.conditions))


def violations(is_equality: Mask, g: ca.SX, scale: ca.SX) -> ca.SX:
    """From each row's scaled value: at most 1, or infinite where it cannot be computed."""
    return ca.if_else(scale < np.inf, ca.if_else(ca.DM(1.0 * is_equality), ca.fabs(g), g), np.inf)
